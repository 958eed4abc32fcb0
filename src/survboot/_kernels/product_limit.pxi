# The Kaplan-Meier curves of a panel of resamples, one row of the sample after another.
#
# Rows are sorted by time, events first. Tied rows may be taken one by one, because both the product
# and Greenwood's sum G telescope. In a run of events that starts with S0, G0 and R0 at risk, once
# the mass D has fallen and R is left,
#
#     S = R (S0 / R0)    and    S G = R (S0 G0 / R0) + D (S0 / R0^2),
#
# so only the first event of a run divides. The three brackets are `share`, `carried` and `gain`.
# A lane that did not draw a row keeps its S unchanged, which also discards any 0/0.
# `spread` is S G, so that Greenwood's variance of S is S times the spread.
#
# Functions that return a bint say whether the scan may stop.

cdef enum:
    ROWS_BETWEEN_PAUSES = 1 << 19
    # Within a chunk, the number at risk in a lane is a fixed base plus one byte, called its stock.
    # The stock starts at this value and falls by one for each draw. `step_rows` needs 255 to mark
    # a row that was not drawn. Subtraction stops at 0, so a chunk that gets there uses doubles.
    FULL_STOCK = 254


cdef inline void begin_panel(Scan *scan, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t index
    scan.lanes = lanes
    scan.done = 0
    fill(scan.survival, 1, lanes)
    fill(scan.share, 1, lanes)
    fill(scan.spread, 0, lanes)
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
    return row == 0 or not scan.event[row - 1] or (
        scan.joined != NULL and scan.joined[row] < scan.joined[row + 1]
    )


cdef bint is_interrupted(Scan *scan) noexcept nogil:
    scan.until_pause = -1 if caught_interruption(scan.interruptions) else ROWS_BETWEEN_PAUSES
    return scan.until_pause < 0


cdef bint show_curves(
    Scan *scan, Py_ssize_t size, const double *mass, const double *survival
) noexcept nogil:
    cdef Py_ssize_t index
    cdef bint finished = True
    cdef Chunk chunk
    chunk.first, chunk.size, chunk.lanes = scan.done, size, scan.lanes
    chunk.is_last = scan.done + size == scan.rows
    chunk.time, chunk.event = scan.time + scan.done, scan.event + scan.done
    chunk.cause = scan.cause + scan.done if scan.cause else NULL
    chunk.mass, chunk.survival = mass, survival
    chunk.spread = scan.spread if scan.errors else NULL
    for index in range(scan.reader_count):
        finished &= scan.readers[index].read(&scan.readers[index], &chunk)
    scan.done += size
    scan.until_pause -= size
    return (scan.until_pause <= 0 and is_interrupted(scan)) or finished


cdef inline bint show_readers(Scan *scan, Py_ssize_t size, const double *mass) noexcept nogil:
    cdef bint finished = show_curves(scan, size, mass, scan.survival)
    if scan.lanes == GROUP:
        copy_group(<vdouble *>scan.survival, <vdouble *>(scan.survival + size * GROUP))
    else:
        copy(scan.survival, scan.survival + size * scan.lanes, scan.lanes)
    if scan.errors:
        copy(scan.spread, scan.spread + size * scan.lanes, scan.lanes)
    return finished


cdef inline specialised step_survival(
    Scan *scan, Py_ssize_t lane, Py_ssize_t size, const double *mass, const double *remaining,
    int vectors,
) noexcept nogil:
    cdef vdouble share[BUNDLE]
    cdef vdouble survival[BUNDLE]
    cdef vdouble at_risk, after
    cdef Py_ssize_t row, v, lanes = scan.lanes
    cdef double *curve = scan.survival + lane
    mass, remaining = mass + lane, remaining + lane
    for v in range(vectors):
        share[v], survival[v] = load(scan.share + lane + v * WIDTH), load(curve + v * WIDTH)
    for row in range(scan.done, scan.done + size):
        if scan.event[row]:
            if starts_run(scan, row):
                for v in range(vectors):
                    at_risk = load(remaining + v * WIDTH) + load(mass + v * WIDTH)
                    share[v] = over_count(survival[v], at_risk, v if scan.small else 0)
            for v in range(vectors):
                # With a mass below the rounding of the risk set, the product can round upward.
                after = smaller(share[v] * load(remaining + v * WIDTH), survival[v])
                survival[v] = if_greater(load(mass + v * WIDTH), splat(0), after, survival[v])
        curve, mass, remaining = curve + lanes, mass + lanes, remaining + lanes
        for v in range(vectors):
            store(curve + v * WIDTH, survival[v])
    for v in range(vectors):
        store(scan.share + lane + v * WIDTH, share[v])


cdef void step_spread(
    Scan *scan, Py_ssize_t size, const double *mass, const double *remaining
) noexcept nogil:
    cdef Py_ssize_t lane, row, at, lanes = scan.lanes
    cdef vdouble carried, gain, fallen, spread, inverse, deaths, rest
    for lane from 0 <= lane < lanes by WIDTH:
        carried, gain = load(scan.carried + lane), load(scan.gain + lane)
        fallen, spread = load(scan.fallen + lane), load(scan.spread + lane)
        for row in range(size):
            at = row * lanes + lane
            if scan.event[scan.done + row]:
                deaths, rest = load(mass + at), load(remaining + at)
                if starts_run(scan, scan.done + row):
                    inverse, fallen = splat(1) / (rest + deaths), splat(0)
                    carried = spread * inverse
                    gain = load(scan.survival + at) * inverse * (
                        inverse * load(scan.per_subject + lane)
                    )
                fallen = fallen + deaths
                spread = if_greater(deaths, splat(0), rest * carried + fallen * gain, spread)
            store(scan.spread + at + lanes, spread)
        store(scan.carried + lane, carried)
        store(scan.gain + lane, gain)
        store(scan.fallen + lane, fallen)


cdef bint advance(
    Scan *scan, Py_ssize_t size, const double *mass, const double *remaining
) noexcept nogil:
    """Take the next `size` rows."""
    cdef Py_ssize_t lane = 0
    while lane + BUNDLE * WIDTH <= scan.lanes:
        step_survival(scan, lane, size, mass, remaining, BUNDLE)
        lane += BUNDLE * WIDTH
    for lane from lane <= lane < scan.lanes by WIDTH:
        step_survival(scan, lane, size, mass, remaining, 1)
    if scan.errors:
        step_spread(scan, size, mass, remaining)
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


cdef inline specialised step_bytes(
    Scan *scan, Py_ssize_t size, const uint8_t *stock, bint errors
) noexcept nogil:
    """`step_survival` and `step_spread` in one, from the stock before each row and after."""
    cdef vdouble at_risk[BUNDLE]
    cdef vdouble share[BUNDLE]
    cdef vdouble survival[BUNDLE]
    cdef vdouble begun[BUNDLE]
    cdef vdouble carried[BUNDLE]
    cdef vdouble gain[BUNDLE]
    cdef vdouble spread[BUNDLE]
    cdef vdouble base[BUNDLE]
    cdef vdouble inverse, rest, fresh
    cdef Packed drawn
    cdef const uint8_t *event = scan.event + scan.done
    cdef double *curves = scan.survival
    cdef double *spreads = scan.spread
    cdef Py_ssize_t row, lane, at
    cdef int v, vectors = 4 if errors else BUNDLE
    cdef bint divides
    for lane from 0 <= lane < GROUP by vectors * WIDTH:
        divides = starts_run(scan, scan.done)
        for v in range(vectors):
            at = lane + v * WIDTH
            at_risk[v], survival[v] = load(scan.undrawn + at), load(curves + at)
            base[v], share[v] = as_base(at_risk[v] - splat(FULL_STOCK)), load(scan.share + at)
            if errors:
                carried[v], gain[v] = load(scan.carried + at), load(scan.gain + at)
                begun[v], spread[v] = at_risk[v] + load(scan.fallen + at), load(spreads + at)
        for row in range(size):
            if event[row]:
                if divides:
                    drawn = load_packed(stock + row * GROUP + lane)
                    for v in range(vectors):
                        at_risk[v] = with_bytes(base[v], drawn, v)
                        share[v] = over_count(survival[v], at_risk[v], v)
                        if errors:
                            inverse = over_count(splat(1), at_risk[v], v + 1)
                            carried[v], begun[v] = spread[v] * inverse, at_risk[v]
                            gain[v] = survival[v] * inverse * inverse
                drawn = load_packed(stock + (row + 1) * GROUP + lane)
                for v in range(vectors):
                    rest = with_bytes(base[v], drawn, v)
                    survival[v] = if_greater(at_risk[v], rest, share[v] * rest, survival[v])
                    if errors:
                        fresh = rest * carried[v] + (begun[v] - rest) * gain[v]
                        spread[v] = if_greater(at_risk[v], rest, fresh, spread[v])
                    at_risk[v] = rest
            divides = not event[row]
            for v in range(vectors):
                at = (row + 1) * GROUP + lane + v * WIDTH
                store(curves + at, survival[v])
                if errors:
                    store(spreads + at, spread[v])
        drawn = load_packed(stock + size * GROUP + lane)
        for v in range(vectors):
            at, rest = lane + v * WIDTH, with_bytes(base[v], drawn, v)
            store(scan.undrawn + at, rest)
            store(scan.share + at, share[v])
            if errors:
                store(scan.carried + at, carried[v])
                store(scan.gain + at, gain[v])
                store(scan.fallen + at, begun[v] - rest)


cdef inline specialised step_event(
    vdouble *curve, const vdouble *latest, vdouble *share, const vdouble *base, const Bits *stock,
    const Bits *marked, bint divides,
) noexcept nogil:
    """Write the curves after an event row. `curve` and `stock` point to what stands before it.

    The row of a censoring just before an event is left unwritten by `step_rows`. It is copied here
    from `latest`, which costs nothing while the division is under way.
    """
    cdef Packed before, after
    cdef vdouble survival
    cdef Py_ssize_t first, at
    cdef int v
    for first from 0 <= first < VECTORS by BUNDLE:
        before = load_packed(<const uint8_t *>stock + first * WIDTH)
        after = load_packed(<const uint8_t *>marked + first * WIDTH)
        for v in range(BUNDLE):
            at = first + v
            survival = latest[at] if divides else curve[at]
            if divides:
                curve[at] = survival
                share[at] = survival / with_bytes(base[at], before, v)
            curve[VECTORS + at] = smaller(share[at] * with_bytes(base[at], after, v), survival)


cdef inline void step_rows(Scan *scan, Py_ssize_t size, const Bits *stock) noexcept nogil:
    """`step_bytes` without errors, for processors whose registers cannot hold a whole group.

    All lanes take one row before the next, so that their divisions overlap. A lane that did not
    draw a row is given a stock of 255, which is more than were at risk. Its share times that risk
    set is then at least S, or NaN, so taking the minimum with S leaves S unchanged.
    """
    cdef Bits marked[CHUNK]
    cdef vdouble base[VECTORS]
    cdef vdouble *curve = <vdouble *>scan.survival  # `Workspace` aligns these three arrays
    cdef vdouble *share = <vdouble *>scan.share
    cdef vdouble *undrawn = <vdouble *>scan.undrawn
    cdef vdouble *latest = curve  # a written row that equals the one at `curve`
    cdef const uint8_t *event = scan.event + scan.done
    cdef Packed last
    cdef Py_ssize_t row, first
    cdef int v
    cdef bint divides = starts_run(scan, scan.done)
    for first from 0 <= first < VECTORS by BUNDLE:
        last = load_packed(<const uint8_t *>(stock + size) + first * WIDTH)
        for v in range(BUNDLE):
            base[first + v] = as_base(undrawn[first + v] - splat(FULL_STOCK))
            undrawn[first + v] = with_bytes(base[first + v], last, v)
    for row in range(size):
        marked[row] = mark_equal(stock[row + 1], stock[row])
    for row in range(size):
        if event[row] and divides:
            step_event(curve, latest, share, base, stock + row, marked + row, True)
        elif event[row]:
            step_event(curve, latest, share, base, stock + row, marked + row, False)
        elif row + 1 == size or not event[row + 1]:  # otherwise the next event writes this row
            copy_group(curve + VECTORS, curve)
        latest = curve + VECTORS if event[row] else curve
        curve, divides = curve + VECTORS, not event[row]


cdef bint advance_by_bytes(Scan *scan, Py_ssize_t size, const uint8_t *counts) noexcept nogil:
    """`advance_by_counts` for counts[size][GROUP] in bytes: the hot loop of Efron's bootstrap."""
    cdef Bits stock[CHUNK + 1]
    cdef Bits left = same_bytes(FULL_STOCK)
    cdef Py_ssize_t row
    cdef bint suits = scan.small and scan.lanes == GROUP and not scan.needs_mass
    stock[0] = left
    for row in range(size if suits else 0):
        left = minus_saturating(left, load_bits(counts + row * GROUP))
        stock[row + 1] = left
    if not suits or any_set(minus_saturating(same_bytes(1), left)):
        widen_rows(scan.mass, counts, size, scan.lanes)
        return advance_by_counts(scan, size, scan.mass)
    if scan.errors:
        step_bytes(scan, size, <const uint8_t *>stock, True)
    elif VECTORS == BUNDLE:
        step_bytes(scan, size, <const uint8_t *>stock, False)
    else:
        step_rows(scan, size, stock)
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
    cdef Py_ssize_t lane, row, joiner, lanes = scan.lanes
    cdef vdouble total, lost, present, term, zero = splat(0), one = splat(1)
    for lane from 0 <= lane < lanes by WIDTH:
        total, lost, present = zero, zero, zero
        for row in range(scan.rows - 1, -1, -1):
            total = if_greater(present, zero, total, zero)
            lost = if_greater(present, zero, lost, zero)
            term = total + lost
            store(remaining + row * lanes + lane, if_greater(term, zero, term, zero))
            term = load(mass + row * lanes + lane)
            add_compensated(&total, &lost, term)
            present = present + if_greater(term, zero, one, zero)
            for joiner in range(scan.joined[row + 1] - 1, scan.joined[row] - 1, -1):
                term = load(mass + scan.joiners[joiner] * lanes + lane)
                add_compensated(&total, &lost, zero - term)
                present = present - if_greater(term, zero, one, zero)


cdef inline void sum_backward(
    double *total, const double *mass, double *remaining, Py_ssize_t size, Py_ssize_t lanes
) noexcept nogil:
    """Sums from the last row keep a small risk set accurate, and an empty one exactly 0."""
    cdef Py_ssize_t lane, row
    cdef vdouble running
    for lane from 0 <= lane < lanes by WIDTH:
        running = load(total + lane)
        for row in range(size - 1, -1, -1):
            store(remaining + row * lanes + lane, running)
            running = running + load(mass + row * lanes + lane)
        store(total + lane, running)


cdef void scan_stored(Scan *scan) noexcept nogil:
    """Scan a panel whose masses, [rows][lanes] and not yet weighted, are all in memory."""
    cdef Py_ssize_t row, lane, at, lanes = scan.lanes
    cdef double *mass = scan.mass
    cdef double *remaining = scan.remaining
    cdef double *total = scan.per_subject
    if scan.weights:
        for row in range(scan.rows):
            for at from row * lanes <= at < (row + 1) * lanes by WIDTH:
                store(mass + at, load(mass + at) * splat(scan.weights[row]))
    fill(total, 0, lanes)
    for row from (scan.rows - 1) // CHUNK * CHUNK >= row >= 0 by CHUNK:
        sum_backward(
            total, mass + row * lanes, remaining + row * lanes, min(CHUNK, scan.rows - row), lanes
        )
    for lane in range(lanes):
        total[lane] = total[lane] / scan.subjects if scan.rescale else 1
    if scan.joined:
        sum_with_entry(scan, mass, remaining)
    for row from 0 <= row < scan.rows by CHUNK:
        if advance(scan, min(CHUNK, scan.rows - row), mass + row * lanes, remaining + row * lanes):
            break
