# Readers turn survival curves, which arrive a chunk of rows at a time, into numbers.
# Each returns whether it has all it needs; the scan stops when every reader has.

cdef bint read_survival(Reader *reader, const Chunk *chunk) noexcept nogil:
    """S(t) at each argument t."""
    cdef Py_ssize_t row = 0, lane, at, slot
    cdef double t
    while reader.cursor < reader.size:
        t = reader.arguments[reader.cursor] * (1 + reader.tolerance)
        if t >= chunk.time[chunk.size - 1] and not chunk.is_last:
            return False
        while row < chunk.size and chunk.time[row] <= t:
            row += 1
        at = row * chunk.lanes
        slot = reader.cursor * reader.stride
        copy(reader.value + slot, chunk.survival + at, chunk.lanes)
        if chunk.spread:
            for lane in range(chunk.lanes):
                reader.error[slot + lane] = (
                    sqrt(chunk.survival[at + lane]) * sqrt(chunk.spread[at + lane])
                )
        reader.cursor += 1
    return True


cdef inline double quantile_tolerance(Py_ssize_t rows) noexcept nogil:
    return (rows + 8) * DBL_EPSILON  # S is a product of at most `rows` ratios of sums


cdef inline specialised find_crossings(
    const Chunk *chunk, Py_ssize_t lane, vdouble level, double *value, int vectors
) noexcept nogil:
    cdef vdouble found[BUNDLE]
    cdef const double *curve
    cdef Py_ssize_t row, v
    for v in range(vectors):
        found[v] = splat(INFINITY)
    for row in range(chunk.size, 0, -1):
        curve = chunk.survival + row * chunk.lanes + lane
        if chunk.event[row - 1]:
            for v in range(vectors):
                found[v] = if_greater(
                    load(curve + v * WIDTH), level, found[v], splat(chunk.time[row - 1])
                )
    for v in range(vectors):
        store(value + lane + v * WIDTH, smaller(found[v], load(value + lane + v * WIDTH)))


cdef inline double quantile_level(const Reader *reader, Py_ssize_t index) noexcept nogil:
    """A curve has reached the quantile once it is no higher than this."""
    # Rounding in S is relative; that in 1 - u is absolute.
    cdef double target = 1 - reader.arguments[index]
    target += target * reader.tolerance + copysign(reader.slack, reader.tolerance)
    return max(0.0, min(target, 1 - DBL_EPSILON / 2))


cdef inline void find_corners(
    Reader *reader, const Chunk *chunk, Py_ssize_t lane, vdouble *times, vdouble *heights
) noexcept nogil:
    """For each event row, the last earlier time at which the curve fell, and S there.

    Before the first fall the time is infinite. Tied rows share a corner, so they count as one fall.
    A fall no larger than the option makes no corner.
    """
    cdef vdouble time = load(reader.state + lane), height = load(reader.state + GROUP + lane)
    cdef vdouble survival, negligible = splat(reader.option)
    cdef double reached = reader.reached
    cdef Py_ssize_t row
    for row in range(chunk.size):
        if chunk.event[row]:
            if chunk.time[row] > reached:
                survival = load(chunk.survival + row * chunk.lanes + lane)
                time = if_greater(height - survival, negligible, splat(reached), time)
                height, reached = survival, chunk.time[row]
            times[row], heights[row] = time, height
    store(reader.state + lane, time)
    store(reader.state + GROUP + lane, height)


cdef inline void cross_lines(
    Reader *reader, const Chunk *chunk, Py_ssize_t lane, Py_ssize_t index,
    const vdouble *times, const vdouble *heights,
) noexcept nogil:
    """Read one quantile off the lines that end in this chunk. The last of tied rows prevails."""
    cdef double *value = reader.value + index * reader.stride + lane
    cdef vdouble target = splat(1 - reader.arguments[index])
    cdef vdouble level = splat(quantile_level(reader, index))
    cdef vdouble found = load(value), survival, time, back
    cdef Py_ssize_t row
    for row in range(chunk.size):
        if chunk.event[row]:
            time = splat(chunk.time[row])
            survival = load(chunk.survival + (row + 1) * chunk.lanes + lane)
            back = (target - survival) / (heights[row] - survival)
            # A curve that lands on the target, up to rounding, gives the event time itself.
            back = if_greater(target - survival, level - target, back, splat(0))
            time = time - back * (time - smaller(times[row], time))
            time = if_greater(survival, level, found, time)
            found = if_greater(heights[row], level, time, found)
    store(value, found)


cdef apart read_lines(Reader *reader, const Chunk *chunk) noexcept nogil:
    """Quantiles of the lines that join each curve's values at the times when it falls."""
    cdef vdouble times[CHUNK]
    cdef vdouble heights[CHUNK]
    cdef vdouble level, highest
    cdef const double *final = chunk.survival + chunk.size * chunk.lanes
    cdef Py_ssize_t index, lane, row, unfinished = reader.size
    cdef bint tie_goes_on = (
        not chunk.is_last and chunk.time[chunk.size] == chunk.time[chunk.size - 1]
    )
    if chunk.first == 0:
        fill(reader.state, INFINITY, chunk.lanes)
        fill(reader.state + GROUP, 1, chunk.lanes)
        reader.reached = -INFINITY
    for lane from 0 <= lane < chunk.lanes by WIDTH:
        highest = load(reader.state + GROUP + lane)
        find_corners(reader, chunk, lane, times, heights)
        for index in range(reader.cursor, reader.size):
            level = splat(quantile_level(reader, index))
            if count_greater(load(final + lane), level):
                unfinished = min(unfinished, index)
            if count_greater(load(final + lane), level) == WIDTH:
                break
            if count_greater(highest, level):
                cross_lines(reader, chunk, lane, index, times, heights)
    for row in range(chunk.size):
        if chunk.event[row]:
            reader.reached = chunk.time[row]
    if not tie_goes_on:
        reader.cursor = unfinished


cdef bint read_quantile(Reader *reader, const Chunk *chunk) noexcept nogil:
    """The first time at which F reaches u - tolerance; a negative tolerance asks for F > u."""
    cdef Py_ssize_t index, lane, lanes = chunk.lanes, above
    cdef const double *final = chunk.survival + chunk.size * lanes
    cdef double *value
    cdef vdouble level
    if chunk.first == 0:
        for index in range(reader.size):
            fill(reader.value + index * reader.stride, INFINITY, lanes)
    if reader.interpolates and reader.cursor < reader.size:
        read_lines(reader, chunk)
        return reader.cursor == reader.size
    for index in range(reader.cursor, reader.size):
        level = splat(quantile_level(reader, index))
        above = 0
        for lane from 0 <= lane < lanes by WIDTH:
            above += count_greater(load(final + lane), level)
        if above == lanes:
            break
        value = reader.value + index * reader.stride
        for lane from 0 <= lane <= lanes - BUNDLE * WIDTH by BUNDLE * WIDTH:
            find_crossings(chunk, lane, level, value, BUNDLE)
        for lane from lanes - lanes % (BUNDLE * WIDTH) <= lane < lanes by WIDTH:
            find_crossings(chunk, lane, level, value, 1)
        if above == 0:
            reader.cursor = index + 1
    return reader.cursor == reader.size


cdef inline specialised add_strips(
    Reader *reader, const Chunk *chunk, const double *widths, Py_ssize_t start, Py_ssize_t stop,
    Py_ssize_t lane, int vectors, bint errors,
) noexcept nogil:
    """Carry the area, and with errors V = sum g A^2 and M = sum g A, over some strips.

    Here g is an event's term in Greenwood's sum and A the area since that event, in the reader's
    unit, so all terms are positive.
    """
    cdef vdouble area[SUMS]
    cdef vdouble variance[BUNDLE]
    cdef vdouble moment[BUNDLE]
    cdef vdouble width, scaled, survival, after
    cdef double *state = reader.state + lane
    cdef double per_unit = 1 / reader.unit if errors else 1
    cdef Py_ssize_t row, at, v
    for v in range(vectors):
        area[v] = load(state + v * WIDTH)
        if errors:
            variance[v] = load(state + GROUP + v * WIDTH)
            moment[v] = load(state + 2 * GROUP + v * WIDTH)
    for row in range(start, stop):
        width, scaled = splat(widths[row]), splat(widths[row] * per_unit)
        for v in range(vectors):
            at = row * chunk.lanes + lane + v * WIDTH
            survival = load(chunk.survival + at)
            area[v] = area[v] + survival * width
            if errors:
                after = moment[v] + load(chunk.spread + at) * scaled
                variance[v] = variance[v] + survival * scaled * (moment[v] + after)
                moment[v] = after
    for v in range(vectors):
        store(state + v * WIDTH, area[v])
        if errors:
            store(state + GROUP + v * WIDTH, variance[v])
            store(state + 2 * GROUP + v * WIDTH, moment[v])


cdef void extend_area(
    Reader *reader, const Chunk *chunk, const double *widths, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """Add the strips that end at rows start to stop - 1. Several sums at once hide latency."""
    cdef Py_ssize_t lane = 0
    while SUMS > BUNDLE and not chunk.spread and lane + SUMS * WIDTH <= chunk.lanes:
        add_strips(reader, chunk, widths, start, stop, lane, SUMS, False)
        lane += SUMS * WIDTH
    while lane + BUNDLE * WIDTH <= chunk.lanes:
        if chunk.spread:
            add_strips(reader, chunk, widths, start, stop, lane, BUNDLE, True)
        else:
            add_strips(reader, chunk, widths, start, stop, lane, BUNDLE, False)
        lane += BUNDLE * WIDTH
    for lane from lane <= lane < chunk.lanes by WIDTH:
        add_strips(reader, chunk, widths, start, stop, lane, 1, chunk.spread != NULL)


cdef inline void variance_beyond(
    const Reader *reader, const Chunk *chunk, Py_ssize_t row, double width, double *target
) noexcept nogil:
    """V after one more strip, which the state does not take in."""
    cdef Py_ssize_t lane, at = row * chunk.lanes
    cdef vdouble before, after, scaled = splat(width / reader.unit)
    for lane from 0 <= lane < chunk.lanes by WIDTH:
        before = load(reader.state + 2 * GROUP + lane)
        after = before + load(chunk.spread + at + lane) * scaled
        store(
            target + lane,
            load(reader.state + GROUP + lane)
            + load(chunk.survival + at + lane) * scaled * (before + after),
        )


cdef inline double raised(double time, double power) noexcept nogil:
    return time if power == 1 else pow(time, power)


cdef inline void begin_area(
    Reader *reader, const Chunk *chunk, double power, double *widths
) noexcept nogil:
    """Find the steps in time^power that end at each row."""
    cdef Py_ssize_t row
    cdef double after, before = 0
    if chunk.first == 0:
        fill(reader.state, 0, 3 * GROUP)
    else:
        before = raised((chunk.time - 1)[0], power)
    if power == 1:  # these differences are taken in vectors
        widths[0] = chunk.time[0] - before
        for row in range(1, chunk.size):
            widths[row] = chunk.time[row] - chunk.time[row - 1]
        return
    for row in range(chunk.size):
        after = raised(chunk.time[row], power)
        widths[row], before = after - before, after


cdef inline void variance_to_error(Reader *reader, double *error, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(lanes):
        error[lane] = sqrt(error[lane]) * reader.unit


cdef bint read_area(Reader *reader, const Chunk *chunk) noexcept nogil:
    """The area under S from 0 to each argument."""
    cdef double widths[CHUNK]
    cdef Py_ssize_t start = 0, stop = 0, lane, slot
    cdef double tau, rest
    begin_area(reader, chunk, 1, widths)
    while reader.cursor < reader.size:
        tau = reader.arguments[reader.cursor]
        if chunk.time[chunk.size - 1] < tau:
            stop = chunk.size
        while stop < chunk.size and chunk.time[stop] < tau:
            stop += 1
        extend_area(reader, chunk, widths, start, stop)
        if stop == chunk.size and not chunk.is_last:
            return False
        start = stop
        rest = tau - (chunk.time[stop - 1] if chunk.first + stop else 0)
        slot = reader.cursor * reader.stride
        for lane from 0 <= lane < chunk.lanes by WIDTH:
            store(
                reader.value + slot + lane,
                load(reader.state + lane)
                + load(chunk.survival + stop * chunk.lanes + lane) * splat(rest),
            )
        if chunk.spread:
            variance_beyond(reader, chunk, stop, rest, reader.error + slot)
            variance_to_error(reader, reader.error + slot, chunk.lanes)
        reader.cursor += 1
    return True


cdef inline void keep_where_drawn(
    double *target, const double *source, const Chunk *chunk, Py_ssize_t row
) noexcept nogil:
    cdef Py_ssize_t lane
    cdef const double *mass = chunk.mass + row * chunk.lanes
    for lane from 0 <= lane < chunk.lanes by WIDTH:
        store(
            target + lane,
            if_greater(load(mass + lane), splat(0), load(source + lane), load(target + lane)),
        )


cdef bint read_expectation(Reader *reader, const Chunk *chunk) noexcept nogil:
    """E T^k, as the integral of S d(t^k) up to the resample's own last time."""
    cdef double widths[CHUNK]
    cdef Py_ssize_t row
    begin_area(reader, chunk, reader.arguments[0], widths)
    if chunk.first == 0:
        fill(reader.value, NAN, chunk.lanes)
        if chunk.spread:
            fill(reader.error, NAN, chunk.lanes)
    for row in range(chunk.size):
        extend_area(reader, chunk, widths, row, row + 1)
        keep_where_drawn(reader.value, reader.state, chunk, row)
        if chunk.spread:
            keep_where_drawn(reader.error, reader.state + GROUP, chunk, row)
    if chunk.is_last and chunk.spread:
        variance_to_error(reader, reader.error, chunk.lanes)
    return chunk.is_last


cdef bint read_order_sum(Reader *reader, const Chunk *chunk) noexcept nogil:
    """The integral of H(S) up to the resample's own last time.

    The option is a margin m, and the arguments are H at even steps from m to 1 - m.
    """
    cdef double widths[CHUNK]
    cdef const double *heights = reader.arguments
    cdef Py_ssize_t row, lane, knot, steps = reader.size - 1
    cdef double margin = reader.option, place
    cdef double density = steps / (1 - 2 * margin)
    begin_area(reader, chunk, 1, widths)
    if chunk.first == 0:
        fill(reader.value, NAN, chunk.lanes)
    for row in range(chunk.size):
        for lane in range(chunk.lanes):
            place = (chunk.survival[row * chunk.lanes + lane] - margin) * density
            place = min(max(place, 0.0), <double>steps)
            knot = min(<Py_ssize_t>place, steps - 1)
            reader.state[lane] += widths[row] * (
                heights[knot] + (place - knot) * (heights[knot + 1] - heights[knot])
            )
        keep_where_drawn(reader.value, reader.state, chunk, row)
    return chunk.is_last


cdef bint read_quantile_area(Reader *reader, const Chunk *chunk) noexcept nogil:
    """The integral of the quantile function up to 1 - level, which is that of (S - level)+.

    The arguments are levels, laid out like the values; errors are for a single row of them.
    """
    cdef double widths[CHUNK]
    cdef double *variance = reader.state + GROUP
    cdef double *moment = reader.state + 2 * GROUP
    cdef Py_ssize_t slot, row, lane, at, above = 0
    cdef vdouble level, reached, area, survival, strip, before, zero = splat(0)
    begin_area(reader, chunk, 1, widths)
    for slot from 0 <= slot < reader.size by reader.stride:
        for lane from 0 <= lane < chunk.lanes by WIDTH:
            level = load(reader.arguments + reader.first + slot + lane)
            reached = level + splat(1e-11)
            area = load(reader.value + slot + lane) if chunk.first else zero
            for row in range(chunk.size):
                at = row * chunk.lanes + lane
                survival = load(chunk.survival + at)
                area = area + (survival - smaller(survival, level)) * splat(widths[row])
                if chunk.spread:  # as in add_strips, while S is above the level
                    strip = if_greater(survival, reached, splat(widths[row] / reader.unit), zero)
                    before = load(moment + lane)
                    store(moment + lane, before + strip * load(chunk.spread + at))
                    store(
                        variance + lane,
                        load(variance + lane) + survival * strip * (before + load(moment + lane)),
                    )
            store(reader.value + slot + lane, area)
            above += count_greater(load(chunk.survival + chunk.size * chunk.lanes + lane), level)
    if chunk.spread:
        copy(reader.error, variance, chunk.lanes)
        variance_to_error(reader, reader.error, chunk.lanes)
    return chunk.is_last or above == 0


cdef bint read_ends(Reader *reader, const Chunk *chunk) noexcept nogil:
    """The last time, the last event time (NaN if none) and S there."""
    cdef double time[GROUP]
    cdef Py_ssize_t row
    if chunk.first == 0:
        fill(reader.value, NAN, chunk.lanes)
        fill(reader.value + reader.stride, NAN, chunk.lanes)
    for row in range(chunk.size):
        fill(time, chunk.time[row], chunk.lanes)
        keep_where_drawn(reader.value, time, chunk, row)
        if chunk.event[row]:
            keep_where_drawn(reader.value + reader.stride, time, chunk, row)
    copy(reader.value + 2 * reader.stride, chunk.survival + chunk.size * chunk.lanes, chunk.lanes)
    return chunk.is_last
