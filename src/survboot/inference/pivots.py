"""Studentised replicates, and what becomes of those whose standard error is 0 or infinite."""

from collections.abc import Iterator, Sequence

import numpy as np

from survboot._notes import Code, Note
from survboot._typing import Floats
from survboot.inference.context import Context
from survboot.laws.replicates import tie_margin

MOSTLY_TIED = 0.5  # with more replicates than this at the estimate, the pivot is mostly 0


def pivots(values: Floats, centre: float, errors: Floats) -> Floats:
    """(value - centre) / error, which is 0 for a value at the centre, whatever its error.

    Otherwise an error of 0 gives an infinite pivot, which counts against one limit, and an error
    that is NaN gives a NaN pivot, which counts against both.
    """
    with np.errstate(all="ignore"):
        distances = values - centre
        found: Floats = distances / errors
    found[abs(distances) <= tie_margin(centre, values)] = 0
    return found


def nested_pivots(values: Floats, centre: float, errors: Floats) -> Floats:
    """`pivots` with infinite errors taken as unknown, as pivots of 0 would narrow the limits."""
    return pivots(values, centre, np.where(np.isinf(errors), np.nan, errors))


def without_rounding(errors: Floats, values: Floats, centres: Sequence[float]) -> Floats:
    """The errors, with 0 wherever the inner replicates differ by rounding alone."""
    margins = [[tie_margin(centre, row)] for centre, row in zip(centres, values, strict=True)]
    return np.where(errors <= np.array(margins), 0.0, errors)


def _n_of_B(counts: Sequence[int], B: int) -> str:
    most = f"{max(counts):,} of {B:,} resamples"
    return f"up to {most}" if np.count_nonzero(counts) > 1 else most


def tie_notes(context: Context, values: Floats) -> Iterator[Note]:
    """A note for components whose replicates mostly equal the estimate.

    The bootstrap-t reflects the replicates about it, which misleads if they take few values.
    """
    with np.errstate(invalid="ignore"):
        shares = [
            np.mean(abs(row - centre) <= tie_margin(centre, row))
            for centre, row in zip(context.centres, values, strict=True)
        ]
    if any(tied := [share > MOSTLY_TIED for share in shares]):
        reason = (
            "most replicates equal the estimate, as with heavy ties, so studentised limits are "
            "not to be trusted"
        )
        yield Note(Code.INNER_ERRORS, reason, context.labels_where(tied))


def inner_notes(context: Context, errors: Floats, n_undefined: Floats) -> Iterator[Note]:
    """Notes on the inner bootstraps. Both arrays have shape (components, resamples)."""
    policy, B = context.plan.policy, errors.shape[1]
    if any(counts := (errors == 0).sum(axis=1).tolist()):
        reason = (
            f"the inner standard error is 0 in {_n_of_B(counts, B)}; each that differs from the "
            "estimate counts against one studentised limit, which may be open"
        )
        yield Note(Code.INNER_ERRORS, reason, context.labels_where(counts))
    if any(counts := np.isinf(errors).sum(axis=1).tolist()):
        reason = (
            f"the inner standard error is infinite in {_n_of_B(counts, B)}; each that differs "
            "from the estimate counts against both studentised limits, which may be open"
        )
        yield Note(Code.INNER_ERRORS, reason, context.labels_where(counts))
    if not policy.keeps and any(counts := (n_undefined > 0).sum(axis=1).tolist()):
        fate = "dropped" if policy.drops else f"filled in ({policy.name!r}) or else dropped"
        reason = f"{_n_of_B(counts, B)} had inner replicates without a value; those were {fate}"
        yield Note(Code.INNER_ERRORS, reason, context.labels_where(counts))
