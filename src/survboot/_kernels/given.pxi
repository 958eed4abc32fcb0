# Between arrays with a row for each replicate and the scan's, which have a lane for each.

cdef inline const double *given_replicate(const Source *source, Py_ssize_t index) noexcept nogil:
    return source.table + min(index, source.stop - 1) * source.units  # spare lanes repeat the last


cdef void gather_given(
    const Source *source, Py_ssize_t first, Py_ssize_t lanes, Py_ssize_t start, Py_ssize_t size,
    double *mass,
) noexcept nogil:
    """Put `size` columns on the rows from 0 on, or on their own rows if the source says which."""
    cdef const double *replicates[WIDTH]
    cdef vdouble block[WIDTH]
    cdef const int64_t *row_of = source.row_of_unit
    cdef Py_ssize_t lane, column, row, k, whole = size - size % WIDTH
    for lane from 0 <= lane < lanes by WIDTH:
        for k in range(WIDTH):
            replicates[k] = given_replicate(source, first + lane + k) + start
        for column from 0 <= column < whole by WIDTH:
            for k in range(WIDTH):
                block[k] = load(replicates[k] + column)
            transpose(block)
            for k in range(WIDTH):
                row = row_of[column + k] if row_of else column + k
                if row >= 0:
                    store(mass + row * lanes + lane, block[k])
        for column in range(whole, size):
            row = row_of[column] if row_of else column
            for k in range(WIDTH if row >= 0 else 0):
                mass[row * lanes + lane + k] = replicates[k][column]


cdef void stream_given(const Source *source, Py_ssize_t first, Scan *scan) noexcept nogil:
    """For whole counts, which are on the rows themselves."""
    cdef Py_ssize_t row, lane, size
    cdef const double *counts
    cdef double total = 0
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


cdef inline specialised export_lanes(
    const Source *source, const Panel *panel, const double *stored, Py_ssize_t stride,
    Py_ssize_t lane, Py_ssize_t count, double *out, bint as_integers,
) noexcept nogil:
    """Write out[count][rows] for up to WIDTH lanes of a panel, or else of stored[rows][stride]."""
    cdef vdouble block[WIDTH]
    cdef double last[WIDTH]
    cdef Py_ssize_t row, k, rows = source.rows
    cdef double *target
    for row from 0 <= row < rows by WIDTH:
        for k in range(WIDTH):
            if stored:
                block[k] = load(stored + min(row + k, rows - 1) * stride + lane)
            else:
                row_masses(source, panel, NULL, min(row + k, rows - 1), lane, 1, block + k)
        transpose(block)
        for k in range(WIDTH):
            target = out + k * rows + row if k < count and row + WIDTH <= rows else last
            if as_integers:
                store_integers(target, block[k])
            else:
                store(target, block[k])
            if unlikely(k < count and row + WIDTH > rows):
                memcpy(out + k * rows + row, last, (rows - row) * sizeof(double))
