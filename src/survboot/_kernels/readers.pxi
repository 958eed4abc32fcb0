# Readers turn survival curves, which arrive a chunk of rows at a time, into numbers.
# Each returns whether it has all it needs; the scan stops when every reader has.

cdef enum Kind:  # as in estimators/curves.py
    SURVIVAL
    FINAL
    AREA
    EXPECTATION
    QUANTILE_AREA
    ORDER_SUM
    LOWER
    UPPER
    ENDS
    INCIDENCE
    TIME_LOST

cdef struct Chunk:
    Py_ssize_t first          # its first row in the sample
    Py_ssize_t size
    Py_ssize_t lanes          # replicates side by side; the stride of the arrays below
    bint is_last
    const double *time        # from the chunk's first row
    const uint8_t *event
    const double *mass        # [size][lanes] what the resample puts on each row
    const double *survival    # [size + 1][lanes] before the first row, then after each
    const double *greenwood   # the same for Greenwood's sum; NULL if errors are not wanted

ctypedef bint (*ReadChunk)(Reader *, const Chunk *) noexcept nogil

cdef struct Reader:
    ReadChunk read
    const double *arguments   # ascending
    Py_ssize_t size
    Py_ssize_t cursor         # the first argument still without its answer
    double option             # what its kind of query needs besides
    double tolerance
    double unit               # a power of two near the largest area, to keep squares in range
    double *value             # [size][stride], from the panel's first replicate
    double *error
    Py_ssize_t stride
    Py_ssize_t first          # replicates of the block before this panel
    double *state             # [3][GROUP]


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
        if chunk.greenwood:
            for lane in range(chunk.lanes):
                reader.error[slot + lane] = (
                    chunk.survival[at + lane] * sqrt(chunk.greenwood[at + lane])
                )
        reader.cursor += 1
    return True


cdef inline double quantile_tolerance(Py_ssize_t rows) noexcept nogil:
    return (rows + 8) * DBL_EPSILON  # S is a product of at most `rows` ratios of sums


cdef bint read_quantile(Reader *reader, const Chunk *chunk) noexcept nogil:
    """The first time at which F reaches u - tolerance; a negative tolerance asks for F > u."""
    cdef Py_ssize_t index, row, lane, lanes = chunk.lanes, above
    cdef const double *final = chunk.survival + chunk.size * lanes
    cdef double *value
    cdef double target
    cdef vdouble level, found
    if chunk.first == 0:
        for index in range(reader.size):
            fill(reader.value + index * reader.stride, INFINITY, lanes)
    for index in range(reader.cursor, reader.size):
        # Rounding in S is relative; that in 1 - u is absolute.
        target = 1 - reader.arguments[index]
        target += target * reader.tolerance + copysign(DBL_EPSILON, reader.tolerance)
        level = splat(max(0.0, min(target, 1 - DBL_EPSILON / 2)))
        above = 0
        for lane from 0 <= lane < lanes by WIDTH:
            above += count_greater(load(final + lane), level)
        if above == lanes:
            break
        value = reader.value + index * reader.stride
        for lane from 0 <= lane < lanes by WIDTH:
            found = splat(INFINITY)
            for row in range(chunk.size, 0, -1):
                found = if_greater(
                    load(chunk.survival + row * lanes + lane), level,
                    found, splat(chunk.time[row - 1]),
                )
            store(value + lane, smaller(found, load(value + lane)))
        if above == 0:
            reader.cursor = index + 1
    return reader.cursor == reader.size


cdef inline void extend_variance(
    Reader *reader, const Chunk *chunk, Py_ssize_t row, double width, double *target
) noexcept nogil:
    """Carry V = sum g A^2 and H = sum g A over `width` more time; A is the area since each event.

    All terms are positive. V and H go to `target`, and H is kept only if that is the state.
    """
    cdef Py_ssize_t lane, at = row * chunk.lanes
    cdef double *variance = reader.state + GROUP
    cdef double *moment = reader.state + 2 * GROUP
    cdef vdouble strip, before, after, scaled = splat(width / reader.unit)
    for lane from 0 <= lane < chunk.lanes by WIDTH:
        strip = load(chunk.survival + at + lane) * scaled
        before = load(moment + lane)
        after = before + strip * load(chunk.greenwood + at + lane)
        store(target + lane, load(variance + lane) + strip * (before + after))
        if target == variance:
            store(moment + lane, after)


cdef inline void extend_area(
    Reader *reader, const Chunk *chunk, const double *widths, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """Add the strips that end at rows start to stop - 1."""
    cdef Py_ssize_t row, lane, lanes = chunk.lanes
    cdef const double *survival = chunk.survival
    cdef double *area = reader.state
    cdef vdouble a, b, c, d, width
    cdef const double *at
    # Four sums at once hide the latency of each.
    for lane from 0 <= lane <= lanes - 4 * WIDTH by 4 * WIDTH:
        a, b = load(area + lane), load(area + lane + WIDTH)
        c, d = load(area + lane + 2 * WIDTH), load(area + lane + 3 * WIDTH)
        for row in range(start, stop):
            at, width = survival + row * lanes + lane, splat(widths[row])
            a, b = a + load(at) * width, b + load(at + WIDTH) * width
            c, d = c + load(at + 2 * WIDTH) * width, d + load(at + 3 * WIDTH) * width
        store(area + lane, a)
        store(area + lane + WIDTH, b)
        store(area + lane + 2 * WIDTH, c)
        store(area + lane + 3 * WIDTH, d)
    for lane from lanes - lanes % (4 * WIDTH) <= lane < lanes by WIDTH:
        a = load(area + lane)
        for row in range(start, stop):
            a = a + load(survival + row * lanes + lane) * splat(widths[row])
        store(area + lane, a)
    if chunk.greenwood:
        for row in range(start, stop):
            extend_variance(reader, chunk, row, widths[row], reader.state + GROUP)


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
        if chunk.greenwood:
            extend_variance(reader, chunk, stop, rest, reader.error + slot)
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
        if chunk.greenwood:
            fill(reader.error, NAN, chunk.lanes)
    for row in range(chunk.size):
        extend_area(reader, chunk, widths, row, row + 1)
        keep_where_drawn(reader.value, reader.state, chunk, row)
        if chunk.greenwood:
            keep_where_drawn(reader.error, reader.state + GROUP, chunk, row)
    if chunk.is_last and chunk.greenwood:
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
                if chunk.greenwood:  # as in extend_variance, while S is above the level
                    strip = if_greater(survival, reached, survival, zero)
                    strip, before = strip * splat(widths[row] / reader.unit), load(moment + lane)
                    store(moment + lane, before + strip * load(chunk.greenwood + at))
                    store(
                        variance + lane,
                        load(variance + lane) + strip * (before + load(moment + lane)),
                    )
            store(reader.value + slot + lane, area)
            above += count_greater(load(chunk.survival + chunk.size * chunk.lanes + lane), level)
    if chunk.greenwood:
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
