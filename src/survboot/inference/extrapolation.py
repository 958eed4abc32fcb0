"""When a limit or a p-value rests on an assumption about times after follow-up."""

from collections.abc import Iterable

from survboot._warnings import ExtrapolationWarning, warn
from survboot.inference.context import Context

# If a smaller share of the replicates comes from an assumed tail, no printed p-value depends on it.
FINEST_MARK = 5e-5


def needs_tail(terms: Iterable[tuple[float, float]], alpha: float, upper: bool | None) -> bool:
    """Whether a limit would be open, or lost, were the assumed tails moved to infinity.

    Each term has the share of a sample's values that come from its tail, and that sample's sign in
    the statistic. A percentile limit depends only on the tails on its own side. For a limit that
    uses both sides, `upper` is None.
    """
    chance_of_no_tail = 1.0
    for share, sign in terms:
        if not sign:
            continue
        if not share < 1 - alpha:  # Even the limit on the far side lies in this tail.
            return True
        if upper is None or upper == (sign > 0):
            chance_of_no_tail *= 1 - share
    return bool(1 - chance_of_no_tail > alpha)


def rests_on_tail(context: Context, method: str, component: int, alpha: float, upper: bool) -> bool:
    sampling = context.sampling
    if context.plan.components[component].extrapolated:
        return not sampling.spans_tail
    if not sampling.assumes_tail:
        return False
    terms = enumerate(context.plan.terms(component))
    shares = [(sampling.assumed_share(index, term), sign) for index, (term, sign) in terms]
    return needs_tail(shares, alpha, upper if method in ("percentile", "bca") else None)


def warn_of_tail(what: str, label: str) -> None:
    warn(
        f"the {what} of {label} is extrapolated: it rests on an assumed tail past follow-up",
        ExtrapolationWarning,
    )
