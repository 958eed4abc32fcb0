"""Turnbull's NPMLE by Wellner and Zhan's hybrid: an iterative convex minorant step, then EM.

The hybrid converges from any start. A refit first tries Newton's method, from the sample's own fit.

Row i has probability F[stop[i]] - F[start[i]], where F is the CDF over the m innermost intervals.
A key is the place of an end among the distinct ends of all rows.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs, log1p, rint
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

import numpy as np

cdef double TOLERANCE = 1e-10

cdef enum Side:
    ABSENT
    LEFT
    RIGHT

cdef struct Fit:
    Py_ssize_t rows  # those with a positive count
    Py_ssize_t m     # the number of innermost intervals
    int64_t *start
    int64_t *stop
    double *weight   # each row's share of the total count
    double *inverse  # the reciprocal of each row's probability
    int64_t *side    # whether each key is a left end, a right end, or absent from this resample
    int64_t *closed  # the innermost intervals that have ended by each key
    int64_t *opening  # the key at which each innermost interval begins
    int64_t *closing
    double *cdf
    # The rest is scratch, with a number for each interval.
    double *trial
    double *slope
    double *curvature
    double *block_sum
    double *block_weight
    int64_t *block_end

include "support_newton.pxi"


cdef void prepare(
    Fit *fit, const int64_t *low, const int64_t *high, const double *counts, Py_ssize_t rows,
    Py_ssize_t keys,
) noexcept nogil:
    """Keep the rows that were drawn, and find their innermost intervals.

    An innermost interval ends at a right end that directly follows a left end.
    Which rows were drawn is random, so these loops do not branch on it. Rows are taken at a
    stride, because neighbours add to the same sums and would wait for each other.
    """
    cdef Py_ssize_t offset, row, key, m = 0, kept = 0, stride = rows // 8 + 1
    cdef int64_t side, previous = ABSENT, last_left = 0
    cdef double total = 0
    memset(fit.side, 0, keys * sizeof(int64_t))
    for offset in range(stride):
        for row from offset <= row < rows by stride:
            fit.start[kept], fit.stop[kept], fit.weight[kept] = low[row], high[row], counts[row]
            total += counts[row]
            kept += counts[row] > 0
    for row in range(kept):
        fit.side[fit.start[row]], fit.side[fit.stop[row]] = LEFT, RIGHT
    for key in range(keys):
        side = fit.side[key]
        fit.opening[m], fit.closing[m] = last_left, key
        m += (side == RIGHT) & (previous == LEFT)
        last_left += (key - last_left) & -(side & LEFT)
        previous = side | (previous & -<int64_t>(side == ABSENT))
        fit.closed[key] = m
    for row in range(kept):
        fit.start[row], fit.stop[row] = fit.closed[fit.start[row]], fit.closed[fit.stop[row]]
        fit.weight[row] /= total
    fit.m, fit.rows, fit.cdf[0] = m, kept, 0


cdef void carry_over(
    Fit *fit, const int64_t *keys, const double *masses, Py_ssize_t count
) noexcept nogil:
    """Start F from the sample's own fit, which has `masses` just before the given keys.

    Each mass moves to an innermost interval of the resample that lies within every drawn row that
    held it, so that no row starts with a probability of 0.
    """
    cdef Py_ssize_t index, key, j
    memset(fit.cdf, 0, (fit.m + 1) * sizeof(double))
    for index in range(count):
        key = keys[index] - 1
        j = fit.closed[key]
        if j < fit.m:
            key += 1
            while fit.side[key] == ABSENT:
                key += 1
        # Without a left end ahead of the next right end, the last interval to have ended serves.
        j -= j == fit.m or (fit.side[key] == RIGHT and key != fit.closing[j])
        fit.cdf[j + 1] += masses[index]
    for j in range(fit.m):
        fit.cdf[j + 1] += fit.cdf[j]
    fit.cdf[fit.m] = 1


cdef double differentiate(Fit *fit) noexcept nogil:
    """Fill the slopes and curvatures in F, and return the largest breach of optimality.

    The derivative D in an interval's mass is at most 1 at the maximum, and 1 where it has mass.
    """
    cdef Py_ssize_t row, j, a, b
    cdef double inverse, term, derivative = 0, breach = 0
    memset(fit.slope, 0, (fit.m + 1) * sizeof(double))
    memset(fit.curvature, 0, (fit.m + 1) * sizeof(double))
    for row in range(fit.rows):
        a, b = fit.start[row], fit.stop[row]
        fit.inverse[row] = inverse = 1 / (fit.cdf[b] - fit.cdf[a])
        term = fit.weight[row] * inverse
        fit.slope[b] += term
        fit.slope[a] -= term
        fit.curvature[b] += term * inverse
        fit.curvature[a] += term * inverse
    for j in range(fit.m):
        derivative -= fit.slope[j]
        # F's own rounding limits how well a small probability is known.
        breach = max(
            breach,
            (fabs(derivative - 1) if fit.cdf[j + 1] > fit.cdf[j] else derivative - 1)
            - 1e-15 * max(fit.curvature[j], fit.curvature[j + 1]),
        )
    return breach


cdef void em_step(Fit *fit) noexcept nogil:
    cdef Py_ssize_t j
    cdef double derivative = 0
    fit.trial[0] = 0
    for j in range(fit.m):
        derivative -= fit.slope[j]
        fit.trial[j + 1] = (
            fit.trial[j] + max(derivative, 0.0) * (fit.cdf[j + 1] - fit.cdf[j])
        )
    for j in range(fit.m + 1):
        fit.cdf[j] = fit.trial[j] / fit.trial[fit.m]


cdef void minorant_step(Fit *fit) noexcept nogil:
    """A Newton step with the Hessian's diagonal, made monotone, and halved until it gains."""
    cdef Py_ssize_t j, blocks = 0, block, row, a, b, _
    cdef double total, weight, gain, change
    for j in range(1, fit.m):
        weight = fit.curvature[j]
        total = weight * fit.cdf[j] + fit.slope[j]
        while blocks and (
            fit.block_sum[blocks - 1] * weight >= total * fit.block_weight[blocks - 1]
        ):
            blocks -= 1
            total += fit.block_sum[blocks]
            weight += fit.block_weight[blocks]
        fit.block_sum[blocks], fit.block_weight[blocks] = total, weight
        fit.block_end[blocks] = j + 1
        blocks += 1
    fit.trial[0], fit.trial[fit.m], j = 0, 1, 1
    for block in range(blocks):
        total = min(max(fit.block_sum[block] / fit.block_weight[block], 0.0), 1.0)
        while j < fit.block_end[block]:
            fit.trial[j] = total
            j += 1
    for _ in range(20):
        gain = 0
        for row in range(fit.rows):
            a, b = fit.start[row], fit.stop[row]
            change = (fit.trial[b] - fit.cdf[b]) - (fit.trial[a] - fit.cdf[a])
            change /= fit.cdf[b] - fit.cdf[a]
            if change < -0.999:
                gain = -1
                break
            gain += fit.weight[row] * (
                change * (1 - change * (0.5 - change / 3))
                if fabs(change) < 1e-3 else log1p(change)
            )
        if gain >= 0:
            memcpy(fit.cdf, fit.trial, fit.m * sizeof(double))
            return
        for j in range(1, fit.m):
            fit.trial[j] = (fit.trial[j] + fit.cdf[j]) / 2


cdef bint improve(Fit *fit, int rounds) noexcept nogil:
    """Returns whether the optimality conditions hold."""
    cdef int _
    for _ in range(rounds):
        if differentiate(fit) <= TOLERANCE:
            return True
        minorant_step(fit)
        differentiate(fit)
        em_step(fit)
    return False


cdef inline double as_fraction(double level, double denominator, double margin) noexcept nogil:
    """The fraction with this denominator that is within `margin` of the level, or else the level.

    Where F is flat at exactly u, the iteration's error must not put a quantile one jump late.
    """
    cdef double fraction = rint(level * denominator) / denominator
    return fraction if fabs(level - fraction) < margin and 0 < fraction < 1 else level


cdef void write_jumps(
    const Fit *fit, const int64_t *column, double *latest, double *earliest
) noexcept nogil:
    cdef Py_ssize_t j, row
    cdef double below = 0, level, margin = TOLERANCE
    # A row's probability is at least its weight, so this margin cannot round it to 0.
    for row in range(fit.rows):
        margin = min(margin, fit.weight[row] / 4)
    for j in range(fit.m):
        if fit.cdf[j + 1] > fit.cdf[j]:
            # Four decimals, or halves to tenths, whose least common denominator is 2520.
            level = as_fraction(as_fraction(fit.cdf[j + 1], 10_000, margin), 2520, margin)
            level = max(below, level)
            latest[column[fit.closing[j]]] = earliest[column[fit.opening[j]]] = level - below
            below = level


def turnbull(
    const int64_t[::1] low, const int64_t[::1] high, const int64_t[::1] column,
    const double[:, ::1] counts, const int64_t[::1] near_keys, const double[::1] near_masses,
    double[:, ::1] latest, double[:, ::1] earliest, Py_ssize_t max_rounds,
):
    cdef Py_ssize_t rows = low.shape[0], keys = column.shape[0]
    cdef Py_ssize_t curve, j, rounds, failures = 0, near = near_keys.shape[0]
    cdef int batch = max(1, min(max_rounds, 1000000 // rows))
    cdef double[:, ::1] space = np.empty((19, rows + 2))  # there are at most `rows` intervals
    cdef int64_t[:, ::1] of_keys = np.empty((2, keys), np.int64)
    cdef double[::1] band = np.empty(MAX_ENTRIES * rows)
    cdef Newton system
    cdef Fit fit
    cdef bint converged
    fit.start, fit.stop = <int64_t *>&space[0, 0], <int64_t *>&space[1, 0]
    fit.side, fit.closed = &of_keys[0, 0], &of_keys[1, 0]
    fit.opening, fit.closing = <int64_t *>&space[4, 0], <int64_t *>&space[5, 0]
    fit.block_end, fit.weight, fit.inverse = <int64_t *>&space[6, 0], &space[7, 0], &space[8, 0]
    fit.cdf, fit.trial, fit.slope = &space[9, 0], &space[10, 0], &space[11, 0]
    fit.curvature, fit.block_sum, fit.block_weight = &space[12, 0], &space[13, 0], &space[14, 0]
    system.blocks.first, system.blocks.level = fit.block_end, fit.block_sum
    system.blocks.weight, system.band, system.step = fit.block_weight, &band[0], &space[15, 0]
    system.furthest, system.block_of = <int64_t *>&space[16, 0], <int64_t *>&space[17, 0]
    system.end, system.origin = <int64_t *>&space[2, 0], <int64_t *>&space[3, 0]
    with nogil:
        for curve in range(counts.shape[0]):
            prepare(&fit, &low[0], &high[0], &counts[curve, 0], rows, keys)
            converged, rounds = False, 0
            if near:
                carry_over(&fit, &near_keys[0], &near_masses[0], near)
                converged = newton(&fit, &system)
            for j in range(0 if converged else fit.m + 1):
                fit.cdf[j] = <double>j / fit.m
            while not converged and rounds < max_rounds:
                with gil:
                    PyErr_CheckSignals()
                converged = improve(&fit, batch)
                rounds += batch
            if converged and not near:
                polish(&fit, &system, &space[18, 0])
            failures += not converged
            write_jumps(&fit, &column[0], &latest[curve, 0], &earliest[curve, 0])
    return failures
