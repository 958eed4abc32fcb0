"""Listing every way to put n draws on some rows."""

from libc.stdint cimport int64_t

import numpy as np


def next_compositions(int64_t[::1] state, Py_ssize_t size):
    cdef Py_ssize_t rows = state.shape[0], index, row
    cdef int64_t moved
    result = np.empty((size, rows))
    cdef double[:, ::1] out = result
    with nogil:
        for index in range(size):
            for row in range(rows):
                out[index, row] = state[row]
            # Move one draw up from the first row that has any, and the others back to row 0.
            row = 0
            while state[row] == 0:
                row += 1
            moved, state[row] = state[row], 0
            state[0] = moved - 1
            state[(row + 1) % rows] += 1
    return result
