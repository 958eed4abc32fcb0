"""The Kaplan-Meier estimate by two other algorithms: redistribution to the right, and EM.

Rows are sorted in the direction of censoring, with exact ones first at a tie. Each algorithm
returns a mass for every row, and then the mass beyond the last.
"""

import numpy as np

from survboot._typing import Bools, Floats
from survboot._warnings import SurvbootWarning, warn

MAX_EM_ROUNDS = 200_000
EM_TOLERANCE = 1e-14  # EM stops when no mass changes by more than this share of itself.


def redistribute(exact: Bools, weights: Floats) -> Floats:
    """Efron's algorithm: each censored row hands its mass on to the later ones, by their weight."""
    later = np.append(weights[::-1].cumsum()[-2::-1], 0.0)
    masses, per_weight = np.zeros(len(weights) + 1), 1 / weights.sum()
    for row, (is_exact, weight, rest) in enumerate(zip(exact, weights, later, strict=True)):
        if is_exact:
            masses[row] = weight * per_weight
        elif rest > 0:
            per_weight += weight * per_weight / rest
        else:
            masses[-1] += weight * per_weight
    return masses


def expectation_maximisation(exact: Bools, weights: Floats) -> Floats:
    """Share each censored row among the later atoms in proportion to their mass, and repeat."""
    shares = np.append(weights / weights.sum(), 0.0)
    observed = shares * np.append(exact, False)
    censored = shares * np.append(~exact, False)
    masses: Floats = np.where(observed > 0, 1.0, 0.0)
    if not exact[np.flatnonzero(weights)[-1]]:  # The last subject is censored.
        masses[-1] = 1.0
    masses /= masses.sum()
    for _ in range(MAX_EM_ROUNDS):
        later = masses[::-1].cumsum()[::-1]
        received = np.divide(
            censored, later, out=np.zeros(len(masses)), where=censored > 0
        ).cumsum()
        masses, before = observed + masses * received, masses
        if (abs(masses - before) <= EM_TOLERANCE * masses).all():
            break
    else:
        warn(
            f"EM had not settled after {MAX_EM_ROUNDS:,} rounds; use the default algorithm",
            SurvbootWarning,
        )
    return masses


ALGORITHMS = {"em": expectation_maximisation, "redistribute": redistribute}
