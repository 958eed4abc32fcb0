"""Exact moments from the Markov chain of N, the number of n draws that have been placed so far.

Multinomial counts are independent Poisson counts given their total. So each step is one
convolution, and conditioning is a weight on N: the chance that the rest brings the total to n.

N and each step are kept within bands that leave out less than 1e-24 on either side. Over a
million steps that is under 4e-18 of the probability, which is below double rounding.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport ceil, floor, sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memset

import numpy as np

cdef double LOG_CUT = 55.3  # -log(1e-24)

cdef enum:
    TAPS = 4  # taken at once in a convolution, to save stores


cdef inline double half_width(double variance) noexcept nogil:
    # By Bernstein's inequality, a count passes its mean by this with a chance below exp(-LOG_CUT).
    return LOG_CUT / 3 + sqrt(LOG_CUT * LOG_CUT / 9 + 2 * LOG_CUT * variance)


cdef void poisson_shape(double mean, Py_ssize_t low, Py_ssize_t high, double *out) noexcept nogil:
    """Poisson probabilities of low to high, up to a factor that makes the largest 1."""
    cdef Py_ssize_t k, mode = min(max(<Py_ssize_t>mean, low), high)
    out[mode - low] = 1
    for k in range(mode, high):
        out[k + 1 - low] = out[k - low] * (mean / (k + 1))
    for k in range(mode, low, -1):
        out[k - 1 - low] = out[k - low] * (k / mean)


cdef class Walk:
    """Channel c holds E[some quantity; N] for N from low to high; channel 0 holds P(N)."""

    cdef Py_ssize_t n, channels, low, high, size
    cdef double[:, ::1] now, spare
    cdef double[::1] taps, weight, scratch
    cdef double total

    def __init__(self, Py_ssize_t n, Py_ssize_t channels):
        cdef Py_ssize_t widest = 2 * <Py_ssize_t>half_width(n) + 8
        self.n, self.channels, self.low, self.high, self.size = n, channels, 0, 0, 1
        self.now, self.spare = np.zeros((2, channels, widest + 2 * TAPS))
        self.taps, self.weight, self.scratch = np.zeros((3, widest + TAPS))
        self.now[0, TAPS] = self.weight[0] = self.total = 1

    cdef inline double *channel(self, Py_ssize_t index) noexcept nogil:
        return &self.now[index, TAPS]  # zeros on both sides let a convolution overrun

    cdef double step(self, double share, double rest) noexcept nogil:
        """Place the draws on a further `share` of the mass, which leaves `rest`.

        Returns the factor by which the step alone would have scaled a state that stays put.
        """
        cdef double mean = self.n * share, centre = self.n * (1 - rest)
        cdef double reach = half_width(centre * rest), spread = half_width(mean), scale = 0
        cdef Py_ssize_t low = max(0, <Py_ssize_t>floor(centre - reach))
        cdef Py_ssize_t high = min(self.n, <Py_ssize_t>ceil(centre + reach))
        cdef Py_ssize_t least = max(0, <Py_ssize_t>floor(mean - spread))
        cdef Py_ssize_t count = <Py_ssize_t>ceil(mean + spread) - least + 1
        cdef Py_ssize_t size = high - low + 1, c, tap, i, shift
        cdef double *taps = &self.taps[0]
        cdef double *out
        cdef const double *source
        cdef double a, b, d, e
        poisson_shape(mean, least, least + count - 1, taps)
        while taps[count - 1] < 1e-27:
            count -= 1
        for tap in range(count):
            scale += taps[tap]
        for tap in range(count + TAPS):
            taps[tap] = taps[tap] / scale if tap < count else 0

        for c in range(self.channels):
            out = &self.spare[c, TAPS]
            memset(out, 0, (size + TAPS) * sizeof(double))
            for tap from 0 <= tap < count by TAPS:
                shift = low - self.low - least - tap
                source = self.channel(c)
                a, b, d, e = taps[tap], taps[tap + 1], taps[tap + 2], taps[tap + 3]
                for i in range(max(0, -shift), min(size, self.size + TAPS - 1 - shift)):
                    out[i] += (a * source[i + shift] + b * source[i + shift - 1]) + (
                        d * source[i + shift - 2] + e * source[i + shift - 3]
                    )
        for c in range(self.channels):
            out = self.channel(c)
            for i in range(size + TAPS):
                out[i] = self.spare[c, TAPS + i]
        self.low, self.high, self.size = low, high, size

        poisson_shape(self.n * rest, self.n - high, self.n - low, &self.scratch[0])
        for i in range(size):
            self.weight[i] = self.scratch[size - 1 - i]
        self.total = 1
        self.total = self.expect(self.channel(0))
        return taps[0] if least == 0 else 0

    cdef inline double expect(self, const double *values) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(self.size):
            total += values[i] * self.weight[i]
        return total / self.total


def l_moments(
    const double[::1] gaps, const double[::1] survival, const double[:, ::1] above
):
    cdef Py_ssize_t k = above.shape[0], n = above.shape[1] - 1, atom, a, b, i, middle
    cdef Walk walk = Walk(n, k + 1)
    means, cross = np.zeros(k), np.zeros((k, k))
    cdef double[::1] mean = means
    cdef double[:, ::1] half = cross
    cdef double[:, ::1] change = np.zeros((k, walk.weight.shape[0]))
    cdef uint8_t[::1] varies = np.zeros(k, np.uint8)
    cdef double before = 1, level, shift, total
    cdef double *p
    cdef double *running
    for atom in range(gaps.shape[0]):
        PyErr_CheckSignals()
        with nogil:
            walk.step(before - survival[atom], survival[atom])
            before, p = survival[atom], walk.channel(0)
            middle = min(max(<Py_ssize_t>(n * (1 - before) + 0.5), walk.low), walk.high)
            # Each estimator's increment, less its mean. Measuring from the likeliest value first
            # keeps a nearly constant one accurate.
            for a in range(k):
                level, shift, varies[a] = above[a, middle], 0, False
                for i in range(walk.size):
                    change[a, i] = (above[a, walk.low + i] - level) * gaps[atom]
                    shift += change[a, i] * p[i] * walk.weight[i]
                    varies[a] |= change[a, i] != 0
                shift /= walk.total
                mean[a] += level * gaps[atom] + shift
                for i in range(walk.size):
                    change[a, i] -= shift
            # Channel 1 + a is E[centred sum so far; N]. Half of a step pairs with itself.
            for a in range(k):
                running = walk.channel(1 + a)
                for i in range(walk.size):
                    walk.scratch[i] = (running[i] + 0.5 * change[a, i] * p[i]) * walk.weight[i]
                    running[i] += change[a, i] * p[i]
                for b in range(k):
                    if varies[b]:
                        total = 0
                        for i in range(walk.size):
                            total += walk.scratch[i] * change[b, i]
                        half[a, b] += total / walk.total
    return means, cross + cross.T


cdef void scale_by_risk_set(Walk walk, bint divide) noexcept nogil:
    """An event multiplies S by R after / R before, where R = n - N."""
    cdef double *s = walk.channel(1)
    cdef double *square = walk.channel(2)
    cdef double *cross = walk.channel(3)
    cdef double factor
    cdef Py_ssize_t i
    for i in range(walk.size):
        factor = walk.n - walk.low - i
        if divide and factor:
            factor = 1 / factor
        s[i] *= factor
        square[i] *= factor * factor
        cross[i] *= factor


def efron_moments(
    const double[::1] counts, const uint8_t[::1] event, const double[::1] gaps, Py_ssize_t n
):
    cdef Walk walk = Walk(n, 4)  # P, S, S^2 and (area - its mean) S
    result = np.empty((counts.shape[0], 5))
    cdef double[:, ::1] out = result
    cdef double left = n, stays, mean, variance, covariance, area = 0, area_variance = 0
    cdef double[4] exhausted = [0, 0, 0, 0]
    cdef Py_ssize_t row, c, i
    for c in range(1, 3):
        walk.channel(c)[0] = 1
    for row in range(counts.shape[0]):
        PyErr_CheckSignals()
        with nogil:
            left -= counts[row]
            if event[row]:
                # A resample with no one left at risk keeps its curve.
                for c in range(1, 4):
                    exhausted[c] = walk.channel(c)[walk.size - 1] if walk.high == n else 0
                scale_by_risk_set(walk, True)
            stays = walk.step(counts[row] / n, left / n)
            if event[row]:
                scale_by_risk_set(walk, False)
                if walk.high == n:
                    for c in range(1, 4):
                        walk.channel(c)[walk.size - 1] = exhausted[c] * stays

            mean = walk.expect(walk.channel(1))
            variance = max(walk.expect(walk.channel(2)) - mean * mean, 0.0)
            covariance = walk.expect(walk.channel(3))
            out[row, 0], out[row, 1], out[row, 2] = mean, variance, covariance
            out[row, 3], out[row, 4] = area, area_variance
            area += gaps[row] * mean
            area_variance += gaps[row] * (2 * covariance + gaps[row] * variance)
            for i in range(walk.size):
                walk.channel(3)[i] += gaps[row] * (walk.channel(2)[i] - mean * walk.channel(1)[i])
    return result
