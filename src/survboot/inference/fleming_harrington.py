"""Fleming and Harrington's weights for the log-rank test."""

import math
from typing import NamedTuple

import numpy as np

from survboot._arguments import real_number
from survboot._typing import Floats


class FlemingHarrington(NamedTuple):
    """The weight S^rho (1 - S)^gamma, where S is the pooled curve just before an event."""

    rho: float = 0.0
    gamma: float = 0.0

    @classmethod
    def checked(cls, rho: float, gamma: float) -> "FlemingHarrington":
        powers = {"rho": real_number("rho", rho), "gamma": real_number("gamma", gamma)}
        for name, power in powers.items():
            if not 0 <= power < math.inf:
                raise ValueError(f"{name} must be finite and not negative; got {power:g}")
        return cls(**powers)

    @property
    def is_constant(self) -> bool:
        return self.rho == self.gamma == 0

    def at(self, survival: Floats) -> Floats:
        """The weights, scaled so that the largest is 1, which leaves the test as it is."""
        weights = survival**self.rho * (1 - survival) ** self.gamma
        scaled: Floats = weights / (np.max(weights, initial=0) or 1)
        return scaled

    def naming(self, method: str) -> str:
        if self.is_constant:
            return method
        return f"Fleming-Harrington ({self.rho:g}, {self.gamma:g}) {method}"


UNWEIGHTED = FlemingHarrington()
