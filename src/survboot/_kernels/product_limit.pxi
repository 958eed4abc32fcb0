# The Kaplan-Meier curves of a panel of resamples, one row of the sample after another.
#
# Rows are sorted by time, events first. Tied rows may be taken one by one, because
# both the product and Greenwood's sum telescope.

cdef struct Scan:
    Py_ssize_t rows
    const double *time
    const uint8_t *event
    const double *weights        # NULL if all are 1
    const int64_t *joins_at      # delayed entry: the first row at which a row is at risk
    const int64_t *join_order    # rows by ascending joins_at
    double subjects
    bint rescale                 # whether masses are weights, whose scale says nothing
    Reader *readers
    Py_ssize_t reader_count
    bint errors
    Py_ssize_t lanes
    Py_ssize_t done              # rows that the readers have seen
    double *survival             # [CHUNK + 1][lanes]
    double *greenwood            # [CHUNK + 1][lanes]
    bint needs_mass              # whether anything but the curve is read
    double *mass                 # [rows][lanes] if stored, [CHUNK][lanes] if streamed
    double *remaining            # the same: the mass at risk once each row has left
    double *undrawn              # [lanes] if streamed: the draws on rows still to come
    double *share                # [lanes] S over the mass at risk
    double *per_subject          # [lanes] mean mass of a subject, Greenwood's unit


cdef inline void begin_panel(Scan *scan, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t index
    scan.lanes = lanes
    scan.done = 0
    fill(scan.survival, 1, lanes)
    fill(scan.share, 1, lanes)
    fill(scan.greenwood, 0, lanes)
    fill(scan.per_subject, 1, lanes)
    for index in range(scan.reader_count):
        scan.readers[index].cursor = 0


cdef inline void end_panel(Scan *scan) noexcept nogil:
    cdef Py_ssize_t index
    for index in range(scan.reader_count):
        scan.readers[index].value += scan.lanes
        scan.readers[index].error += scan.lanes
        scan.readers[index].first += scan.lanes


cdef inline bint starts_run(const Scan *scan, Py_ssize_t row) noexcept nogil:
    """Within a run of events S / (mass at risk) is constant, so only the first divides."""
    return row == 0 or not scan.event[row - 1] or scan.joins_at != NULL


cdef inline vdouble after_event(
    vdouble survival, vdouble share, vdouble mass, vdouble remaining
) noexcept nogil:
    # A lane that did not draw the row keeps its bits, and discards any 0/0.
    return if_greater(mass, splat(0), share * remaining, survival)


cdef inline void step_survival(
    Scan *scan, Py_ssize_t row, const double *mass, const double *remaining, double *survival
) noexcept nogil:
    """Fill the row of `survival` after the one given."""
    cdef Py_ssize_t lane, lanes = scan.lanes
    cdef double *share = scan.share
    cdef vdouble before, after
    if not scan.event[row]:
        copy(survival + lanes, survival, lanes)
        return
    if starts_run(scan, row):
        for lane from 0 <= lane < lanes by WIDTH:
            store(
                share + lane,
                load(survival + lane) / (load(remaining + lane) + load(mass + lane)),
            )
    for lane from 0 <= lane < lanes by WIDTH:
        before = load(survival + lane)
        after = after_event(before, load(share + lane), load(mass + lane), load(remaining + lane))
        # With a mass below the rounding of the risk set, the product can round upward.
        store(survival + lanes + lane, smaller(after, before))


cdef inline void step_greenwood(
    Scan *scan, Py_ssize_t row, const double *mass, const double *remaining, double *greenwood
) noexcept nogil:
    """Add d / (R (R - d)). Where R = d the curve is 0 and so is its error."""
    cdef Py_ssize_t lane, lanes = scan.lanes
    cdef vdouble deaths, rest, term
    if not scan.event[row]:
        copy(greenwood + lanes, greenwood, lanes)
        return
    for lane from 0 <= lane < lanes by WIDTH:
        deaths, rest = load(mass + lane), load(remaining + lane)
        term = deaths * load(scan.per_subject + lane) / ((rest + deaths) * rest)
        store(
            greenwood + lanes + lane,
            load(greenwood + lane) + if_greater(rest, splat(0), term, splat(0)),
        )


cdef bint show_readers(Scan *scan, Py_ssize_t size, const double *mass) noexcept nogil:
    """Returns whether the readers have all they need, as do the functions that end here."""
    cdef Py_ssize_t index, lanes = scan.lanes
    cdef bint finished = True
    cdef Chunk chunk
    chunk.first, chunk.size, chunk.lanes = scan.done, size, lanes
    chunk.is_last = scan.done + size == scan.rows
    chunk.time, chunk.event = scan.time + scan.done, scan.event + scan.done
    chunk.mass, chunk.survival = mass, scan.survival
    chunk.greenwood = scan.greenwood if scan.errors else NULL
    for index in range(scan.reader_count):
        finished &= scan.readers[index].read(&scan.readers[index], &chunk)

    copy(scan.survival, scan.survival + size * lanes, lanes)
    if scan.errors:
        copy(scan.greenwood, scan.greenwood + size * lanes, lanes)
    scan.done += size
    return finished


cdef bint advance(
    Scan *scan, Py_ssize_t size, const double *mass, const double *remaining
) noexcept nogil:
    """Take the next `size` rows."""
    cdef Py_ssize_t row, at
    for row in range(size):
        at = row * scan.lanes
        step_survival(scan, scan.done + row, mass + at, remaining + at, scan.survival + at)
        if scan.errors:
            step_greenwood(scan, scan.done + row, mass + at, remaining + at, scan.greenwood + at)
    return show_readers(scan, size, mass)


cdef bint advance_by_counts(Scan *scan, Py_ssize_t size, const double *mass) noexcept nogil:
    """With whole counts and no late entry, the risk set is the draws not yet placed."""
    cdef Py_ssize_t row, lane, lanes = scan.lanes
    cdef double *remaining = scan.remaining
    cdef vdouble undrawn
    for lane from 0 <= lane < lanes by WIDTH:
        undrawn = load(scan.undrawn + lane)
        for row in range(size):
            undrawn = undrawn - load(mass + row * lanes + lane)
            store(remaining + row * lanes + lane, undrawn)
        store(scan.undrawn + lane, undrawn)
    return advance(scan, size, mass, remaining)


cdef inline void widen_rows(
    double *mass, const uint8_t *counts, Py_ssize_t size, Py_ssize_t lanes
) noexcept nogil:
    cdef Py_ssize_t row, lane
    for row in range(size):
        for lane from 0 <= lane < lanes by WIDTH:
            store(mass + row * lanes + lane, widen(counts + row * GROUP + lane))


cdef bint advance_by_bytes(Scan *scan, Py_ssize_t size, const uint8_t *counts) noexcept nogil:
    """The same for counts[size][GROUP] in bytes: the hot loop of Efron's bootstrap.

    Stores are its bottleneck, so all but the curve stays in registers.
    """
    if scan.needs_mass or scan.lanes < GROUP:
        widen_rows(scan.mass, counts, size, scan.lanes)
        return advance_by_counts(scan, size, scan.mass)
    cdef vdouble undrawn[BUNDLE]
    cdef vdouble share[BUNDLE]
    cdef vdouble survival[BUNDLE]
    cdef vdouble mass
    cdef const uint8_t *event = scan.event + scan.done
    cdef const uint8_t *drawn
    cdef double *curve
    cdef Py_ssize_t row, lane, v
    cdef bint divides
    for lane from 0 <= lane < GROUP by BUNDLE * WIDTH:
        drawn, curve = counts + lane, scan.survival + lane
        divides = starts_run(scan, scan.done)
        for v in range(BUNDLE):
            undrawn[v] = load(scan.undrawn + lane + v * WIDTH)
            share[v] = load(scan.share + lane + v * WIDTH)
            survival[v] = load(curve + v * WIDTH)
        for row in range(size):
            curve += GROUP
            if event[row]:
                if divides:
                    for v in range(BUNDLE):
                        share[v] = survival[v] / undrawn[v]
                for v in range(BUNDLE):
                    mass = widen(drawn + v * WIDTH)
                    undrawn[v] = undrawn[v] - mass
                    survival[v] = after_event(survival[v], share[v], mass, undrawn[v])
                    store(curve + v * WIDTH, survival[v])
            else:
                for v in range(BUNDLE):
                    undrawn[v] = undrawn[v] - widen(drawn + v * WIDTH)
                    store(curve + v * WIDTH, survival[v])
            divides = not event[row]
            drawn += GROUP
        for v in range(BUNDLE):
            store(scan.undrawn + lane + v * WIDTH, undrawn[v])
            store(scan.share + lane + v * WIDTH, share[v])
    return show_readers(scan, size, NULL)


cdef inline void add_compensated(vdouble *total, vdouble *lost, vdouble term) noexcept nogil:
    # Knuth's two-sum: `lost` collects what rounding took from `total`.
    cdef vdouble rounded = total[0] + term
    cdef vdouble part = rounded - total[0]
    lost[0] = lost[0] + ((total[0] - (rounded - part)) + (term - part))
    total[0] = rounded


cdef void sum_with_entry(const Scan *scan, const double *mass, double *remaining) noexcept nogil:
    """Risk sets under delayed entry, walking back in time: add at exit, take away at entry.

    A count of the rows present makes an empty risk set exactly 0, whatever the rounding.
    """
    cdef Py_ssize_t lane, row, joined, lanes = scan.lanes
    cdef vdouble total, lost, present, term, zero = splat(0), one = splat(1)
    for lane from 0 <= lane < lanes by WIDTH:
        total, lost, present = zero, zero, zero
        joined = scan.rows - 1
        for row in range(scan.rows - 1, -1, -1):
            total = if_greater(present, zero, total, zero)
            lost = if_greater(present, zero, lost, zero)
            term = total + lost
            store(remaining + row * lanes + lane, if_greater(term, zero, term, zero))
            term = load(mass + row * lanes + lane)
            add_compensated(&total, &lost, term)
            present = present + if_greater(term, zero, one, zero)
            while joined >= 0 and scan.joins_at[scan.join_order[joined]] == row:
                term = load(mass + scan.join_order[joined] * lanes + lane)
                add_compensated(&total, &lost, zero - term)
                present = present - if_greater(term, zero, one, zero)
                joined -= 1


cdef void scan_stored(Scan *scan) noexcept nogil:
    """Scan a panel whose masses, [rows][lanes] and not yet weighted, are all in memory."""
    cdef Py_ssize_t row, lane, at, lanes = scan.lanes
    cdef double *mass = scan.mass
    cdef double *remaining = scan.remaining
    cdef double *total = scan.per_subject
    cdef vdouble weighted
    fill(total, 0, lanes)
    for row in range(scan.rows - 1, -1, -1):
        for lane from 0 <= lane < lanes by WIDTH:
            at = row * lanes + lane
            weighted = load(mass + at)
            if scan.weights:
                weighted = weighted * splat(scan.weights[row])
                store(mass + at, weighted)
            store(remaining + at, load(total + lane))
            store(total + lane, load(total + lane) + weighted)
    for lane in range(lanes):
        total[lane] = total[lane] / scan.subjects if scan.rescale else 1
    if scan.joins_at:
        sum_with_entry(scan, mass, remaining)
    for row from 0 <= row < scan.rows by CHUNK:
        if advance(scan, min(CHUNK, scan.rows - row), mass + row * lanes, remaining + row * lanes):
            break
