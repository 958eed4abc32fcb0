"""Two other routes to the product limit. Rows are in the direction of censoring, exact ones first.

Each returns a mass for every row and then one for beyond the last.
"""

import numpy as np

from survboot._typing import Bools, Floats
from survboot._warnings import SurvbootWarning, warn

MAX_EM_ROUNDS = 200_000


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
    seen, hidden = shares * np.append(exact, False), shares * np.append(~exact, False)
    masses: Floats = np.where(seen > 0, 1.0, 0.0)
    masses[-1] = not exact[np.flatnonzero(weights)[-1]]
    masses /= masses.sum()
    for _ in range(MAX_EM_ROUNDS):
        later = masses[::-1].cumsum()[::-1]
        handed = np.divide(hidden, later, out=np.zeros(len(masses)), where=hidden > 0).cumsum()
        masses, before = seen + masses * handed, masses
        if (abs(masses - before) <= 1e-14 * masses).all():
            break
    else:
        warn(
            f"EM had not settled after {MAX_EM_ROUNDS:,} rounds; use the default algorithm",
            SurvbootWarning,
        )
    return masses


ROUTES = {"em": expectation_maximisation, "redistribute": redistribute}
