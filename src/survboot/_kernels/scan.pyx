"""Resample, form Kaplan-Meier curves and read them, with replicates in vector lanes.

The parts are included rather than imported, so that each instruction set gets its own copy.
"""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.float cimport DBL_EPSILON
from libc.math cimport (
    INFINITY, M_LN2, M_PI, NAN, copysign, exp, fabs, floor, frexp, ldexp, lgamma, log, log1p, pow,
    sqrt,
)
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t, uintptr_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset

from survboot._kernels.lanes cimport *
from survboot._kernels.structs cimport *

import numpy as np

include "pauses.pxi"


cdef object empty = np.empty

cdef extern from *:
    int leading_zeros "__builtin_clzll"(uint64_t x) nogil
    int trailing_zeros "__builtin_ctzll"(uint64_t x) nogil
    void prefetch "__builtin_prefetch"(const void *address) nogil
    bint unlikely(bint condition) nogil

cdef enum:
    STORED_CELLS = 1 << 14  # masses that are stored at once, to stay in L2
    SMALL_TOTAL = 1 << 28   # the limit of `over_count`


cdef inline Py_ssize_t whole_octets(Py_ssize_t count) noexcept nogil:
    return (count + OCTET - 1) // OCTET * OCTET


cdef inline Py_ssize_t whole_groups(Py_ssize_t count) noexcept nogil:
    return (count + GROUP - 1) // GROUP * GROUP


cdef inline double *cache_aligned(void *memory) noexcept nogil:
    return <double *>((<uintptr_t>memory + 63) // 64 * 64)


find_instructions()

include "streams.pxi"

# From masses to curves, and from curves to numbers.
include "readers.pxi"
include "incidence.pxi"
include "product_limit.pxi"
include "panel.pxi"
include "panel_scans.pxi"
include "left_censored.pxi"
include "workspace.pxi"

# Where masses come from.
include "multinomial.pxi"
include "dirichlet.pxi"
include "paired.pxi"
include "weird.pxi"
include "given.pxi"
include "ties.pxi"
include "masses.pxi"

# Resamples that are read in other ways.
include "lifetimes.pxi"
include "bernoulli.pxi"
include "batch.pxi"
