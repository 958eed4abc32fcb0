"""Set-up and inversion for mixtures of uniform pieces and exponential tails."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport NAN, exp, log

import numpy as np


def flatten(const double[::1] left, const double[::1] right, const double[::1] mass):
    cdef Py_ssize_t size = left.shape[0], piece
    high, shares = np.array(right), np.array(mass)
    cdef double[::1] end = high, share = shares
    cdef double carried = 0
    for piece in range(size):
        share[piece] += carried
        carried = 0
        if piece + 1 < size and right[piece + 1] == right[piece] and left[piece + 1] < right[piece]:
            end[piece] = left[piece + 1]
            carried = share[piece] * ((right[piece] - end[piece]) / (right[piece] - left[piece]))
            share[piece] *= (end[piece] - left[piece]) / (right[piece] - left[piece])
    return high, shares


cdef inline (double, double) tail_sums(
    double t, Py_ssize_t begun, const double[:, ::1] tails
) noexcept nogil:
    """S(t) once `begun` tails have started, and its rate of fall times the first tail's scale."""
    cdef double total = 0, decay = 0, term
    cdef Py_ssize_t piece
    for piece in range(begun):
        term = tails[2, piece] * exp((tails[0, piece] - t) / tails[1, piece])
        total += term
        decay += term * (tails[1, 0] / tails[1, piece])
    for piece in range(begun, tails.shape[1]):
        total += tails[2, piece]
    return total, decay


cdef double tail_time(double level, const double[:, ::1] tails, double *at_start) noexcept nogil:
    """Solve sum of mass * exp(-(t - start)+ / scale) = level.

    Halving finds the last start before the root, with `at_start` keeping the sums there (0 until
    they are known). From that start the logarithm is convex, so Newton's steps never overshoot.
    """
    cdef Py_ssize_t begun = 1, high = tails.shape[1], middle
    cdef double t, total, decay, step
    while begun < high:
        middle = (begun + high) // 2
        if at_start[middle] == 0:
            at_start[middle] = tail_sums(tails[0, middle], middle, tails)[0]
        if at_start[middle] > level * (1 + 1e-14):
            begun = middle + 1
        else:
            high = middle
    t = tails[0, begun - 1]
    while True:
        total, decay = tail_sums(t, begun, tails)
        if total <= level * (1 + 1e-14):
            return t
        step = log(total / level) * total / decay * tails[1, 0]
        if begun < tails.shape[1] and not t + step < tails[0, begun]:
            return tails[0, begun]
        if step <= 1e-15 * t or not t + step < 1e308:
            return t + step
        t += step


def inverse_survival(
    const double[::1] levels, const double[::1] low, const double[::1] high,
    const double[::1] above, const double[:, ::1] tails,
):
    cdef Py_ssize_t size = low.shape[0], index, piece, span, half
    cdef double level, passed
    result = np.empty(levels.shape[0])
    cdef double[::1] out = result, at_start = np.zeros(tails.shape[1] + 1)
    with nogil:
        for index in range(levels.shape[0]):
            level = levels[index]
            if size == 0 or (level < above[size] and tails.shape[1]):
                out[index] = tail_time(max(level, 1e-300), tails, &at_start[0])
                if tails.shape[1] > 256 and index % 16 == 0:
                    with gil:
                        PyErr_CheckSignals()
                continue
            piece, span = 0, size  # the first piece with no more than `level` after it
            while span > 1:
                half = span // 2
                piece += half * (above[piece + half] > level)
                span -= half
            passed = (above[piece] - level) / (above[piece] - above[piece + 1])
            passed = passed if passed > 0 else 0
            out[index] = min(low[piece] + passed * (high[piece] - low[piece]), high[piece])
    return result


def alias_table(const double[::1] mass):
    cdef Py_ssize_t cells = mass.shape[0], short = 0, donor = 0, needy
    cuts, others = np.asarray(mass) * (cells / np.sum(mass)), np.arange(cells)
    cdef double[::1] cut = cuts
    cdef Py_ssize_t[::1] other = others
    # Vose's pairing in place: a donor that drops below 1 behind the sweep is served at once.
    while short < cells:
        needy = short
        short += 1
        while cut[needy] < 1:
            while donor < cells and cut[donor] < 1:
                donor += 1
            if donor == cells:  # short of 1 by rounding alone
                break
            other[needy] = donor
            cut[donor] -= 1 - cut[needy]
            if donor >= short:
                break
            needy = donor
    cuts[others == np.arange(cells)] = 1
    return cuts, others


def areas_after(const double[::1] low, const double[::1] high, const double[::1] above):
    cdef Py_ssize_t size = low.shape[0], piece
    result = np.empty(size)
    cdef double[::1] out = result
    cdef double total = 0
    for piece in range(size - 1, -1, -1):
        if piece + 1 < size:
            total += (low[piece + 1] - high[piece]) * above[piece + 1]
        total += (high[piece] - low[piece]) * (above[piece] / 2 + above[piece + 1] / 2)
        out[piece] = total
    return result


cdef inline (double, double) area_and_survival(
    const double[:, ::1] x, double t, Py_ssize_t *cursor
) noexcept nogil:
    """`cursor` moves down to the first piece that ends after t, so t must not rise."""
    cdef Py_ssize_t piece = cursor[0]
    while piece > 0 and x[1, piece - 1] > t:
        piece -= 1
    cursor[0] = piece
    if piece == x.shape[1]:
        return 0, 0
    cdef double past = t - x[0, piece], lost = 0
    if past > 0:
        lost = x[2, piece] * (past / (x[1, piece] - x[0, piece]))
    return x[4, piece] - past * (x[3, piece] - lost / 2), x[3, piece] - lost


def sum_survival(const double[:, ::1] x, const double[:, ::1] y, double z, double narrow):
    cdef Py_ssize_t piece, cursor = x.shape[1]
    cdef double total = 0, low, high, edge = NAN, before = 0, after = 0
    with nogil:
        for piece in range(y.shape[1]):
            low, high = y[0, piece], y[1, piece]
            if high - low > narrow:
                # Most pieces start where the last one ended.
                before = after if low == edge else area_and_survival(x, z - low, &cursor)[0]
                edge, after = high, area_and_survival(x, z - high, &cursor)[0]
                total += y[2, piece] * ((after - before) / (high - low))
            else:
                total += y[2, piece] * area_and_survival(x, z - (low / 2 + high / 2), &cursor)[1]
    return total
