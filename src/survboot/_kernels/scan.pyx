"""Resample, form Kaplan-Meier curves and read them, with replicates in vector lanes.

The parts are included rather than imported, so that each instruction set gets its own copy.
"""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.float cimport DBL_EPSILON
from libc.math cimport (
    INFINITY, M_LN2, M_PI, NAN, copysign, exp, fabs, floor, frexp, ldexp, lgamma, log, log1p, pow,
    sqrt,
)
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t, uintptr_t
from libc.string cimport memcpy, memset

import numpy as np

cdef object empty = np.empty

cdef extern from *:
    int leading_zeros "__builtin_clzll"(uint64_t x) nogil
    int trailing_zeros "__builtin_ctzll"(uint64_t x) nogil
    bint unlikely(bint condition) nogil

cdef enum:
    CHUNK = 16  # rows scanned at a time: their masses, risk sets and curves fit in L1
    BATCH = 32  # subjects drawn at a time for an octet of replicates

include "lanes.pxi"
include "streams.pxi"

cdef enum Law:
    MULTINOMIAL
    DIRICHLET
    PAIRED
    WEIRD
    GIVEN

cdef struct Source:
    Law law
    Py_ssize_t rows
    Key key
    const int64_t *ends
    int64_t draws
    const double *table  # what the law needs; for GIVEN, counts[replicates][rows]
    const int32_t *guides
    const int32_t *choices
    Py_ssize_t cells
    Py_ssize_t start
    Py_ssize_t stop

include "readers.pxi"
include "product_limit.pxi"
include "multinomial.pxi"
include "dirichlet.pxi"
include "paired.pxi"
include "weird.pxi"
include "lifetimes.pxi"
include "bernoulli.pxi"
include "batch.pxi"
include "ties.pxi"


cdef inline const double *given_replicate(const Source *source, Py_ssize_t index) noexcept nogil:
    return source.table + min(index, source.stop - 1) * source.rows  # spare lanes repeat the last


cdef void gather_given(
    const Source *source, Py_ssize_t first, Py_ssize_t lanes, Py_ssize_t start, Py_ssize_t size,
    double *mass,
) noexcept nogil:
    cdef Py_ssize_t row, lane
    for row in range(size):
        for lane in range(lanes):
            mass[row * lanes + lane] = given_replicate(source, first + lane)[start + row]


cdef void store_masses(
    const Source *source, Py_ssize_t first, Py_ssize_t lanes, double *mass
) noexcept nogil:
    if source.law == MULTINOMIAL:
        draw_multinomial(source, first, lanes, NULL, mass)
    elif source.law == DIRICHLET:
        draw_dirichlet(source, first, lanes, mass)
    elif source.law == PAIRED:
        store_paired(source, first, lanes, mass)
    elif source.law == WEIRD:
        draw_weird(source, first, lanes, mass)
    else:
        gather_given(source, first, lanes, 0, source.rows, mass)


cdef void stream_counts(const Source *source, Py_ssize_t first, Scan *scan) noexcept nogil:
    cdef Py_ssize_t row, lane, size
    cdef const double *counts
    cdef double total = 0
    if source.law == MULTINOMIAL:
        draw_multinomial(source, first, scan.lanes, scan, NULL)
        return
    if source.law == PAIRED:
        stream_paired(source, first, scan)
        return
    for lane in range(scan.lanes):
        if first + lane < source.stop:
            counts, total = given_replicate(source, first + lane), 0
            for row in range(source.rows):
                total += counts[row]
        scan.undrawn[lane] = total
    for row from 0 <= row < source.rows by CHUNK:
        size = min(CHUNK, source.rows - row)
        gather_given(source, first, scan.lanes, row, size, scan.mass)
        if advance_by_counts(scan, size, scan.mass):
            break


cdef inline Py_ssize_t whole_octets(Py_ssize_t count) noexcept nogil:
    return (count + OCTET - 1) // OCTET * OCTET


cdef inline Py_ssize_t whole_groups(Py_ssize_t count) noexcept nogil:
    return (count + GROUP - 1) // GROUP * GROUP


cdef inline Py_ssize_t next_lanes(
    const Source *source, Py_ssize_t first, Py_ssize_t panel
) noexcept nogil:
    return min(panel, GROUP - first % GROUP, whole_octets(source.stop - first))


cdef inline double *cache_aligned(void *memory) noexcept nogil:
    return <double *>((<uintptr_t>memory + 63) // 64 * 64)


cdef void *allocate(size_t size) except NULL:
    cdef void *memory = PyMem_Malloc(size + 64)
    if memory == NULL:
        raise MemoryError()
    return memory


cdef tuple prepare_reader(
    Reader *reader, Scan *scan, Kind kind, const double[::1] arguments, double option,
    double tie_tolerance, Py_ssize_t replicates,
):
    """Set a reader up, and return the arrays for its values and errors."""
    cdef Py_ssize_t slots = arguments.shape[0]
    cdef bint has_error = scan.errors
    cdef double largest = scan.time[scan.rows - 1]
    cdef int exponent
    reader.arguments, reader.size = &arguments[0], slots
    reader.stride, reader.first = whole_octets(replicates), 0
    reader.option = option
    if kind == SURVIVAL or kind == FINAL:
        reader.read, reader.tolerance = read_survival, tie_tolerance
    elif kind == AREA:
        reader.read = read_area
    elif kind == EXPECTATION:
        reader.read, slots, largest = read_expectation, 1, raised(largest, arguments[0])
    elif kind == QUANTILE_AREA:
        reader.read, slots = read_quantile_area, slots // reader.stride
    elif kind == ORDER_SUM:
        reader.read, slots, has_error = read_order_sum, 1, False
    elif kind == LOWER or kind == UPPER:
        reader.read, has_error = read_quantile, False
        reader.tolerance = quantile_tolerance(scan.rows) * (1 if kind == LOWER else -1)
    elif kind == ENDS:
        reader.read, slots, has_error = read_ends, 3, False
    else:
        raise ValueError(f"no reader answers queries of kind {kind}")
    scan.needs_mass |= kind == EXPECTATION or kind == ORDER_SUM or kind == ENDS
    frexp(largest, &exponent)
    reader.unit = ldexp(0.5, exponent)

    value = empty((slots, reader.stride))
    error = empty((slots, reader.stride)) if has_error else None
    cdef double[:, ::1] view = value
    reader.value = &view[0, 0]
    if has_error:
        view = error
    reader.error = &view[0, 0]
    if reader.stride == replicates:
        return value, error
    return value[:, :replicates], error[:, :replicates] if has_error else None


cdef void *allocate_scan(Scan *scan, Py_ssize_t cells, Py_ssize_t readers) except NULL:
    """Give a scan its work space, with `cells` for masses; the caller frees what is returned."""
    cdef Py_ssize_t curve = (CHUNK + 1) * GROUP, index
    cdef void *memory = allocate(
        (2 * cells + 2 * curve + 3 * GROUP * (1 + readers)) * sizeof(double)
        + readers * sizeof(Reader)
    )
    scan.mass = cache_aligned(memory)
    scan.remaining = scan.mass + cells
    scan.survival = scan.remaining + cells
    scan.undrawn = scan.survival + curve
    scan.share = scan.undrawn + GROUP
    scan.per_subject = scan.share + GROUP
    scan.greenwood = scan.per_subject + GROUP
    scan.readers = <Reader *>(scan.greenwood + curve + 3 * GROUP * readers)
    scan.reader_count = readers
    for index in range(readers):
        scan.readers[index].state = scan.greenwood + curve + 3 * GROUP * index
    return memory


cdef list prepare_readers(Scan *scan, queries, double tie_tolerance, Py_ssize_t replicates):
    cdef Py_ssize_t index
    scan.needs_mass = scan.errors
    return [
        prepare_reader(
            &scan.readers[index], scan, kind, arguments, option, tie_tolerance, replicates
        )
        for index, (kind, arguments, option) in enumerate(queries)
    ]


cdef class Masses:
    """What replicates start to stop - 1 put on each row of a sample; 8 divides start."""

    cdef Source source
    cdef bint fractional
    cdef object owner  # keeps alive the array that `source` points into

    cdef Py_ssize_t stored_panel(self) noexcept:
        # Dirichlet panels are kept in L2. A narrow multinomial panel redraws its whole
        # group, so those are narrowed only to bound memory.
        cdef Py_ssize_t cells = 1 << (21 if self.source.law == MULTINOMIAL else 14)
        cdef Py_ssize_t panel = GROUP
        while panel > OCTET and panel * self.source.rows > cells:
            panel //= 2
        return min(panel, whole_octets(self.source.stop - self.source.start))

    def to_array(self):
        cdef const Source *source = &self.source
        cdef Py_ssize_t first = source.start, lanes, lane, row, panel = self.stored_panel()
        result = empty((source.stop - first, source.rows))
        cdef double[:, ::1] out = result
        cdef void *memory = allocate(panel * source.rows * sizeof(double))
        cdef double *mass = cache_aligned(memory)
        with nogil:
            while first < source.stop:
                lanes = next_lanes(source, first, panel)
                store_masses(source, first, lanes, mass)
                for row in range(source.rows):
                    for lane in range(min(lanes, source.stop - first)):
                        out[first - source.start + lane, row] = mass[row * lanes + lane]
                first += lanes
        PyMem_Free(memory)
        return result

    def read(self, layout, queries, bint errors):
        cdef const Source *source = &self.source
        cdef const double[::1] time, weights
        cdef const uint8_t[::1] event
        cdef const int64_t[::1] joins_at, join_order, cause
        cdef double tie_tolerance
        cdef Scan scan
        time, event, weights, joins_at, join_order, cause, scan.subjects, tie_tolerance = layout
        if time.shape[0] != source.rows:
            raise ValueError("the masses and the sample differ in their number of rows")
        scan.rows, scan.time, scan.event = source.rows, &time[0], &event[0]
        scan.weights, scan.joins_at, scan.join_order = NULL, NULL, NULL
        if weights is not None:
            scan.weights = &weights[0]
        if joins_at is not None:
            scan.joins_at, scan.join_order = &joins_at[0], &join_order[0]
        scan.errors = errors

        scan.rescale = source.law == DIRICHLET or self.fractional or weights is not None
        cdef bint streaming = not scan.rescale and joins_at is None and source.law != WEIRD
        if source.law == PAIRED:
            streaming = scan.subjects <= 255
        cdef Py_ssize_t panel = GROUP if streaming else self.stored_panel()
        cdef Py_ssize_t cells = (CHUNK if streaming else source.rows) * panel
        cdef Py_ssize_t lanes, first = source.start
        cdef void *memory = allocate_scan(&scan, cells, len(queries))
        try:
            results = prepare_readers(&scan, queries, tie_tolerance, source.stop - first)
            with nogil:
                while first < source.stop:
                    lanes = next_lanes(source, first, panel)
                    begin_panel(&scan, lanes)
                    if streaming:
                        stream_counts(source, first, &scan)
                    else:
                        store_masses(source, first, lanes, scan.mass)
                        scan_stored(&scan)
                    end_panel(&scan)
                    first += lanes
        finally:
            PyMem_Free(memory)
        return results


cdef Masses random_masses(
    Law law, const int64_t[::1] ends, tuple key, uint64_t substream,
    Py_ssize_t start, Py_ssize_t stop,
):
    if start % OCTET or not 0 <= start < stop:
        raise ValueError("a block must start at a multiple of 8 and hold a replicate")
    cdef Masses masses = Masses.__new__(Masses)
    masses.owner = ends.base
    masses.source.law, masses.source.key = law, make_key(key, substream)
    masses.source.ends, masses.source.rows = &ends[0], ends.shape[0]
    masses.source.start, masses.source.stop = start, stop
    return masses


def multinomial(ends, draws, key, substream, start, stop):
    cdef Masses masses = random_masses(MULTINOMIAL, ends, key, substream, start, stop)
    masses.source.draws = draws
    return masses


def dirichlet(ends, key, substream, start, stop):
    return random_masses(DIRICHLET, ends, key, substream, start, stop)


def paired(
    ends, const double[:, ::1] table, const int32_t[:, ::1] guides,
    const int32_t[::1] choices, key, substream, start, stop,
):
    cdef Masses masses = random_masses(PAIRED, ends, key, substream, start, stop)
    masses.owner = ends, table.base, guides.base
    masses.source.table, masses.source.guides = &table[0, 0], &guides[0, 0]
    masses.source.cells = guides.shape[1]
    if choices is not None:
        masses.owner += (choices.base,)
        masses.source.choices = &choices[0]
    return masses


def weird(ends, const double[:, ::1] table, key, substream, start, stop):
    cdef Masses masses = random_masses(WEIRD, ends, key, substream, start, stop)
    masses.owner, masses.source.table = (ends, table.base), &table[0, 0]
    return masses


def given(const double[:, ::1] values, bint whole):
    cdef Masses masses = Masses.__new__(Masses)
    masses.owner, masses.fractional = values.base, not whole
    masses.source.law, masses.source.table = GIVEN, &values[0, 0]
    masses.source.stop, masses.source.rows = values.shape[0], values.shape[1]
    return masses


def raw_words(tuple key, uint64_t substream, uint64_t first, Py_ssize_t count):
    cdef Key mixed = make_key(key, substream)
    cdef Streams streams
    cdef Bits bits
    cdef Py_ssize_t index, word
    result = empty((count, OCTET), dtype=np.uint64)
    cdef uint64_t[:, ::1] out = result
    seed_streams(&streams, &mixed, first)
    for index in range(count):
        bits = next_bits(&streams)
        for word in range(OCTET):
            out[index, word] = (<uint64_t *>&bits)[word]
    return result
