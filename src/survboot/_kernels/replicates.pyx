"""Seeds, and small summaries of replicates. Every call needs them, so overhead would show."""

from libc.math cimport INFINITY, NAN, fabs, frexp, hypot, isinf, ldexp, sqrt
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

import numpy as np

include "seed_words.pxi"


cdef inline bint all_finite(const double *values, Py_ssize_t size) noexcept nogil:
    # An exponent of all ones carries into the sign bit; integer operations vectorise.
    cdef uint64_t bits, carries = 0
    cdef Py_ssize_t index
    for index in range(size):
        memcpy(&bits, values + index, 8)
        carries |= (bits & 0x7FF0000000000000ULL) + 0x0010000000000000ULL
    return not carries >> 63


def count_undefined(const double[:, :] values, const uint8_t[:, :] flagged):
    cdef Py_ssize_t row, column, count, size = values.shape[1]
    cdef bint has_flags = flagged is not None
    counts = []
    for row in range(values.shape[0]):
        count = 0
        if has_flags or values.strides[1] != 8 or not all_finite(&values[row, 0], size):
            for column in range(size):
                if not fabs(values[row, column]) < INFINITY or (has_flags and flagged[row, column]):
                    count += 1
        counts.append(count)
    return counts


cdef inline double at_rank(
    const double *ordered, Py_ssize_t size, Py_ssize_t unordered, Py_ssize_t rank, bint upper
) noexcept nogil:
    """NaN, which sorts last, counts as lowest for a lower limit and as highest for an upper."""
    cdef Py_ssize_t index = min(max(rank, 1), size) - 1 - (0 if upper else unordered)
    if 0 <= index < size - unordered:
        return ordered[index]
    return INFINITY if upper else -INFINITY


cdef (double, double) power_sums(
    const double *values, Py_ssize_t size, double scale, double centre, bint squared
) noexcept nogil:
    """Of x = value * scale - centre: the sums of x and x^2, or of x^2 and x^4, pairwise."""
    cdef double x, a = 0, b = 0, c, d
    cdef Py_ssize_t index
    if size > 64:
        a, b = power_sums(values, size // 2, scale, centre, squared)
        c, d = power_sums(values + size // 2, size - size // 2, scale, centre, squared)
        return a + c, b + d
    for index in range(size):
        x = values[index] * scale - centre
        x = x * x if squared else x
        a += x
        b += x * x
    return a, b


cdef (double, double, double) moments(const double *values, Py_ssize_t size) noexcept nogil:
    """The mean, the standard deviation, and the standard deviation of that."""
    cdef double largest = 0, infinite = 0, scale, mean, squares, fourths, error, kurtosis
    cdef Py_ssize_t index
    cdef int exponent
    if size == 0:
        return NAN, INFINITY, INFINITY
    if not all_finite(values, size):
        for index in range(size):
            infinite += 0 if fabs(values[index]) < INFINITY else values[index]
        return infinite, INFINITY, INFINITY
    if size == 1:
        return values[0], INFINITY, INFINITY
    for index in range(size):
        largest = max(largest, fabs(values[index]))
    frexp(largest, &exponent)
    scale = ldexp(1, -min(max(exponent, -1000), 1000))  # so that powers stay in range
    # Measuring from a replicate makes a constant law exactly so.
    mean = values[0] * scale + power_sums(values, size, scale, values[0] * scale, False)[0] / size
    squares, fourths = power_sums(values, size, scale, mean, True)
    error = sqrt(squares / (size - 1)) / scale
    kurtosis = size * fourths / (squares * squares) if squares else 1
    return mean / scale, error, error * sqrt((kurtosis - (size - 3.0) / (size - 1)) / size) / 2


def summarise(
    const double[:, ::1] values, const double[:, ::1] ordered, Py_ssize_t low, Py_ssize_t high
):
    cdef Py_ssize_t row, size = values.shape[1], unordered
    cdef bint with_limits = ordered is not None
    cdef const double *sorted_row
    result = np.empty((5, values.shape[0]))
    cdef double[:, ::1] out = result
    with nogil:
        for row in range(values.shape[0]):
            out[0, row], out[1, row], out[2, row] = moments(&values[row, 0] if size else NULL, size)
            if with_limits:
                sorted_row, unordered = &ordered[row, 0], 0
                while unordered < size and not sorted_row[size - 1 - unordered] <= INFINITY:
                    unordered += 1
                out[3, row] = at_rank(sorted_row, size, unordered, low, False)
                out[4, row] = at_rank(sorted_row, size, unordered, high, True)
    return result


def order_statistic(
    const double[::1] ordered, Py_ssize_t unordered, Py_ssize_t rank, bint upper, double deviation
):
    # Another seed moves the rank by about `deviation`. Follow the ordered values through a
    # five-point law, Binomial(4, 1/2), whose variance is 1.
    cdef double[5] weights = [1 / 16.0, 4 / 16.0, 6 / 16.0, 4 / 16.0, 1 / 16.0]
    cdef double[5] values
    cdef Py_ssize_t size = ordered.shape[0], step = max(1, <Py_ssize_t>(deviation + 0.5))
    cdef Py_ssize_t point
    cdef const double *first = &ordered[0] if size else NULL
    cdef double mean = 0, spread = 0
    for point in range(5):
        values[point] = at_rank(first, size, unordered, rank + (point - 2) * step, upper)
    if values[0] == values[4]:
        return values[2], 0.0
    if isinf(values[0]) or isinf(values[4]):
        return values[2], INFINITY
    for point in range(5):
        mean += weights[point] * values[point]
    for point in range(5):
        spread = hypot(spread, sqrt(weights[point]) * (values[point] - mean))
    return values[2], spread * max(deviation, 1.0) / step


def weighted_moments(const double[::1] support, const double[::1] probabilities):
    cdef Py_ssize_t index, likeliest = 0, size = support.shape[0]
    cdef double infinite = 0, shift = 0, unit = 0, total = 0, distance
    for index in range(size):
        if probabilities[index] > probabilities[likeliest]:
            likeliest = index
        if probabilities[index] > 0 and isinf(support[index]):
            infinite += support[index]
    if infinite != 0:
        return infinite, INFINITY
    # Distances from the likeliest value lose nothing to a large offset.
    for index in range(size):
        if probabilities[index] > 0:
            distance = support[index] - support[likeliest]
            shift += probabilities[index] * distance
            unit = max(unit, fabs(distance) * sqrt(probabilities[index]))
    for index in range(size):
        if probabilities[index] > 0 and unit > 0:
            distance = (support[index] - support[likeliest] - shift) / unit
            total += probabilities[index] * distance * distance
    return support[likeliest] + shift, sqrt(total) * unit
