"""Turnbull's NPMLE by Wellner and Zhan's hybrid: an iterative convex minorant step, then EM.

Row i has probability F[stop[i]] - F[start[i]], where F is the CDF over the m innermost intervals.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs, log1p
from libc.stdint cimport int64_t

import numpy as np

cdef double TOLERANCE = 1e-10


cdef class Solver:
    cdef Py_ssize_t rows, m
    cdef int64_t[::1] start, stop, closed, opened, block_end
    cdef double[::1] weight, cdf, trial, slope, curvature, block_sum, block_weight

    def __init__(self, Py_ssize_t rows, Py_ssize_t keys):
        self.start, self.stop = np.zeros((2, rows), np.int64)
        self.closed, self.opened, self.block_end = np.zeros((3, keys + 1), np.int64)
        self.weight = np.zeros(rows)
        self.cdf, self.trial, self.slope, self.curvature = np.zeros((4, keys + 2))
        self.block_sum, self.block_weight = np.zeros((2, keys + 2))

    cdef void prepare(
        self, const int64_t[::1] low, const int64_t[::1] high, const double *counts
    ) noexcept nogil:
        """An innermost interval ends at a right end that directly follows a left end."""
        cdef Py_ssize_t row, key, keys = self.closed.shape[0] - 1
        cdef int64_t side, previous = 0, last_left = 0
        cdef double total = 0
        self.closed[:] = 0
        for row in range(low.shape[0]):
            if counts[row] > 0:
                self.closed[low[row]], self.closed[high[row]] = 1, 2
                total += counts[row]
        self.m = self.rows = 0
        for key in range(keys):
            side = self.closed[key]
            if side == 2 and previous == 1:
                self.opened[self.m] = last_left
                self.m += 1
            last_left = key if side == 1 else last_left
            previous = side or previous
            self.closed[key] = self.m
        for row in range(low.shape[0]):
            if counts[row] > 0:
                self.start[self.rows] = self.closed[low[row]]
                self.stop[self.rows] = self.closed[high[row]]
                self.weight[self.rows] = counts[row] / total
                self.rows += 1
        for key in range(self.m + 1):
            self.cdf[key] = <double>key / self.m

    cdef double differentiate(self) noexcept nogil:
        """Fill the slopes and curvatures in F, and return the largest breach of optimality.

        The derivative D in an interval's mass is at most 1 at the maximum, and 1 where it has mass.
        """
        cdef Py_ssize_t row, j, a, b
        cdef double inverse, term, derivative = 0, breach = 0
        self.slope[:self.m + 1] = 0
        self.curvature[:self.m + 1] = 0
        for row in range(self.rows):
            a, b = self.start[row], self.stop[row]
            inverse = 1 / (self.cdf[b] - self.cdf[a])
            term = self.weight[row] * inverse
            self.slope[b] += term
            self.slope[a] -= term
            self.curvature[b] += term * inverse
            self.curvature[a] += term * inverse
        for j in range(self.m):
            derivative -= self.slope[j]
            # F's own rounding limits how well a small probability is known.
            breach = max(
                breach,
                (fabs(derivative - 1) if self.cdf[j + 1] > self.cdf[j] else derivative - 1)
                - 1e-15 * max(self.curvature[j], self.curvature[j + 1]),
            )
        return breach

    cdef void em_step(self) noexcept nogil:
        cdef Py_ssize_t j
        cdef double derivative = 0
        self.trial[0] = 0
        for j in range(self.m):
            derivative -= self.slope[j]
            self.trial[j + 1] = (
                self.trial[j] + max(derivative, 0.0) * (self.cdf[j + 1] - self.cdf[j])
            )
        for j in range(self.m + 1):
            self.cdf[j] = self.trial[j] / self.trial[self.m]

    cdef void minorant_step(self) noexcept nogil:
        """A Newton step with the Hessian's diagonal, made monotone, and halved until it gains."""
        cdef Py_ssize_t j, blocks = 0, block, row, a, b, _
        cdef double total, weight, gain, change
        for j in range(1, self.m):
            weight = self.curvature[j]
            total = weight * self.cdf[j] + self.slope[j]
            while blocks and (
                self.block_sum[blocks - 1] * weight >= total * self.block_weight[blocks - 1]
            ):
                blocks -= 1
                total += self.block_sum[blocks]
                weight += self.block_weight[blocks]
            self.block_sum[blocks], self.block_weight[blocks] = total, weight
            self.block_end[blocks] = j + 1
            blocks += 1
        self.trial[0], self.trial[self.m], j = 0, 1, 1
        for block in range(blocks):
            total = min(max(self.block_sum[block] / self.block_weight[block], 0.0), 1.0)
            while j < self.block_end[block]:
                self.trial[j] = total
                j += 1
        for _ in range(20):
            gain = 0
            for row in range(self.rows):
                a, b = self.start[row], self.stop[row]
                change = (self.trial[b] - self.cdf[b]) - (self.trial[a] - self.cdf[a])
                change /= self.cdf[b] - self.cdf[a]
                if change < -0.999:
                    gain = -1
                    break
                gain += self.weight[row] * (
                    change * (1 - change * (0.5 - change / 3))
                    if fabs(change) < 1e-3 else log1p(change)
                )
            if gain >= 0:
                self.cdf[:self.m] = self.trial[:self.m]
                return
            for j in range(1, self.m):
                self.trial[j] = (self.trial[j] + self.cdf[j]) / 2

    cdef bint improve(self, int rounds) noexcept nogil:
        """Returns whether the optimality conditions hold."""
        cdef int _
        for _ in range(rounds):
            if self.differentiate() <= TOLERANCE:
                return True
            self.minorant_step()
            self.differentiate()
            self.em_step()
        return False


def turnbull(
    const int64_t[::1] low, const int64_t[::1] high, Py_ssize_t keys,
    const double[:, ::1] counts, Py_ssize_t max_rounds,
):
    cdef Solver solver = Solver(low.shape[0], keys)
    result, early = np.empty((counts.shape[0], keys)), np.zeros((counts.shape[0], keys))
    cdef double[:, ::1] cdf = result, at_left = early
    cdef Py_ssize_t curve, key, rounds, failures = 0
    cdef int batch = max(1, min(max_rounds, 1000000 // low.shape[0]))
    cdef bint converged
    for curve in range(counts.shape[0]):
        converged, rounds = False, 0
        with nogil:
            solver.prepare(low, high, &counts[curve, 0])
        while not converged and rounds < max_rounds:
            PyErr_CheckSignals()
            with nogil:
                converged = solver.improve(batch)
            rounds += batch
        failures += not converged
        for key in range(keys):
            cdf[curve, key] = solver.cdf[solver.closed[key]]
        for key in range(solver.m):
            at_left[curve, solver.opened[key]] = solver.cdf[key + 1] - solver.cdf[key]
    return result, early, failures
