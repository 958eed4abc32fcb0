"""A yardstick for `hutson.covariance_weights`: the same sums, by NumPy's convolve and matmul."""

import numpy as np
from scipy.special import gammaln, xlogy

from survboot._typing import Floats
from survboot.estimators.atoms import Atoms

TINY = 1e-150


def _flushed(values: Floats) -> Floats:
    return np.where(values < TINY, 0.0, values)


def _convolve(a: Floats, b: Floats, size: int) -> Floats:
    """The first `size` terms, without work on the zeros at either end."""
    out = np.zeros(size)
    (in_a,), (in_b,) = a.nonzero(), b.nonzero()
    if len(in_a) and len(in_b) and (start := in_a[0] + in_b[0]) < size:
        terms = np.convolve(a[in_a[0] : in_a[-1] + 1], b[in_b[0] : in_b[-1] + 1])[: size - start]
        out[start : start + len(terms)] = terms
    return _flushed(out)


def joint_weights(atoms: Atoms, n: int, r: int, s: int) -> tuple[Floats, Floats]:
    """P(Y(r) = atom i, Y(s) = atom j) for r <= s: a matrix for i < j, and the diagonal."""
    m = len(atoms.time)
    counts = np.arange(n + 1.0)
    log_factorials, between = gammaln(counts + 1), s - r

    def poisson(share: float, size: int) -> Floats:
        mean = n * share
        return _flushed(np.exp(xlogy(counts[:size], mean) - mean - log_factorials[:size]))

    def crossing(before: float, share: float, rank: int) -> Floats:
        """Fewer than `rank` draws before an atom, and rank + k including it, for each k."""
        return _convolve(poisson(before, rank), poisson(share, n + 1), n + 1)[rank:]

    after, shares = atoms.survival, atoms.probabilities
    above = np.append(1.0, after[:-1])
    diagonal, lower, upper = np.zeros(m), np.zeros((m, between)), np.zeros((m, between))
    for j in range(m):
        reached = crossing(1 - above[j], shares[j], r)
        diagonal[j] = reached[between:] @ poisson(after[j], n - s + 1)[::-1]
        lower[j] = reached[:between]
        upper[j] = crossing(after[j], shares[j], n - s + 1)[:between]  # counted from the top

    matrix = np.zeros((m, m))

    def fill(start: int, stop: int) -> None:
        """Carry both ends to a cut between them, where the draws in between must add up."""
        if stop - start < 2:
            return
        cut = (start + stop) // 2
        left = [
            _convolve(lower[i], poisson(after[i] - above[cut], between), between)
            for i in range(start, cut)
        ]
        right = [
            _convolve(upper[j], poisson(above[cut] - above[j], between), between)[::-1]
            for j in range(cut, stop)
        ]
        matrix[start:cut, cut:stop] = np.array(left) @ np.array(right).T
        fill(start, cut)
        fill(cut, stop)

    fill(0, m)
    total = poisson(1, n + 1)[n]
    return matrix / total, diagonal / total
