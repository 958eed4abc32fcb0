"""Small summaries of replicates. Every call makes them, so NumPy's overhead would show."""

from libc.math cimport INFINITY, fabs, hypot, isinf, sqrt
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy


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


def order_statistic(
    const double[::1] ordered, Py_ssize_t unordered, Py_ssize_t rank, bint upper, double deviation
):
    # Another seed moves the rank by about `deviation`. Follow the ordered values through a
    # five-point law, Binomial(4, 1/2), whose variance is 1.
    cdef double[5] weights = [1 / 16.0, 4 / 16.0, 6 / 16.0, 4 / 16.0, 1 / 16.0]
    cdef double[5] values
    cdef Py_ssize_t size = ordered.shape[0], step = max(1, <Py_ssize_t>(deviation + 0.5))
    cdef Py_ssize_t point, index
    cdef double mean = 0, spread = 0
    for point in range(5):
        index = min(max(rank + (point - 2) * step, 1), size) - 1 - (0 if upper else unordered)
        if 0 <= index < size - unordered:
            values[point] = ordered[index]
        else:
            values[point] = INFINITY if upper else -INFINITY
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
