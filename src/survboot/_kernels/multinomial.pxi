# Exact multinomial counts for GROUP replicates at once, in the order of the rows.
#
# The subjects are slots on a line, and row i owns those up to ends[i]. Of k draws that fall in
# a stretch, Binomial(k, 1/2) fall in its first half: the ones among k random bits. Halving
# from left to right needs no scattering and O(log n) memory, and can stop at any row without
# changing the rows before it. Counts are words, and become bytes once every lane fits in one.

cdef enum:
    LEAF = 32              # stretches this short are halved level by level
    FEW_TOSSES = 8192      # beyond this, a rejection sampler is cheaper than tossing coins

cdef struct Sampler:
    Streams streams
    Bits counts[CHUNK]     # finished rows, then what the open row has drawn so far
    Py_ssize_t held        # finished rows in `counts`
    const int64_t *ends
    Py_ssize_t row         # the open row
    bint row_is_wide       # whether a part of its count is in `wide`
    double wide[GROUP]
    Py_ssize_t offset      # the first lane that is wanted
    Py_ssize_t lanes
    Scan *scan             # takes the rows as they are finished, unless it is NULL
    Panel *panel           # keeps the finished rows if there is no scan
    Py_ssize_t unit        # the panel's place for the next finished row

cdef struct Words:
    Bits octets[OCTET]


cdef inline Bits heads_in_bytes(Streams *streams, Bits tosses) noexcept nogil:
    """Binomial(tosses, 1/2) in each byte."""
    cdef Bits heads = no_bits()
    if PARTS > 1:  # each part runs all its rounds in turn, so they are counted beforehand
        return toss_bytes(streams, &tosses, (largest_byte(tosses) + 7) // 8)
    while any_set(tosses):
        heads = plus(heads, toss_bytes(streams, &tosses, 1))
        tosses = minus_saturating(tosses, same_bytes(8))
    return heads


cdef inline Bits heads_in_words(Streams *streams, Bits tosses) noexcept nogil:
    cdef Bits heads = toss_words(next_bits(streams), &tosses)
    while any_set(tosses):
        heads = plus(heads, toss_words(next_bits(streams), &tosses))
    return heads


cdef inline Bits split(
    Streams *shared, Bits draws, uint64_t part, uint64_t whole, bint in_bytes
) noexcept nogil:
    """Binomial(draws, part / whole), exactly.

    Each draw is a uniform number, compared with the fraction one binary digit at a time;
    those that match a digit go on to the next.
    """
    cdef Streams streams = shared[0]
    cdef Bits heads, below = no_bits()
    while part and any_set(draws):
        heads = heads_in_bytes(&streams, draws) if in_bytes else heads_in_words(&streams, draws)
        part *= 2
        if part >= whole:
            part -= whole
            below = plus(below, heads)
        draws = minus(draws, heads)
    shared[0] = streams
    return below


cdef inline int64_t power_of_two_below(int64_t size) noexcept nogil:
    return <int64_t>1 << (63 - leading_zeros(size - 1))


cdef bint hand_over(Sampler *sampler) noexcept nogil:
    """Pass on the finished rows. This and the functions below return whether to stop drawing."""
    cdef const uint8_t *counts = <const uint8_t *>sampler.counts + sampler.offset
    cdef Py_ssize_t row, size = sampler.held
    cdef bint finished = False
    if size == 0:
        return False
    if sampler.scan:
        finished = advance_by_bytes(sampler.scan, size, counts)
    else:
        for row in range(size):
            store_bits(sampler.panel.bytes + (sampler.unit + row) * GROUP, sampler.counts[row])
        sampler.unit += size
    sampler.held = 0
    sampler.counts[0] = sampler.counts[size] if size < CHUNK else no_bits()
    return finished


cdef void widen_open_row(Sampler *sampler) noexcept nogil:
    cdef const uint8_t *counts = <const uint8_t *>&sampler.counts[sampler.held] + sampler.offset
    cdef Py_ssize_t lane
    if not sampler.row_is_wide:
        fill(sampler.wide, 0, sampler.lanes)
    for lane from 0 <= lane < sampler.lanes by WIDTH:
        store(sampler.wide + lane, load(sampler.wide + lane) + widen(counts + lane))
    sampler.counts[sampler.held] = no_bits()
    sampler.row_is_wide = True


cdef bint close_wide_row(Sampler *sampler) noexcept nogil:
    widen_open_row(sampler)
    if hand_over(sampler):
        return True
    sampler.row += 1
    sampler.row_is_wide = False
    if sampler.scan:
        return advance_by_counts(sampler.scan, 1, sampler.wide)
    keep_counts(sampler.panel, sampler.unit, sampler.wide)
    sampler.unit += 1
    return False


cdef inline bint add_bytes(Sampler *sampler, Bits draws, int64_t stop) noexcept nogil:
    """Give the open row the draws of a stretch that ends at `stop`."""
    sampler.counts[sampler.held] = plus(sampler.counts[sampler.held], draws)
    if stop < sampler.ends[sampler.row]:
        return False
    if sampler.row_is_wide:
        return close_wide_row(sampler)
    sampler.row += 1
    sampler.held += 1
    if sampler.held == CHUNK:
        return hand_over(sampler)
    sampler.counts[sampler.held] = no_bits()
    return False


cdef inline bint add_words(Sampler *sampler, const uint64_t *counts, int64_t stop) noexcept nogil:
    cdef Py_ssize_t lane
    widen_open_row(sampler)
    for lane in range(sampler.lanes):
        sampler.wide[lane] += <double><int64_t>counts[sampler.offset + lane]
    return stop == sampler.ends[sampler.row] and close_wide_row(sampler)


cdef apart finish_tossing(Streams *streams, Bits *counts, int tossed) noexcept nogil:
    """Replace each count by the heads among its tosses beyond the first `tossed`."""
    counts[0] = heads_in_bytes(streams, minus_saturating(counts[0], same_bytes(tossed)))


cdef inline specialised halve(
    Streams *streams, Bits *slots, int size, int span, int rounds
) noexcept nogil:
    """Share the draws of each stretch of `span` slots between its halves.

    A stretch's count is held in its first slot. At least `rounds` rounds of coins are tossed.
    """
    cdef Bits heads, rest
    cdef Streams lent  # the rare call takes this copy's address, so the streams stay in registers
    cdef int slot
    for slot from 0 <= slot <= size - span by span:
        heads = toss_bytes(streams, slots + slot, rounds)
        if unlikely(any_set(minus_saturating(slots[slot], same_bytes(8 * rounds)))):
            lent, rest = streams[0], slots[slot]
            finish_tossing(&lent, &rest, 8 * rounds)
            streams[0], heads = lent, plus(heads, rest)
        slots[slot + span // 2] = minus(slots[slot], heads)
        slots[slot] = heads


cdef inline Py_ssize_t take_single_slots(
    Sampler *sampler, const Bits *slots, int64_t start, Py_ssize_t most
) noexcept nogil:
    """`add_bytes` for as long as each slot closes a row and fills no chunk; returns how many."""
    cdef const int64_t *ends = sampler.ends + sampler.row
    cdef Bits *counts = sampler.counts + sampler.held
    cdef Py_ssize_t taken = 1
    most = 0 if sampler.row_is_wide else min(most, CHUNK - 1 - sampler.held)
    if most == 0 or ends[0] != start + 1:
        return 0
    store_bits(counts, plus(load_bits(counts), slots[0]))
    while taken < most and ends[taken] == start + taken + 1:
        store_bits(counts + taken, slots[taken])
        taken += 1
    store_bits(counts + taken, no_bits())
    sampler.row += taken
    sampler.held += taken
    return taken


cdef bint draw_leaf(Sampler *sampler, int64_t start, int size, const Bits *draws) noexcept nogil:
    """Halve a stretch of 2^k <= LEAF slots down to single slots."""
    cdef Bits slots[LEAF]
    cdef Streams streams = sampler.streams
    cdef Py_ssize_t slot = 0
    slots[0] = draws[0]
    # A round is 8 tosses. A minimum that is enough for most groups keeps the loops predictable.
    halve(&streams, slots, size, 32, 7)
    halve(&streams, slots, size, 16, 5)
    halve(&streams, slots, size, 8, 3)
    halve(&streams, slots, size, 4, 2)
    halve(&streams, slots, size, 2, 1)
    sampler.streams = streams

    while slot < size:
        slot += take_single_slots(sampler, slots + slot, start + slot, size - slot - 1)
        if add_bytes(sampler, slots[slot], start + slot + 1):
            return True
        slot += 1
    return False


cdef bint draw_bytes(
    Sampler *sampler, int64_t start, int64_t size, const Bits *draws
) noexcept nogil:
    if start + size <= sampler.ends[sampler.row]:
        return add_bytes(sampler, draws[0], start + size)
    if not any_set(draws[0]):  # this is what ends the halving when slots far outnumber draws
        while sampler.ends[sampler.row] < start + size:
            if add_bytes(sampler, draws[0], sampler.ends[sampler.row]):
                return True
        return add_bytes(sampler, draws[0], start + size)
    if size <= LEAF and size & (size - 1) == 0:
        return draw_leaf(sampler, start, <int>size, draws)
    cdef int64_t part = power_of_two_below(size)
    cdef Bits first = split(&sampler.streams, draws[0], part, size, True)
    cdef Bits second = minus(draws[0], first)
    return (
        draw_bytes(sampler, start, part, &first)
        or draw_bytes(sampler, start + part, size - part, &second)
    )


cdef bint draw_words(
    Sampler *sampler, int64_t start, int64_t size, const Words *draws
) noexcept nogil:
    cdef const uint64_t *counts = <const uint64_t *>draws
    cdef uint64_t fewest = counts[0], all_bits = 0
    cdef uint64_t large[GROUP]
    cdef uint8_t small[GROUP]
    cdef Py_ssize_t lane, octet
    cdef int64_t part
    cdef Bits packed
    cdef Words first, second
    cdef Uniforms uniforms
    if start + size <= sampler.ends[sampler.row]:
        return add_words(sampler, counts, start + size)
    for lane in range(GROUP):
        all_bits |= counts[lane]
    if all_bits <= 255:
        for lane in range(GROUP):
            small[lane] = <uint8_t>counts[lane]
        packed = load_bits(small)
        if draw_bytes(sampler, start, size, &packed):
            return True
        # Sums within this stretch fit a byte; those of a row that runs on past it may not.
        if sampler.row == 0 or sampler.ends[sampler.row - 1] < start + size:
            widen_open_row(sampler)
        return False

    if all_bits > FEW_TOSSES:
        for lane in range(GROUP):
            fewest = min(fewest, counts[lane])
    if fewest > FEW_TOSSES:
        part = power_of_two_below(size - size // 3)  # between 1/3 and 2/3 of the stretch
        begin_uniforms(&uniforms, &sampler.streams)
        for lane in range(GROUP):
            large[lane] = <uint64_t>large_binomial(
                &uniforms, <double>counts[lane], <double>part / <double>size
            )
        for octet in range(OCTET):
            first.octets[octet] = load_bits(large + octet * OCTET)
    else:
        part = power_of_two_below(size)
        for octet in range(OCTET):
            first.octets[octet] = split(&sampler.streams, draws.octets[octet], part, size, False)
    for octet in range(OCTET):
        second.octets[octet] = minus(draws.octets[octet], first.octets[octet])
    return (
        draw_words(sampler, start, part, &first)
        or draw_words(sampler, start + part, size - part, &second)
    )


cdef inline void begin_rows(Sampler *sampler, const int64_t *ends) noexcept nogil:
    sampler.ends, sampler.row, sampler.row_is_wide = ends, 0, False


cdef inline void begin_sampler(
    Sampler *sampler, Scan *scan, Py_ssize_t offset, Panel *panel, Py_ssize_t unit
) noexcept nogil:
    sampler.scan, sampler.offset, sampler.panel, sampler.unit = scan, offset, panel, unit
    sampler.lanes, sampler.held, sampler.counts[0] = scan.lanes if scan else GROUP, 0, no_bits()


cdef bint draw_slots(Sampler *sampler, int64_t slots, int64_t draws) noexcept nogil:
    """Throw the same number of draws in every lane."""
    cdef Words words
    cdef Bits packed
    cdef uint64_t counts[OCTET]
    cdef Py_ssize_t octet
    for octet in range(OCTET):
        counts[octet] = draws * (0x0101010101010101ULL if draws <= 255 else 1)
    packed = load_bits(counts)
    if draws <= 255:
        return draw_bytes(sampler, 0, slots, &packed)
    for octet in range(OCTET):
        words.octets[octet] = packed
    return draw_words(sampler, 0, slots, &words)


cdef void stream_multinomial(const Source *source, Py_ssize_t first, Scan *scan) noexcept nogil:
    """Scan the replicates from `first` on, which lie in one group, as their counts are drawn."""
    cdef Sampler sampler
    begin_sampler(&sampler, scan, first % GROUP, NULL, 0)
    begin_rows(&sampler, source.ends)
    seed_streams(&sampler.streams, &source.key, first - sampler.offset)
    fill(scan.undrawn, <double>source.draws, scan.lanes)
    if not draw_slots(&sampler, source.ends[source.units - 1], source.draws):
        hand_over(&sampler)


cdef inline Key stratum_key(const Source *source, Py_ssize_t stratum) noexcept nogil:
    cdef Key key = source.key
    key.words[2] ^= source.stratum_number[stratum] + 1
    return key


cdef void draw_multinomial(const Source *source, Py_ssize_t group, Panel *panel) noexcept nogil:
    cdef Sampler sampler
    cdef Key key
    cdef Py_ssize_t stratum
    cdef int64_t size
    begin_sampler(&sampler, NULL, 0, panel, 0)
    if not source.strata:
        begin_rows(&sampler, source.ends)
        seed_streams(&sampler.streams, &source.key, group)
        draw_slots(&sampler, source.ends[source.units - 1], source.draws)
    for stratum in range(source.strata):
        key, size = stratum_key(source, stratum), source.ends[source.stratum_start[stratum + 1] - 1]
        begin_rows(&sampler, source.ends + source.stratum_start[stratum])
        seed_streams(&sampler.streams, &key, group)
        draw_slots(&sampler, size, size)
    hand_over(&sampler)
