# Setting a scan up: its memory, and its readers with their outputs.

cdef class Workspace:
    """Owns the memory of one call, and hears of whatever went wrong without the interpreter."""

    cdef void *blocks[8]
    cdef int count
    cdef Panel panel
    cdef list interruptions

    def __dealloc__(self):
        free(self.panel.wide)
        while self.count:
            self.count -= 1
            PyMem_Free(self.blocks[self.count])

    cdef double *take(self, size_t size) except NULL:
        """`size` bytes at the start of a cache line."""
        cdef void *memory = PyMem_Malloc(size + 64)
        if memory == NULL:
            raise MemoryError()
        self.blocks[self.count] = memory
        self.count += 1
        return cache_aligned(memory)

    cdef Panel *take_panel(self, Py_ssize_t units) except NULL:
        open_panel(&self.panel, units, self.take(panel_size(units)))
        return &self.panel

    cdef void furnish(self, Scan *scan, Py_ssize_t cells, Py_ssize_t readers):
        """Give a scan its arrays, with `cells` for masses."""
        cdef Py_ssize_t curve = (CHUNK + 1) * GROUP, state = READER_STATE * GROUP, index
        scan.mass = self.take(
            (2 * cells + 2 * curve + 6 * GROUP + state * readers) * sizeof(double)
            + readers * sizeof(Reader)
        )
        scan.remaining = scan.mass + cells
        scan.survival = scan.remaining + cells
        scan.spread = scan.survival + curve
        scan.undrawn = scan.spread + curve
        scan.per_subject, scan.share = scan.undrawn + GROUP, scan.undrawn + 2 * GROUP
        scan.carried, scan.gain = scan.undrawn + 3 * GROUP, scan.undrawn + 4 * GROUP
        scan.fallen = scan.undrawn + 5 * GROUP
        fill(scan.undrawn, 0, 6 * GROUP)
        scan.readers = <Reader *>(scan.fallen + GROUP + state * readers)
        scan.reader_count = readers
        for index in range(readers):
            scan.readers[index].state = scan.fallen + GROUP + state * index
        if self.interruptions is None:
            self.interruptions = []
        scan.interruptions, scan.until_pause = <void *>self.interruptions, ROWS_BETWEEN_PAUSES

    cdef void check(self):
        if self.interruptions:
            raise self.interruptions[0]
        if self.panel.out_of_memory:
            raise MemoryError()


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
    reader.option, reader.slack = option, DBL_EPSILON
    if kind == SURVIVAL or kind == FINAL:
        reader.read, reader.tolerance = read_survival, tie_tolerance
    elif kind == AREA:
        reader.read = read_area
    elif kind == EXPECTATION:
        reader.read, slots, largest = read_expectation, 1, raised(largest, arguments[0])
    elif kind == QUANTILE_AREA:
        if slots % reader.stride:
            raise ValueError("this query needs a level for each lane")
        reader.read, slots = read_quantile_area, slots // reader.stride
    elif kind == ORDER_SUM:
        reader.read, slots, has_error = read_order_sum, 1, False
    elif kind == LOWER or kind == UPPER or kind == LINEAR:
        reader.read, reader.interpolates, has_error = read_quantile, kind == LINEAR, False
        reader.tolerance = quantile_tolerance(scan.rows) * (-1 if kind == UPPER else 1)
    elif kind == ENDS:
        reader.read, slots, has_error = read_ends, 3, False
    elif (kind == INCIDENCE or kind == TIME_LOST) and scan.cause:
        reader.read = read_incidence if kind == INCIDENCE else read_time_lost
        reader.tolerance = tie_tolerance
    else:
        raise ValueError(f"no reader answers queries of kind {kind}")
    scan.needs_mass |= kind == EXPECTATION or kind == ORDER_SUM or kind == ENDS
    frexp(largest, &exponent)
    reader.unit = ldexp(0.5, max(exponent, -1000))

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


cdef list prepare_readers(Scan *scan, queries, double tie_tolerance, Py_ssize_t replicates):
    cdef Py_ssize_t index
    return [
        prepare_reader(
            &scan.readers[index], scan, kind, arguments, option, tie_tolerance, replicates
        )
        for index, (kind, arguments, option) in enumerate(queries)
    ]
