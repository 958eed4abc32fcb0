# Current-status resamples: Binomial(total, p) positives at each inspection time.
#
# The NPMLE reaches u just after the leftmost minimum of the running sum of (status - u), the
# empty sum included, so a quantile needs no isotonic fit.

cdef enum:
    FEW_INSPECTED = 64


cdef inline Bits bernoulli_bytes(Streams *streams, double p) noexcept nogil:
    """1 where a uniform is below p, comparing a byte at a time until every lane is decided."""
    cdef Bits undecided = same_bytes(1), below = no_bits()
    cdef int digit
    if p >= 1:
        return undecided
    while p > 0 and any_set(undecided):
        p *= 256
        digit = <int>p
        p -= digit
        below = plus(below, decide_bytes(next_bits(streams), digit, &undecided))
    return below


cdef void draw_many_positives(Streams *streams, double total, double p, double *out) noexcept nogil:
    cdef Uniforms scalars
    cdef Py_ssize_t lane
    begin_uniforms(&scalars, streams)
    for lane in range(GROUP):
        if total * min(p, 1 - p) >= FEW_EVENTS:
            out[lane] = large_binomial(&scalars, total, p)
        else:
            out[lane] = binomial_by_inversion(next_uniform(&scalars), total, total * p)


cdef inline void draw_positives(
    Streams *streams, double total, double p, const double *before, double *out
) noexcept nogil:
    """Set `out` to `before` plus the positives."""
    cdef Streams lent
    cdef Bits count
    cdef uint8_t counts[GROUP]
    cdef Py_ssize_t lane, _
    if total > FEW_INSPECTED:
        lent = streams[0]
        draw_many_positives(&lent, total, p, out)
        streams[0] = lent
        for lane in range(GROUP):
            out[lane] += before[lane]
        return
    count = bernoulli_bytes(streams, p)
    for _ in range(<Py_ssize_t>total - 1):
        count = plus(count, bernoulli_bytes(streams, p))
    store_bits(counts, count)
    for lane from 0 <= lane < GROUP by WIDTH:
        store(out + lane, load(before + lane) + widen(counts + lane))


cdef inline void track_minimum(
    const double *running, const double *seen, const double *time, Py_ssize_t size,
    double u, double margin, double *lowest, double *found,
) noexcept nogil:
    """Keep each lane's least running sum of (status - u), and the time that goes with it.

    So that rounding cannot break ties, a positive margin keeps the first of tied minima, and a
    negative one the last.
    """
    cdef vdouble best[4]
    cdef vdouble place[4]
    cdef vdouble value, offset, lowered, after
    cdef Py_ssize_t lane, row, v
    for lane from 0 <= lane < GROUP by 4 * WIDTH:
        for v in range(4):
            best[v], place[v] = load(lowest + lane + v * WIDTH), load(found + lane + v * WIDTH)
        for row in range(size):
            offset, after = splat(u * seen[row]), splat(time[row])
            for v in range(4):
                value = load(running + row * GROUP + lane + v * WIDTH) - offset
                lowered = value - splat(margin)
                place[v] = if_greater(best[v], value, after, place[v])
                best[v] = smaller(best[v], lowered)
        for v in range(4):
            store(lowest + lane + v * WIDTH, best[v])
            store(found + lane + v * WIDTH, place[v])


def positives(
    const double[::1] totals, const double[::1] chances, tuple key, uint64_t substream,
    Py_ssize_t start, Py_ssize_t stop,
):
    cdef Py_ssize_t first = start - start % GROUP, width = whole_groups(stop - first), group, row
    result = empty((totals.shape[0], width))
    cdef double[:, ::1] out = result
    cdef Key mixed = make_key(key, substream)
    cdef Streams streams
    cdef double none[GROUP]
    with nogil:
        fill(none, 0, GROUP)
        for group from 0 <= group < width by GROUP:
            seed_streams(&streams, &mixed, first + group)
            for row in range(totals.shape[0]):
                draw_positives(&streams, totals[row], chances[row], none, &out[row, group])
    return result[:, start - first:stop - first]


def status_quantiles(
    const double[::1] totals, const double[::1] chances, const double[::1] times,
    const double[::1] levels, const double[::1] margins, tuple key, uint64_t substream,
    Py_ssize_t start, Py_ssize_t stop,
):
    cdef Py_ssize_t rows = totals.shape[0], count = levels.shape[0], first = start - start % GROUP
    cdef Py_ssize_t width = whole_groups(stop - first), group, top, size, row, k
    result = empty((count, width))
    cdef double[:, ::1] out = result, lowest = empty((count, GROUP))
    cdef const double[::1] seen = np.add.accumulate(totals)
    cdef Key mixed = make_key(key, substream)
    cdef Streams streams
    cdef double memory[(CHUNK + 2) * GROUP]
    cdef double *running = cache_aligned(memory) + GROUP
    cdef double *now
    with nogil:
        for group from 0 <= group < width by GROUP:
            seed_streams(&streams, &mixed, first + group)
            fill(running - GROUP, 0, GROUP)
            for k in range(count):
                fill(&lowest[k, 0], -margins[k], GROUP)
                fill(&out[k, group], times[0], GROUP)
            for top from 0 <= top < rows by CHUNK:
                size = min(CHUNK, rows - top)
                for row in range(size):
                    now = running + row * GROUP
                    draw_positives(
                        &streams, totals[top + row], chances[top + row], now - GROUP, now
                    )
                for k in range(count):
                    track_minimum(
                        running, &seen[top], &times[top + 1], size, levels[k], margins[k],
                        &lowest[k, 0], &out[k, group],
                    )
                copy(running - GROUP, running + (size - 1) * GROUP, GROUP)
    return result[:, start - first:stop - first]
