"""When a limit or a p-value rests on an assumption about times after follow-up."""

from collections.abc import Iterable

from survboot._warnings import ExtrapolationWarning, warn
from survboot.inference.setting import Setting

FINEST_MARK = 5e-5  # a smaller share of assumed tail changes no p-value that is printed


def needs_tail(terms: Iterable[tuple[float, float]], alpha: float, upper: bool | None) -> bool:
    """Whether a limit would be open, or lost, were the assumed tails moved to infinity.

    Each term is a sample's share of values from its tail, and its sign. A percentile limit feels
    only the tails on its own side; for a limit that uses both sides, `upper` is None.
    """
    clear, inside = 1.0, True
    for share, sign in terms:
        inside &= not sign or share < 1 - alpha
        if sign and upper in (None, sign > 0):
            clear *= 1 - share
    return not (inside and 1 - clear <= alpha)


def rests_on_tail(setting: Setting, method: str, component: int, alpha: float, upper: bool) -> bool:
    sampling = setting.sampling
    if setting.plan.components[component].extrapolated:
        return not sampling.spans_tail
    if not sampling.assumes_tail:
        return False
    terms = enumerate(setting.plan.terms(component))
    shares = [(sampling.assumed_share(index, term), sign) for index, (term, sign) in terms]
    return needs_tail(shares, alpha, upper if method in ("percentile", "bca") else None)


def warn_of_tail(what: str, label: str) -> None:
    warn(
        f"the {what} of {label} is extrapolated: it rests on an assumed tail past follow-up",
        ExtrapolationWarning,
    )
