# Independent lifetimes from a mixture of uniform pieces and exponential tails (Walker's alias
# method). One word gives a draw: its top bits pick a cell, and the rest both choose between the
# cell's two pieces and place the draw within the piece.
# Look-ups are scalar and free of branches: vector gathers are slower on many processors.

cdef struct Piece:
    double start  # a draw is start + slope * fraction of the cell
    double slope  # negative for a tail, where that sum is the draw's level within the tail

cdef struct Cell:
    Piece pieces[2]
    double cut       # the fraction at which the second piece takes over
    double tail[2]   # where each piece starts, if it is a tail
    double scale[2]  # and its mean from there

cdef struct AliasTable:
    int bits
    const Cell *cells


cdef inline Py_ssize_t is_at_least(const double *x, const double *y) noexcept nogil:
    cdef uint64_t a, b  # doubles that are not negative compare as their bits do, but slower
    memcpy(&a, x, 8)
    memcpy(&b, y, 8)
    return a >= b


cdef inline void draw_lifetimes(
    const AliasTable *table, Streams *streams, Py_ssize_t size, double *out
) noexcept nogil:
    """Fill out[size][OCTET], for size <= BATCH."""
    cdef uint64_t index[BATCH * OCTET]
    cdef double fraction[BATCH * OCTET]
    cdef double slope[BATCH * OCTET]
    cdef double level[BATCH * OCTET + OCTET]
    cdef Py_ssize_t place[BATCH * OCTET]
    cdef uint64_t in_tail
    cdef const Cell *cells = table.cells
    cdef const Cell *cell
    cdef Py_ssize_t draw, first, side, tail, tails = 0
    cdef vdouble value, rise, zero = splat(0)
    for draw in range(size):
        split_words(next_bits(streams), table.bits, index + draw * OCTET, fraction + draw * OCTET)
    for draw in range(size * OCTET):
        cell = cells + index[draw]
        side = is_at_least(fraction + draw, &cell.cut)
        out[draw], slope[draw] = cell.pieces[side].start, cell.pieces[side].slope
    for first from 0 <= first < size * OCTET by 64:
        in_tail = 0
        for draw from first <= draw < min(first + 64, size * OCTET) by WIDTH:
            rise = load(slope + draw)
            value = load(out + draw) + rise * load(fraction + draw)
            store(out + draw, if_greater(value, zero, value, zero))
            in_tail |= greater_bits(zero, rise) << (draw - first)
        while in_tail:
            place[tails] = first + trailing_zeros(in_tail)
            level[tails] = out[place[tails]]
            in_tail &= in_tail - 1
            tails += 1

    # The few draws in a tail are packed together for their logarithms.
    fill(level + tails, 1, OCTET)
    for tail from 0 <= tail < tails by WIDTH:
        store(level + tail, vector_log(smaller(load(level + tail) + splat(1e-300), splat(1))))
    for tail in range(tails):
        draw = place[tail]
        cell = cells + index[draw]
        side = is_at_least(fraction + draw, &cell.cut)
        out[draw] = cell.tail[side] - cell.scale[side] * level[tail]


cdef inline AliasTable alias_table(const double[:, ::1] cells) noexcept:
    return AliasTable(63 - leading_zeros(cells.shape[0]), <const Cell *>&cells[0, 0])


def lifetimes(
    const double[:, ::1] cells, Py_ssize_t n, const double[::1] caps,
    tuple key, uint64_t substream, Py_ssize_t start, Py_ssize_t stop,
):
    cdef AliasTable table = alias_table(cells)
    cdef Key mixed = make_key(key, substream)
    cdef Py_ssize_t stride = whole_octets(stop - start), octet, first, size, cap, draw, lane
    cdef bint summed = caps is not None
    result = np.zeros((caps.shape[0] if summed else n, stride))
    cdef double[:, ::1] out = result
    cdef double drawn[BATCH * OCTET]
    cdef Streams streams
    cdef vdouble total, limit
    with nogil:
        for octet from 0 <= octet < stride by OCTET:
            seed_streams(&streams, &mixed, start + octet)
            for first from 0 <= first < n by BATCH:
                size = min(BATCH, n - first)
                draw_lifetimes(&table, &streams, size, drawn)
                if not summed:
                    for draw in range(size):
                        copy(&out[first + draw, octet], drawn + draw * OCTET, OCTET)
                    continue
                for cap in range(caps.shape[0]):
                    for lane from 0 <= lane < OCTET by WIDTH:
                        total, limit = load(&out[cap, octet + lane]), splat(caps[cap])
                        for draw in range(size):
                            total = total + smaller(load(drawn + draw * OCTET + lane), limit)
                        store(&out[cap, octet + lane], total)
    return result


def one_replicate(
    const double[:, ::1] cells, Py_ssize_t n, tuple key, uint64_t substream, Py_ssize_t number
):
    cdef AliasTable table = alias_table(cells)
    cdef Key mixed = make_key(key, substream)
    cdef Py_ssize_t first, draw, size, lane = number % OCTET
    result = empty((n, 1))
    cdef double[:, ::1] out = result
    cdef double drawn[BATCH * OCTET]
    cdef Streams streams
    with nogil:
        seed_streams(&streams, &mixed, number - lane)
        for first from 0 <= first < n by BATCH:
            size = min(BATCH, n - first)
            draw_lifetimes(&table, &streams, size, drawn)
            for draw in range(size):
                out[first + draw, 0] = drawn[draw * OCTET + lane]
    return result


def uniforms(tuple key, uint64_t substream, Py_ssize_t start, Py_ssize_t stop):
    cdef Key mixed = make_key(key, substream)
    cdef Streams streams
    cdef Py_ssize_t first = start - start % GROUP, group, octet
    result = empty(stop - first + GROUP)
    cdef double[::1] out = result
    with nogil:
        for group from first <= group < stop by GROUP:
            seed_streams(&streams, &mixed, group)
            for octet in range(OCTET):
                store_uniforms(&out[group - first + octet * OCTET], next_bits(&streams))
    return result[start - first:stop - first]
