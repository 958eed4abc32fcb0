# Transposing between NumPy's arrays, with a row for each replicate, and the scan's, with a lane.

cdef enum:
    AHEAD = 512      # doubles that are fetched before they are read
    TILE_ROWS = 256  # rows whose bytes are transposed at once


cdef bint fit_weights(const double *weights, Py_ssize_t size, double limit) noexcept nogil:
    """Whether the weights are finite, not negative and not all 0, and keep within `limit`.

    The largest must be from 1 / limit to limit, and at most limit times the least positive one.
    """
    cdef vdouble x, most = splat(0), least = splat(INFINITY), nothing = splat(0)
    cdef double spare[3][WIDTH]
    cdef double largest = 0, smallest = INFINITY, total = 0
    cdef Py_ssize_t index, whole = size - size % WIDTH
    fill(spare[0], 0, WIDTH)
    memcpy(spare[0], weights + whole, (size - whole) * sizeof(double))
    for index from 0 <= index <= whole by WIDTH:
        prefetch(weights + index + AHEAD)
        x = load(weights + index if index < whole else &spare[0][0])
        most = if_greater(x, most, x, most)
        least = smaller(if_greater(x, splat(0), x, splat(INFINITY)), least)
        nothing = nothing + if_greater(x, splat(0), splat(0), x)  # keeps what is negative or NaN
    store(spare[0], most)
    store(spare[1], least)
    store(spare[2], nothing)
    for index in range(WIDTH):
        largest, smallest = max(largest, spare[0][index]), min(smallest, spare[1][index])
        total += spare[2][index]
    return total == 0 and 1 / limit <= largest <= limit and largest <= smallest * limit


def first_unfit_weights(const double[:, ::1] weights, double limit):
    cdef Py_ssize_t row = 0
    with nogil:
        while row < weights.shape[0] and fit_weights(&weights[row, 0], weights.shape[1], limit):
            row += 1
    return row if row < weights.shape[0] else -1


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


cdef inline void widen_to_integers(
    int64_t *target, const uint8_t *counts, Py_ssize_t size
) noexcept nogil:
    """The first and last stores overlap the others, so that those can be aligned."""
    cdef Py_ssize_t at, aligned = WIDTH - <uintptr_t>target // 8 % WIDTH
    if size < WIDTH:
        for at in range(size):
            target[at] = counts[at]
        return
    store_integers(target, widen(counts))
    for at from aligned <= at < size - WIDTH by WIDTH:
        store_integers(target + at, widen(counts + at))
    store_integers(target + size - WIDTH, widen(counts + size - WIDTH))


cdef void export_bytes(
    const Source *source, const Panel *panel, Py_ssize_t first_lane, Py_ssize_t count, int64_t *out
) noexcept nogil:
    """Write out[count][rows] for a panel whose counts are all bytes, transposing the bytes."""
    cdef uint8_t tile[GROUP][TILE_ROWS]
    cdef const uint8_t *sources[16]
    cdef Py_ssize_t start, size, row, k, lane, rows = source.rows
    for start from 0 <= start < rows by TILE_ROWS:
        size = min(TILE_ROWS, rows - start)
        for row from 0 <= row < size by 16:
            for k in range(16):
                sources[k] = panel.bytes + unit_of(source, min(start + row + k, rows - 1)) * GROUP
            transpose_bytes(sources, &tile[0][row], TILE_ROWS)
        for lane in range(count):
            widen_to_integers(out + lane * rows + start, tile[first_lane + lane], size)
