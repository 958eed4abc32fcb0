# NumPy's arrays as plain buffers and as vectors: memoryviews would be most of the time to compile.

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.string cimport memcpy, memset

from survboot._kernels.lanes cimport WIDTH, load, store, transpose, vdouble

cdef enum:
    LANES = 8  # the most that WIDTH can be


cdef void *address(array, Py_ssize_t itemsize=8) except? NULL:
    """Of a contiguous array, which the caller keeps alive; NULL for None."""
    if array is None:
        return NULL
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void *start = view.buf
    cdef Py_ssize_t size = view.itemsize
    PyBuffer_Release(&view)
    if size != itemsize:
        raise TypeError(f"the kernel needs an array of {itemsize}-byte numbers")
    return start


cdef inline void add_to(double *target, vdouble x) noexcept nogil:
    store(target, load(target) + x)


cdef inline void read_rows(
    const double *table, Py_ssize_t resamples, Py_ssize_t rows, Py_ssize_t first, Py_ssize_t row,
    vdouble *block,
) noexcept nogil:
    """Up to WIDTH rows of the resamples from `first` on; spare lanes repeat the last."""
    cdef double rest[LANES]
    cdef const double *source
    cdef Py_ssize_t lane
    for lane in range(WIDTH):
        source = table + min(first + lane, resamples - 1) * rows + row
        if row + WIDTH > rows:
            memset(rest, 0, sizeof(rest))
            source = <double *>memcpy(rest, source, (rows - row) * sizeof(double))
        block[lane] = load(source)
    transpose(block)
