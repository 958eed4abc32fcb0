"""The footnotes of a report. None holds "; ", which parts them in a row's ``caveat``."""

from collections.abc import Iterable

from survboot._notes import Code, Note


class Unreliable(str):
    """A caveat under which the limits, or the p-value, may not keep their level."""

    __slots__ = ()


def from_notes(notes: Iterable[str], *codes: Code) -> tuple[str, ...]:
    """The notes of another layer that have these codes."""
    chosen = (note for note in notes if isinstance(note, Note) and note.code in codes)
    return tuple(Unreliable(note.reason.replace("; ", ", and ")) for note in chosen)


def tiny_risk_sets(start: float) -> str:
    return Unreliable(
        "the few subjects at risk early on decide this curve, so it is unreliable: "
        f"sample.after({start:.10g}), or --after {start:.10g}, starts where more have entered"
    )


NOT_REACHED = "the curve does not reach this quantile"
OPEN = "follow-up is too short, or the sample too small, to bound this on one side or both"
NO_DIFFERENCE = "this difference cannot be estimated, since a curve stops short of the quantile"
ASSUMED_TAIL = "what is marked * lies past follow-up, and rests on an assumed tail"
# The printed table says these in its cells and its legend.
IN_LEGEND = NOT_REACHED, OPEN, NO_DIFFERENCE, ASSUMED_TAIL

PAST_FOLLOW_UP = (
    "this time is past follow-up: the estimate carries the curve flat, and the limits allow for "
    "any fall"
)
INCIDENCE_PAST_FOLLOW_UP = (
    "this time is past follow-up: the estimate carries the incidence flat, and the limits allow "
    "for any rise"
)
CARRIED_FLAT = Unreliable(
    "this time is past follow-up: the curve is carried flat, so the limits are unreliable"
)
BEFORE_ENTRY = "nobody was under observation at this time"
DATA_CHOSE_HORIZON = "the horizon is the end of follow-up, which the data chose"
DATA_CHOSE_CAP = "the cap is the lowest of the groups' highest values, which the data chose"
COARSE_TIMES = "many times are tied, so this is a quantile of the times as recorded"
LIMITS_NOT_INTERPOLATED = (
    "only the estimate is interpolated: the limits and any p-value are for the quantile of the "
    "step curve, and with many ties may leave the estimate out"
)
BETWEEN_VISITS = (
    "the data do not say when between visits the events came: the estimate takes the latest "
    "times, and the limits span them all"
)
BELOW_LIMIT = (
    "the data do not say how far below its limit a non-detect lies: the estimate takes the limit, "
    "and the interval allows for any value from 0"
)
UNSTEADY_VISITS = Unreliable(
    "these limits may be unreliable, since the bootstrap is not consistent for Turnbull's "
    "estimate unless many times are exact or the visits lie on a fixed grid"
)
OUTSIDE_INSPECTIONS = "this time is outside the range of the inspections"
ONE_CLUSTER = Unreliable(
    "these limits are unreliable, since one cluster cannot show how clusters differ"
)
FEW_INFORMING_CLUSTERS = Unreliable(
    "these limits are unreliable, since too few clusters have events, or survivors, to show how "
    "clusters differ"
)
FEW_CLUSTERS = Unreliable("this is unreliable, since its method needs more clusters")
FEW_WEIGHTED_EVENTS = Unreliable(
    "this is unreliable, since with such uneven weights its method needs more events"
)
UNEVEN_WEIGHTS = Unreliable(
    "these limits are unreliable, since a few subjects hold most of the weight"
)
WEIGHTED_NO_EVENT = Unreliable(
    "these limits are unreliable, since no event yet shows what weights the events would carry"
)
NO_SPREAD = Unreliable("these limits are unreliable, since this method finds no variance here")
NO_CLASSICAL_LIMITS = "a difference of quantiles has no classical interval"
FIT_FEW_EVENTS = Unreliable("these limits are unreliable, since the fit rests on few events")
NO_RATIO = "this ratio cannot be estimated, since a restricted mean is 0"
SHIFT = "this assumes that the groups differ by a shift in time"
SHIFT_FEW_EVENTS = Unreliable("these limits are unreliable, since an arm has few events")
SHIFT_ENDS_HIGH = Unreliable(
    "these limits are unreliable, since an arm's curve is still above one third where it ends"
)
NO_SHIFT = "an arm has no event, so the curves have no quantile in common"
FEW_EXPECTED = Unreliable("this is unreliable, since an arm has few expected events")
NO_TEST = "there is no test, since no event sets the arms against each other"
NO_HAZARD_RATIO = (
    "the hazard ratio cannot be estimated, since an arm has no event while the other is at risk"
)
NO_GRAY = "Gray's test does not take delayed entry, weights or clusters"
NO_ROBUST_VARIANCE = "there is no variance for this, since an arm is a single cluster"
