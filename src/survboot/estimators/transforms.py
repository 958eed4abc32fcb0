"""Normal-theory limits for a probability, on three scales."""

import numpy as np

from survboot._typing import Floats

TRANSFORMS = ("log-log", "linear", "log")


def probability_limit(estimate: Floats, shift: Floats, transform: str) -> Floats:
    """The limit that lies `shift` = z * standard error from the estimate, to first order."""
    with np.errstate(all="ignore"):
        if transform == "linear":
            limit = estimate + shift
        elif transform == "log":
            limit = estimate * np.exp(shift / estimate)
        else:
            limit = estimate ** np.exp(shift / (estimate * np.log(estimate)))
            limit = np.where((estimate > 0) & (estimate < 1), limit, shift > 0)
    return np.where(shift == 0, estimate, np.clip(limit, 0, 1))
