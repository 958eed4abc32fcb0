# The curves of left-censored resamples. F is the product limit of the rows taken from the top
# down. What it leaves below the lowest row may lie anywhere from 0 to a resample's lowest limit, so
# there is an earliest curve and a latest one. Both have a row of their own at time 0.

cdef bint keep_curves(Reader *reader, const Chunk *chunk) noexcept nogil:
    """Store 1 - F downward from reader.state, which is the place of the top row's."""
    cdef Py_ssize_t row, lane, lanes = chunk.lanes
    cdef double *target = reader.state - chunk.first * lanes
    for row in range(chunk.size + 1):
        for lane from 0 <= lane < lanes by WIDTH:
            store(target - row * lanes + lane, splat(1) - load(chunk.survival + row * lanes + lane))
    return False


cdef void read_curves(Scan *scan, Py_ssize_t lanes, const double *curves) noexcept nogil:
    """Show the readers curves[rows + 1][lanes]."""
    cdef Py_ssize_t start, size, at
    begin_panel(scan, lanes)
    for start from 0 <= start < scan.rows by CHUNK:
        size = min(CHUNK, scan.rows - start)
        if scan.needs_mass:
            for at from 0 <= at < size * lanes by WIDTH:
                store(scan.mass + at, load(curves + at) - load(curves + at + lanes))
        if show_curves(scan, size, scan.mass, curves):
            break
        curves += size * lanes
    end_panel(scan)


cdef void postpone(
    const Panel *panel, Py_ssize_t offset, Py_ssize_t lanes, double *curves
) noexcept nogil:
    """Turn the earliest curves into the latest, which stay at 1 up to the lowest row drawn."""
    cdef Py_ssize_t lane, row
    cdef vdouble seen
    cdef double *curve
    for lane from 0 <= lane < lanes by WIDTH:
        seen, row = splat(0), 0
        while count_greater(seen, splat(0)) < WIDTH:
            curve = curves + (row + 1) * lanes + lane
            store(curve, if_greater(seen, splat(0), load(curve), splat(1)))
            seen = seen + unit_counts(panel, row, offset + lane)
            row += 1
