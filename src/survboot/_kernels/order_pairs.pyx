"""The joint law of two order statistics from a discrete distribution, from positive terms.

As in `chain.pyx`, counts are independent Poisson counts until the last step conditions on their
total. Order statistic r is atom i if fewer than r draws lie before that atom and at least r lie at
or before it. The draws past rank r are its overshoot. Order statistic s is treated alike, counting
from the top. The two overshoots and the draws between the two atoms must add up to s - r - 1.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport M_PI, exp, log1p, pow, sqrt, tgamma

import numpy as np

cdef double TINY = 1e-150  # smaller terms are dropped, so that products stay normal doubles
cdef double TINY_PRODUCT = 1e-165  # smaller products are lost in the rounding of any kept term

cdef enum:
    STIRLING_FROM = 30  # from here on, four terms of Stirling's series are exact to rounding
    TAPS = 4  # taken at once in a convolution, to save stores


cdef struct Band:
    # A sequence that is values[k] for low <= k < stop, and 0 elsewhere.
    double *values
    Py_ssize_t low
    Py_ssize_t stop


cdef double poisson_term(double mean, Py_ssize_t k) noexcept nogil:
    """One Poisson probability, without the cancellation between k log(mean) and log(k!)."""
    if k < STIRLING_FROM:
        return exp(-mean) * pow(mean, k) / tgamma(k + 1)
    if mean == 0:
        return 0
    cdef double excess = k - mean, x = 1 / (<double>k * k)
    cdef double series = (1.0 / 12 - x * (1.0 / 360 - x * (1.0 / 1260 - x / 1680))) / k
    return exp(excess - k * log1p(excess / mean) - series) / sqrt(2 * M_PI * k)


cdef Band poisson(double mean, Py_ssize_t first, Py_ssize_t stop, double[::1] room) noexcept nogil:
    """Poisson probabilities of first to stop - 1, by recurrence outwards from the largest."""
    cdef double *p = &room[0]
    cdef Py_ssize_t low = min(max(<Py_ssize_t>mean, first), stop - 1), high = low
    cdef double largest = poisson_term(mean, low), term = largest
    p[low] = largest
    while term >= TINY and high + 1 < stop:
        high += 1
        term *= mean / high
        p[high] = term
    term = largest
    while term >= TINY and low > first:
        term *= low / mean
        low -= 1
        p[low] = term
    return trimmed(p, low, high + 1)


cdef Band trimmed(double *values, Py_ssize_t low, Py_ssize_t stop) noexcept nogil:
    """The band without the negligible terms at either end, which are set to 0."""
    while low < stop and values[low] < TINY:
        values[low] = 0
        low += 1
    while low < stop and values[stop - 1] < TINY:
        stop -= 1
        values[stop] = 0
    return Band(values, low, stop)


cdef inline double term_at(Band band, Py_ssize_t k) noexcept nogil:
    return band.values[k] if band.low <= k < band.stop else 0


cdef Band convolve(
    Band a, Band b, Py_ssize_t first, Py_ssize_t size, double *out, double[::1] padded_room
) noexcept nogil:
    """Write `size` terms of the convolution, from term `first` on, to `out`, which holds zeros.

    Each band rises to one peak and then falls, so the products that matter lie in one run.
    """
    if a.stop - a.low > b.stop - b.low:
        a, b = b, a  # the longer band makes the better inner loop
    if a.stop <= a.low:
        return Band(out, 0, 0)
    cdef Py_ssize_t i, k, shift, peak = b.low, low, stop
    cdef double least, c, d, e, f
    cdef double *padded = &padded_room[TAPS]  # zeros on both sides let the taps overrun
    for k in range(b.low - TAPS, b.stop + TAPS):
        padded[k] = term_at(b, k)
    while peak + 1 < b.stop and b.values[peak + 1] >= b.values[peak]:
        peak += 1
    low, stop = peak, peak + 1
    for i from a.low <= i < a.stop by TAPS:
        c, d, e, f = a.values[i], term_at(a, i + 1), term_at(a, i + 2), term_at(a, i + 3)
        least, shift = TINY_PRODUCT / max(c, d, e, f), i - first
        while low > b.low and b.values[low - 1] >= least:
            low -= 1
        while low < peak and b.values[low] < least:
            low += 1
        while stop < b.stop and b.values[stop] >= least:
            stop += 1
        while stop > peak + 1 and b.values[stop - 1] < least:
            stop -= 1
        for k in range(max(low, -shift), min(stop + TAPS - 1, size - shift)):
            out[k + shift] += (c * padded[k] + d * padded[k - 1]) + (
                e * padded[k - 2] + f * padded[k - 3]
            )
    return trimmed(out, max(0, a.low + b.low - first), min(size, a.stop + b.stop - 1 - first))


cdef class Overshoots:
    """For each atom, the chance that it is one order statistic, with each overshoot."""

    cdef double[:, ::1] chances
    cdef Py_ssize_t[::1] low, stop
    cdef double[::1] room, padded

    def __init__(
        self, const double[::1] before, const double[::1] on, Py_ssize_t n, Py_ssize_t rank
    ):
        """The expected numbers of draws before and on each atom are `before` and `on`."""
        cdef Py_ssize_t atoms = on.shape[0], atom
        cdef Band here, earlier, reached
        # By Bernstein's inequality, no atom gets this many draws with a probability of TINY.
        cdef double most = np.max(on)
        cdef Py_ssize_t size = min(n - rank + 1, <Py_ssize_t>(most + 27 * sqrt(most)) + 240)
        cdef double[::1] spare_room = np.empty(n + 1)
        self.chances, self.room = np.zeros((atoms, size)), np.empty(n + 1)
        self.padded = np.empty(n + 1 + 2 * TAPS)
        self.low, self.stop = np.zeros((2, atoms), np.intp)
        for atom in range(atoms):
            PyErr_CheckSignals()
            with nogil:
                here = poisson(on[atom], 0, n + 1, spare_room)
                earlier = poisson(before[atom], max(0, rank - here.stop), rank, self.room)
                reached = convolve(earlier, here, rank, size, &self.chances[atom, 0], self.padded)
                self.low[atom], self.stop[atom] = reached.low, reached.stop

    cdef inline Band band(self, Py_ssize_t atom) noexcept nogil:
        return Band(&self.chances[atom, 0], self.low[atom], self.stop[atom])

    cdef (Py_ssize_t, Py_ssize_t) possible(
        self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t size
    ) noexcept:
        """Narrow a range of atoms to those that can have an overshoot below `size`."""
        while start < stop and self.low[start] >= min(self.stop[start], size):
            start += 1
        while start < stop and self.low[stop - 1] >= min(self.stop[stop - 1], size):
            stop -= 1
        return start, stop

    cdef object carried(self, Py_ssize_t start, const double[::1] more, Py_ssize_t size):
        """The chances of 0 to size - 1 for an overshoot plus a Poisson count of mean more[row].

        The rows are for the atoms from `start` on. The range of the columns in use comes with them.
        """
        result = np.zeros((more.shape[0], size))
        cdef double[:, ::1] out = result
        cdef Py_ssize_t row, low = size, stop = 0
        cdef Band count, total
        for row in range(more.shape[0]):
            PyErr_CheckSignals()
            with nogil:
                count = poisson(more[row], 0, size, self.room)
                total = convolve(self.band(start + row), count, 0, size, &out[row, 0], self.padded)
                if total.low < total.stop:
                    low, stop = min(low, total.low), max(stop, total.stop)
        return result, low, stop


cdef fill(matrix, Overshoots lower, Overshoots upper, from_atom, Py_ssize_t between, double total,
          Py_ssize_t start, Py_ssize_t stop):
    """Carry both overshoots to a cut, so that all pairs across it are one product of matrices.

    from_atom[j] is the expected number of draws on atom j and those after it. Each weight is
    divided by `total`, the chance that the counts add up to n.
    """
    cdef Py_ssize_t cut = (start + stop) // 2, top, bottom, first, last
    top, bottom = lower.possible(start, stop - 1, between)
    first, last = upper.possible(start + 1, stop, between)
    if top == bottom or first == last:
        return
    top, bottom = lower.possible(start, cut, between)
    first, last = upper.possible(cut, stop, between)
    if top < bottom and first < last:
        up_to_cut = from_atom[top + 1:bottom + 1] - from_atom[cut]
        from_cut = from_atom[cut] - from_atom[first:last]
        left, left_low, left_stop = lower.carried(top, up_to_cut, between)
        right, right_low, right_stop = upper.carried(first, from_cut, between)
        # A count of k on the left needs one of between - 1 - k on the right.
        shared = slice(max(left_low, between - right_stop), min(left_stop, between - right_low))
        block = matrix[top:bottom, first:last]
        np.matmul(left[:, shared], right[:, ::-1][:, shared].copy().T, out=block)
        block /= total
    fill(matrix, lower, upper, from_atom, between, total, start, cut)
    fill(matrix, lower, upper, from_atom, between, total, cut, stop)


def joint_weights(const double[::1] survival, Py_ssize_t n, Py_ssize_t r, Py_ssize_t s):
    cdef Py_ssize_t atoms = survival.shape[0], between = s - r, atom, k
    shares = np.append(1.0, survival)
    from_atom, on = n * shares, -n * np.diff(shares)
    cdef Overshoots lower = Overshoots(n * (1 - shares[:atoms]), on, n, r)
    cdef Overshoots upper = Overshoots(from_atom[1:], on, n, n - s + 1)
    cdef double chance_of_n = poisson_term(n, n)
    matrix, diagonal = np.zeros((atoms, atoms)), np.zeros(atoms)
    fill(matrix, lower, upper, from_atom, between, chance_of_n, 0, atoms)

    # Both are one atom if the overshoot reaches rank s and the other draws come after the atom.
    cdef double[::1] same = diagonal
    cdef Band reached
    with nogil:
        for atom in range(atoms):
            reached = lower.band(atom)
            for k in range(max(reached.low, between), reached.stop):
                same[atom] += reached.values[k] * poisson_term(n * survival[atom], n - r - k)
    return matrix, diagonal / chance_of_n
