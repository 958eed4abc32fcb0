"""The footnotes of a report. None holds "; ", which parts them in a row's ``caveat``."""

NOT_REACHED = "the curve does not reach this quantile"
OPEN = "follow-up is too short, or the sample too small, to bound this on one side or both"
NO_DIFFERENCE = "this difference cannot be estimated, since a curve stops short of the quantile"
ASSUMED_TAIL = "what is marked * lies past follow-up, and rests on an assumed tail"
PAST_FOLLOW_UP = (
    "this time is past follow-up: the estimate carries the curve flat, and the limits allow for "
    "any fall"
)
BEFORE_ENTRY = "nobody was under observation at this time"
DATA_CHOSE_HORIZON = "the horizon is the end of follow-up, which the data chose"
COARSE_TIMES = "many times are tied, so this is a quantile of the times as recorded"
BETWEEN_VISITS = (
    "the data do not say when between visits the events came: the estimate takes the latest "
    "times, and the limits span them all"
)
BELOW_LIMIT = (
    "the data do not say how far below its limit a non-detect lies: the estimate takes the limit, "
    "and the interval spans everything from 0"
)
UNSTEADY_VISITS = (
    "these limits may be unreliable, since the bootstrap is not consistent for Turnbull's "
    "estimate unless many times are exact or the visits lie on a fixed grid"
)
OUTSIDE_INSPECTIONS = "this time is outside the range of the inspections"
ONE_CLUSTER = "these limits are unreliable, since one cluster cannot show how clusters differ"
FEW_INFORMING_CLUSTERS = (
    "these limits are unreliable, since too few clusters have events, or survivors, to show how "
    "clusters differ"
)
UNEVEN_WEIGHTS = "these limits are unreliable, since a few subjects hold most of the weight"
WEIGHTED_NO_EVENT = (
    "these limits are unreliable, since no event yet shows what weights the events would carry"
)
SHIFT = "this assumes that the groups differ by a shift in time"
SHIFT_FEW_EVENTS = "these limits are unreliable, since an arm has few events or its curve ends high"
TEST_FEW_EVENTS = "this p-value is unreliable, since an arm has few expected events"
