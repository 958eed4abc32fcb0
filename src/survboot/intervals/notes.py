"""The notes that an interval can carry. Reports print them as footnotes."""

from survboot._notes import Note, doubt, remark

NOT_REACHED = remark("the curve does not reach this quantile")
OPEN = remark("follow-up is too short, or the sample too small, to bound this on one side or both")
NO_DIFFERENCE = remark(
    "this difference cannot be estimated, since a curve stops short of the quantile"
)
ASSUMED_TAIL = remark("what is marked * lies past follow-up, and rests on an assumed tail")

PAST_FOLLOW_UP = remark(
    "this time is past follow-up: the estimate carries the curve flat, and the limits allow for "
    "any fall"
)
INCIDENCE_PAST_FOLLOW_UP = remark(
    "this time is past follow-up: the estimate carries the incidence flat, and the limits allow "
    "for any rise"
)
CARRIED_FLAT = doubt(
    "this time is past follow-up: the curve is carried flat, so the limits are unreliable"
)
BEFORE_ENTRY = remark("nobody was under observation at this time")
GIVEN = remark("this holds by definition, since only subjects who reached the landmark are counted")
UNSEEN_TIME = remark(
    "the time before anyone had entered counts here as lived; sample.after(start), or --after, "
    "sets a landmark from which a ratio of restricted means is measured"
)
COARSE_TIMES = remark("many times are tied, so this is a quantile of the times as recorded")
LIMITS_NOT_INTERPOLATED = remark(
    "only the estimate is interpolated: the limits and any p-value are for the quantile of the "
    "step curve, widened if need be to hold the estimate"
)
BETWEEN_VISITS = remark(
    "the data do not say when between visits the events came: the estimate takes the latest "
    "times, and the limits span them all"
)
JOINED_VISITS = remark(
    "this assumes that events are spread evenly between visits, so that straight lines join the "
    "curve's values at them"
)
DIFFERENT_SCHEDULES = doubt(
    "these limits may be unreliable, since straight lines can err differently in arms whose visits "
    "are not on one schedule"
)
BELOW_LIMIT = remark(
    "the data do not say how far below its limit a non-detect lies: the estimate takes the limit, "
    "and the interval allows for any value from 0"
)
GAP_IN_VISITS = doubt(
    "these limits may be unreliable, since they need the curve in a gap between irregular visits"
)
OUTSIDE_INSPECTIONS = remark("this time is outside the range of the inspections")
ONE_CLUSTER = doubt(
    "these limits are unreliable, since one cluster cannot show how clusters differ"
)
FEW_INFORMING_CLUSTERS = doubt(
    "these limits are unreliable, since too few clusters have events, or survivors, to show how "
    "clusters differ"
)
FEW_CLUSTERS = doubt("this is unreliable, since its method needs more clusters")
UNEVEN_WEIGHTS = doubt("these limits are unreliable, since a few subjects hold most of the weight")
WEIGHTED_NO_EVENT = doubt(
    "these limits are unreliable, since no event yet shows what weights the events would carry"
)
NO_SPREAD = doubt("these limits are unreliable, since this method finds no variance here")
NO_CLASSICAL_LIMITS = remark("a difference of quantiles has no classical interval")
FIT_FEW_EVENTS = doubt("these limits are unreliable, since the fit rests on few events")
NO_RATIO = remark("this ratio cannot be estimated, since an arm's estimate is 0")
SHIFT = remark("this assumes that the groups differ by a shift in time")
SHIFT_FEW_EVENTS = doubt("these limits are unreliable, since an arm has few events")
SHIFT_ENDS_HIGH = doubt(
    "these limits are unreliable, since an arm's curve is still above one third where it ends"
)
NO_SHIFT = remark("an arm has no event, so the curves have no quantile in common")
FEW_EXPECTED = doubt("this is unreliable, since an arm has few expected events")
NO_TEST = remark("there is no test, since no event sets the arms against each other")
NO_HAZARD_RATIO = remark(
    "the hazard ratio cannot be estimated, since an arm has no event while the other is at risk"
)
NO_GRAY = remark("Gray's test does not take delayed entry, weights or clusters")
NO_ROBUST_VARIANCE = remark("there is no variance for this, since an arm is a single cluster")
NO_RECOMMENDED_METHOD = remark(
    "this statistic has no recommended method, so it has Efron's percentile interval, which can be "
    "too short in small samples"
)
NO_CLASSICAL_METHOD = remark(
    "this statistic has no classical interval, so it has Efron's percentile interval"
)
RESTS_ON_LAST_TIME = doubt(
    "this needs the curve past follow-up, which the data do not give, so the limits are unreliable"
)


def undefined_replicates(count: int, total: int) -> Note:
    return remark(
        f"{count:,} of {total:,} resamples have no finite value; they are kept, and count against "
        "the limits"
    )
