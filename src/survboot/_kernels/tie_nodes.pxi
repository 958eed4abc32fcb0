# Efron's sum over the deaths of a tie, in a number of terms that grows as their logarithm.
# It needs buffers.pxi.

from libc.stdint cimport int64_t

import numpy as np

cdef enum:
    POINTS = 8  # of a Gauss rule
    DIRECT = 4 * POINTS - 1  # the largest tie whose nodes are just 1, ..., d
    OCTAVES = 64
    MAX_NODES = 2 * POINTS * (OCTAVES + 2)  # of one tie

cdef double offsets[OCTAVES][POINTS]
cdef double multiples[OCTAVES][POINTS]


cdef tabulate_rules():
    """Gauss's rule for a sum over 1, ..., 2^octave, from the recurrence of Gram's polynomials."""
    k, sizes = np.arange(1, POINTS), np.exp2(np.arange(OCTAVES).clip(3))[:, None]
    jacobi = np.zeros((OCTAVES, POINTS, POINTS))
    jacobi[:, k, k - 1] = k / 2 * np.sqrt((1 - np.square(k / sizes)) / (4 * k * k - 1))
    roots, vectors = np.linalg.eigh(jacobi)
    places, weights = sizes * (roots + 0.5) + 0.5, sizes * np.square(vectors[:, 0])
    memcpy(offsets, address(places), sizeof(offsets))
    memcpy(multiples, address(weights), sizeof(multiples))


tabulate_rules()


cdef Py_ssize_t place_nodes(
    int64_t deaths, double *place, double *multiple, Py_ssize_t stride
) noexcept nogil:
    """Nodes that stand for j = 1, ..., deaths in a sum of terms, in O(log deaths).

    A term's pole lies at j <= 0. No block is longer than its distance from there, so Gauss's rule
    is good to about 1e-12 on each.
    """
    cdef int64_t done = 0
    cdef Py_ssize_t count = 0, octave, point
    while done < deaths:
        if done < 2 * POINTS or deaths - done < 2 * POINTS:
            done += 1
            place[count * stride], multiple[count * stride] = done, 1
            count += 1
            continue
        octave = 4
        while min(done, deaths - done) >> (octave + 1):
            octave += 1
        for point in range(POINTS):
            place[count * stride] = done + offsets[octave][point]
            multiple[count * stride] = multiples[octave][point]
            count += 1
        done += <int64_t>1 << octave
    return count


cdef Py_ssize_t large_tie_nodes(
    const double *deaths, double *place, double *multiple
) noexcept nogil:
    cdef Py_ssize_t counts[LANES]
    cdef Py_ssize_t lane, node, most = 0
    for lane in range(WIDTH):
        counts[lane] = place_nodes(<int64_t>deaths[lane], place + lane, multiple + lane, WIDTH)
        most = max(most, counts[lane])
    for lane in range(WIDTH):
        for node in range(counts[lane], most):
            place[node * WIDTH + lane], multiple[node * WIDTH + lane] = 1, 0
    return most
