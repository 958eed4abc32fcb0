# Scans of whole counts that had to be drawn first, because rows are not met in the order of the
# draws (strata, clusters, delayed entry) or the total at risk is not known (weights).
# `offset` is the place of the scan's first lane in the panel's group.

cdef enum Pass:
    TOTALS    # add the masses to scan.undrawn, from the last row back
    BACKWARD  # the same, and keep them with their risk sets
    FORWARD   # keep them with their risk sets, as subjects enter and leave


cdef inline specialised pass_bundle(
    const Source *source, const Panel *panel, Scan *scan, Py_ssize_t offset, Py_ssize_t lane,
    Py_ssize_t start, Py_ssize_t size, Pass kind, int vectors,
) noexcept nogil:
    cdef vdouble total[BUNDLE]
    cdef vdouble mass[BUNDLE]
    cdef Py_ssize_t index, row, joiner, at, lanes = scan.lanes
    cdef int v
    for v in range(vectors):
        total[v] = load(scan.undrawn + lane + v * WIDTH)
    for index in range(size):
        row = index if kind == FORWARD else size - 1 - index
        if kind == FORWARD:
            for joiner in range(scan.joined[start + row], scan.joined[start + row + 1]):
                row_masses(source, panel, NULL, scan.joiners[joiner], offset + lane, vectors, mass)
                for v in range(vectors):
                    total[v] = total[v] + mass[v]
        if kind == TOTALS and scan.splitter:  # weighted last, to round as in `scan_stored`
            row_masses(source, panel, NULL, start + row, offset + lane, vectors, mass)
            for v in range(vectors):
                mass[v] = mass[v] * splat(scan.weights[start + row])
        else:
            row_masses(source, panel, scan.weights, start + row, offset + lane, vectors, mass)
        for v in range(vectors):
            at = row * lanes + lane + v * WIDTH
            if kind == FORWARD:
                total[v] = total[v] - mass[v]
            if kind != TOTALS:
                store(scan.mass + at, mass[v])
                store(scan.remaining + at, total[v])
            if kind != FORWARD:
                total[v] = total[v] + mass[v]
    for v in range(vectors):
        store(scan.undrawn + lane + v * WIDTH, total[v])


cdef inline specialised pass_chunk(
    const Source *source, const Panel *panel, Scan *scan, Py_ssize_t offset, Py_ssize_t start,
    Pass kind,
) noexcept nogil:
    cdef Py_ssize_t lane = 0, size = min(CHUNK, scan.rows - start)
    # Copies that no store can change, so that their fields stay in registers.
    cdef Source own_source = source[0]
    cdef Panel own_panel = panel[0]
    cdef Scan own = scan[0]
    while lane + BUNDLE * WIDTH <= own.lanes:
        pass_bundle(&own_source, &own_panel, &own, offset, lane, start, size, kind, BUNDLE)
        lane += BUNDLE * WIDTH
    for lane from lane <= lane < own.lanes by WIDTH:
        pass_bundle(&own_source, &own_panel, &own, offset, lane, start, size, kind, 1)


cdef void find_totals(
    const Source *source, const Panel *panel, Scan *scan, Py_ssize_t offset, double *later
) noexcept nogil:
    """Also keep, in later[chunks][lanes] if there is one, the mass after each chunk."""
    cdef Py_ssize_t chunk
    fill(scan.undrawn, 0, scan.lanes)
    for chunk in range((scan.rows - 1) // CHUNK, -1, -1):
        if later:
            copy(later + chunk * scan.lanes, scan.undrawn, scan.lanes)
        pass_chunk(source, panel, scan, offset, chunk * CHUNK, TOTALS)


cdef inline void set_mean_masses(Scan *scan) noexcept nogil:
    """Each lane's mean mass per subject, from the totals that `find_totals` leaves."""
    cdef Py_ssize_t lane
    for lane from 0 <= lane < scan.lanes by WIDTH:
        store(scan.per_subject + lane, load(scan.undrawn + lane) / splat(scan.subjects))


cdef void scan_weighted(
    const Source *source, const Panel *panel, Scan *scan, Py_ssize_t offset, double *later
) noexcept nogil:
    cdef Py_ssize_t start
    find_totals(source, panel, scan, offset, later)
    set_mean_masses(scan)
    for start from 0 <= start < scan.rows by CHUNK:
        copy(scan.undrawn, later + start // CHUNK * scan.lanes, scan.lanes)
        pass_chunk(source, panel, scan, offset, start, BACKWARD)
        if advance(scan, min(CHUNK, scan.rows - start), scan.mass, scan.remaining):
            break


cdef void scan_entering(
    const Source *source, const Panel *panel, Scan *scan, Py_ssize_t offset
) noexcept nogil:
    """Whole counts add and subtract exactly, so the risk set can be carried forward."""
    cdef Py_ssize_t start
    fill(scan.undrawn, 0, scan.lanes)
    for start from 0 <= start < scan.rows by CHUNK:
        pass_chunk(source, panel, scan, offset, start, FORWARD)
        if advance(scan, min(CHUNK, scan.rows - start), scan.mass, scan.remaining):
            break


# With weights as well as delayed entry, adding and subtracting masses would leave rounding errors
# in the risk set. So each mass m is split in two. The coarse part (m + splitter) - splitter is a
# multiple of splitter * DBL_EPSILON, and any sum of such parts is exact. The fine part is the rest.
# Sums of fine parts are exact too, unless some weight is tiny. The risk set can then be carried
# forward as these two sums, and an empty one is exactly 0.

cdef double splitter_of(const Scan *scan, double most) noexcept nogil:
    """The power of two above `most`, or 0 if a weight is too small for exact fine sums."""
    cdef int exponent
    cdef Py_ssize_t row
    frexp(most, &exponent)
    cdef double splitter = ldexp(1, exponent)  # above any total, since no weight exceeds 1
    for row in range(scan.rows):
        if 0 < scan.weights[row] < scan.rows * splitter * DBL_EPSILON:
            return 0
    return splitter


cdef inline specialised pass_split_bundle(
    const Source *source, const Panel *panel, Scan *scan, Py_ssize_t offset, Py_ssize_t lane,
    Py_ssize_t start, double *fine_sums, int vectors,
) noexcept nogil:
    cdef vdouble coarse[BUNDLE]
    cdef vdouble fine[BUNDLE]
    cdef vdouble count[BUNDLE]
    cdef vdouble mass, weight, splitter = splat(scan.splitter), on_grid
    cdef Py_ssize_t row, joiner, at
    cdef int v
    for v in range(vectors):
        at = lane + v * WIDTH
        coarse[v], fine[v] = load(scan.undrawn + at), load(fine_sums + at)
    for row in range(start, min(start + CHUNK, scan.rows)):
        for joiner in range(scan.joined[row], scan.joined[row + 1]):
            row_masses(source, panel, NULL, scan.joiners[joiner], offset + lane, vectors, count)
            weight = splat(scan.weights[scan.joiners[joiner]])
            for v in range(vectors):
                mass = count[v] * weight
                on_grid = (mass + splitter) - splitter
                coarse[v], fine[v] = coarse[v] + on_grid, fine[v] + (mass - on_grid)
        row_masses(source, panel, NULL, row, offset + lane, vectors, count)
        weight = splat(scan.weights[row])
        for v in range(vectors):
            mass = count[v] * weight
            on_grid = (mass + splitter) - splitter
            coarse[v], fine[v] = coarse[v] - on_grid, fine[v] - (mass - on_grid)
            at = (row - start) * scan.lanes + lane + v * WIDTH
            store(scan.mass + at, mass)
            store(scan.remaining + at, coarse[v] + fine[v])
    for v in range(vectors):
        store(scan.undrawn + lane + v * WIDTH, coarse[v])
        store(fine_sums + lane + v * WIDTH, fine[v])


cdef void scan_weighted_entering(
    const Source *source, const Panel *panel, Scan *scan, Py_ssize_t offset
) noexcept nogil:
    cdef double fine_sums[GROUP]
    cdef Py_ssize_t start, lane
    cdef Source own_source = source[0]  # as in `pass_chunk`
    cdef Panel own_panel = panel[0]
    cdef Scan own = scan[0]
    if scan.errors:
        find_totals(source, panel, scan, offset, NULL)
        set_mean_masses(scan)
    fill(scan.undrawn, 0, scan.lanes)
    fill(fine_sums, 0, scan.lanes)
    for start from 0 <= start < scan.rows by CHUNK:
        lane = 0
        while lane + BUNDLE * WIDTH <= own.lanes:
            pass_split_bundle(&own_source, &own_panel, &own, offset, lane, start, fine_sums, BUNDLE)
            lane += BUNDLE * WIDTH
        for lane from lane <= lane < own.lanes by WIDTH:
            pass_split_bundle(&own_source, &own_panel, &own, offset, lane, start, fine_sums, 1)
        if advance(scan, min(CHUNK, scan.rows - start), scan.mass, scan.remaining):
            break


cdef void load_rows(
    const Source *source, const Panel *panel, Py_ssize_t offset, Py_ssize_t lanes,
    Py_ssize_t start, Py_ssize_t size, double *mass,
) noexcept nogil:
    cdef Py_ssize_t row, lane
    cdef vdouble found
    for row in range(size):
        for lane from 0 <= lane < lanes by WIDTH:
            row_masses(source, panel, NULL, start + row, offset + lane, 1, &found)
            store(mass + row * lanes + lane, found)


cdef void scan_gathered(
    const Source *source, const Panel *panel, Scan *scan, Py_ssize_t offset
) noexcept nogil:
    """Without weights or delayed entry: as the streaming scan, from each row's unit."""
    cdef Bits counts[CHUNK]
    cdef Py_ssize_t start, size, row, unit
    cdef bint are_bytes, finished
    fill(scan.undrawn, <double>source.draws, scan.lanes)
    if not source.draws:
        find_totals(source, panel, scan, offset, NULL)
    for start from 0 <= start < scan.rows by CHUNK:
        size, are_bytes = min(CHUNK, scan.rows - start), True
        for row in range(size):
            unit = unit_of(source, start + row)
            counts[row] = load_bits(panel.bytes + unit * GROUP)
            if panel.used and panel.slot[unit] >= 0:
                are_bytes = False
            if source.multiplicity and source.multiplicity[start + row] != 1:
                are_bytes = False
        if are_bytes:
            finished = advance_by_bytes(scan, size, <const uint8_t *>counts + offset)
        else:
            load_rows(source, panel, offset, scan.lanes, start, size, scan.mass)
            finished = advance_by_counts(scan, size, scan.mass)
        if finished:
            break
