# Readers of the Aalen-Johansen estimate: a cause's incidence F rises by what S loses on its rows.
#
# An event j, with the term g in Greenwood's sum, adds g y^2 to the variance of F(t), where
# y = F(t) - F(just after j), less S(just after j) if j has the cause. It adds g x^2 to that of the
# area under F, where x is the integral of y from j on. The state carries these sums forward.

cdef enum:
    INCIDENT = 0
    LOST = GROUP
    SUM_G = 2 * GROUP
    SUM_GY = 3 * GROUP
    SUM_GYY = 4 * GROUP
    SUM_GX = 5 * GROUP
    SUM_GXY = 6 * GROUP
    SUM_GXX = 7 * GROUP


cdef inline vdouble area_variance(const double *state, vdouble width) noexcept nogil:
    return load(state + SUM_GXX) + width * (
        splat(2) * load(state + SUM_GXY) + width * load(state + SUM_GYY)
    )


cdef void add_event_errors(
    Reader *reader, const Chunk *chunk, Py_ssize_t row, bint is_area
) noexcept nogil:
    cdef Py_ssize_t lane, at, lanes = chunk.lanes
    cdef double *state
    cdef vdouble width = splat((chunk.time[row] - reader.reached) / reader.unit), zero = splat(0)
    cdef vdouble own = splat(chunk.cause[row] == <int64_t>reader.option), after, rise, g, y
    cdef vdouble sum_g, sum_gy, sum_gyy, sum_gx
    for lane from 0 <= lane < lanes by WIDTH:
        state, at = reader.state + lane, row * lanes + lane
        after = load(chunk.survival + at + lanes)
        rise, y = own * (load(chunk.survival + at) - after), zero - own * after
        sum_g, sum_gy, sum_gyy = load(state + SUM_G), load(state + SUM_GY), load(state + SUM_GYY)
        # The spread is S times Greenwood's sum.
        g = if_greater(after, zero, load(chunk.spread + at + lanes) / after - sum_g, zero)
        if is_area:
            sum_gx = load(state + SUM_GX) + width * sum_gy
            store(state + SUM_GXX, area_variance(state, width))
            store(state + SUM_GXY, load(state + SUM_GXY) + width * sum_gyy + rise * sum_gx)
            store(state + SUM_GX, sum_gx)
        store(state + SUM_GYY, sum_gyy + g * y * y + rise * (splat(2) * sum_gy + rise * sum_g))
        store(state + SUM_GY, sum_gy + rise * sum_g + g * y)
        store(state + SUM_G, sum_g + g)


cdef inline specialised add_rises(
    Reader *reader, const Chunk *chunk, Py_ssize_t lane, const Py_ssize_t *rows,
    const double *widths, Py_ssize_t count, int vectors,
) noexcept nogil:
    cdef vdouble incident[BUNDLE]
    cdef vdouble lost[BUNDLE]
    cdef const double *before
    cdef Py_ssize_t index, v, lanes = chunk.lanes
    for v in range(vectors):
        incident[v] = load(reader.state + INCIDENT + lane + v * WIDTH)
        lost[v] = load(reader.state + LOST + lane + v * WIDTH)
    for index in range(count):
        before = chunk.survival + rows[index] * lanes + lane
        for v in range(vectors):
            lost[v] = lost[v] + incident[v] * splat(widths[index])
            incident[v] = incident[v] + (
                load(before + v * WIDTH) - load(before + lanes + v * WIDTH)
            )
    for v in range(vectors):
        store(reader.state + INCIDENT + lane + v * WIDTH, incident[v])
        store(reader.state + LOST + lane + v * WIDTH, lost[v])


cdef void pass_rows(
    Reader *reader, const Chunk *chunk, Py_ssize_t start, Py_ssize_t stop, bint is_area
) noexcept nogil:
    cdef Py_ssize_t rows[CHUNK]
    cdef double widths[CHUNK]
    cdef Py_ssize_t row, lane = 0, count = 0
    for row in range(start, stop):
        if chunk.spread and chunk.event[row]:
            add_event_errors(reader, chunk, row, is_area)
            reader.reached = chunk.time[row]
        if chunk.cause[row] == <int64_t>reader.option:
            rows[count], widths[count] = row, chunk.time[row] - reader.risen
            reader.risen = chunk.time[row]
            count += 1
    while lane + BUNDLE * WIDTH <= chunk.lanes:
        add_rises(reader, chunk, lane, rows, widths, count, BUNDLE)
        lane += BUNDLE * WIDTH
    for lane from lane <= lane < chunk.lanes by WIDTH:
        add_rises(reader, chunk, lane, rows, widths, count, 1)


cdef bint read_cause(Reader *reader, const Chunk *chunk, bint is_area) noexcept nogil:
    cdef Py_ssize_t start = 0, stop = 0, lane, slot
    cdef double t, reach
    cdef const double *state
    cdef vdouble value, variance
    if chunk.first == 0:
        fill(reader.state, 0, READER_STATE * GROUP)
        reader.reached = reader.risen = 0
    while reader.cursor < reader.size:
        t, slot = reader.arguments[reader.cursor], reader.cursor * reader.stride
        reach = t if is_area else t * (1 + reader.tolerance)
        if chunk.time[chunk.size - 1] <= reach:
            stop = chunk.size
        while stop < chunk.size and chunk.time[stop] <= reach:
            stop += 1
        pass_rows(reader, chunk, start, stop, is_area)
        if stop == chunk.size and not chunk.is_last:
            return False
        for lane from 0 <= lane < chunk.lanes by WIDTH:
            state = reader.state + lane
            value, variance = smaller(load(state + INCIDENT), splat(1)), load(state + SUM_GYY)
            if is_area:
                value = smaller(load(state + LOST) + value * splat(t - reader.risen), splat(t))
                variance = area_variance(state, splat((t - reader.reached) / reader.unit))
            store(reader.value + slot + lane, value)
            if chunk.spread:
                variance = if_greater(variance, splat(0), variance, splat(0))
                store(reader.error + slot + lane, variance)
        if chunk.spread:
            for lane in range(slot, slot + chunk.lanes):
                reader.error[lane] = sqrt(reader.error[lane]) * (reader.unit if is_area else 1)
        start = stop
        reader.cursor += 1
    return True


cdef bint read_incidence(Reader *reader, const Chunk *chunk) noexcept nogil:
    return read_cause(reader, chunk, False)


cdef bint read_time_lost(Reader *reader, const Chunk *chunk) noexcept nogil:
    return read_cause(reader, chunk, True)
