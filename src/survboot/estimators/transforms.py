"""Normal-theory limits for a probability, on three scales."""

import numpy as np

from survboot._arguments import choice
from survboot._typing import Floats

TRANSFORMS = ("log-log", "linear", "log")


class _Default(str):
    """A default that `help` shows as its value, but that can be told from one that was passed."""


LOG_LOG: str = _Default("log-log")


def chosen_transform(method: str, transform: str) -> str:
    """The scale that was asked for under either of its two names, whose default is `LOG_LOG`."""
    choice("method", method, TRANSFORMS)
    choice("transform", transform, TRANSFORMS)
    if isinstance(method, _Default):
        return str(transform)
    if not isinstance(transform, _Default) and transform != method:
        raise ValueError(
            f"method={method!r} and transform={transform!r} disagree; they are two names for one "
            "option, so give only method"
        )
    return method


def probability_limit(estimate: Floats, shift: Floats, transform: str) -> Floats:
    """The limit g^-1(g(p) + g'(p) `shift`) for an estimate p, on the scale g of `transform`.

    `shift` is the signed normal score times the standard error of p.
    """
    with np.errstate(all="ignore"):
        if transform == "linear":
            limit = estimate + shift
        elif transform == "log":
            limit = estimate * np.exp(shift / estimate)
        else:
            limit = estimate ** np.exp(shift / (estimate * np.log(estimate)))
            # The transform is undefined at 0 and 1, where an upper limit is 1 and a lower one 0.
            limit = np.where((estimate > 0) & (estimate < 1), limit, shift > 0)
    return np.where(shift == 0, estimate, np.clip(limit, 0, 1))
