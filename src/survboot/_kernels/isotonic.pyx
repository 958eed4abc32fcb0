"""Pool adjacent violators: the increasing fit to the shares positives / totals."""

import numpy as np

cdef object empty = np.empty


cdef Py_ssize_t pool(
    const double *positives, const double *totals, Py_ssize_t size,
    double *block_positives, double *block_totals, double *block_ends,
) noexcept nogil:
    """The blocks so far have strictly increasing shares; they are compared without dividing."""
    cdef Py_ssize_t blocks = 0, row = 0
    cdef double some, total
    while row < size:
        some, total = positives[row], totals[row]
        row += 1
        while True:
            while row < size and some * totals[row] >= positives[row] * total:
                some += positives[row]
                total += totals[row]
                row += 1
            if blocks == 0 or block_positives[blocks - 1] * total < some * block_totals[blocks - 1]:
                break
            blocks -= 1
            some += block_positives[blocks]
            total += block_totals[blocks]
        block_positives[blocks], block_totals[blocks], block_ends[blocks] = some, total, row
        blocks += 1
    return blocks


def pava(const double[::1] positives, const double[::1] totals):
    cdef Py_ssize_t size = totals.shape[0], blocks = 0
    result = empty((3, size))
    cdef double[:, ::1] out = result
    if size:
        with nogil:
            blocks = pool(&positives[0], &totals[0], size, &out[0, 0], &out[1, 0], &out[2, 0])
    return result[:, :blocks].copy()


def pava_jumps(const double[:, ::1] positives, const double[::1] totals):
    cdef Py_ssize_t size = totals.shape[0], curve, block, start
    result = np.zeros((positives.shape[0], size + 1))
    cdef double[:, ::1] jumps = result, work = empty((3, size))
    cdef double level, share
    with nogil:
        for curve in range(positives.shape[0]):
            level, start = 0, 0
            for block in range(
                pool(&positives[curve, 0], &totals[0], size, &work[0, 0], &work[1, 0], &work[2, 0])
            ):
                share = work[0, block] / work[1, block]
                jumps[curve, start] = share - level
                level, start = share, <Py_ssize_t>work[2, block]
            jumps[curve, size] = 1 - level
    return result
