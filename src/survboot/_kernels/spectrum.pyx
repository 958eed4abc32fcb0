"""E exp(s log S*) for Efron's Kaplan-Meier curve S*, with the exponents s in vector lanes.

The state is R, the number of draws still to be placed; exact/walk.py describes the steps. No
operation mixes lanes, so every register width gives the same bits.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport cos, fabs, log, sin
from libc.stdint cimport int64_t

from survboot._kernels.lanes cimport WIDTH, fill, load, specialised, splat, store, vdouble

cdef enum:
    LANES = 16
    ROW = 2 * LANES        # the real parts of one state, then the imaginary parts
    STEPS_TO_A_CHECK = 4   # of whether the frequencies have died out
    WORK_TO_A_SIGNAL = 1 << 20

cdef struct Step:  # a row of Walk.steps
    int64_t low, high      # the band of R after it
    int64_t least, count   # the numbers of draws that it may place
    int64_t taps           # where their Poisson probabilities start
    int64_t left           # subjects after it
    int64_t is_event, is_read

cdef struct Pass:
    const Step *steps
    const double *taps
    const double *weights  # for each step, that of the lowest R
    const double *logs     # log(R / n); 0 for R = 0
    const double *offsets  # [R][ROW] exp(i log(R / n) times each lane's part of the frequency)
    double *phases         # [R][ROW] the same for the whole frequency, from R = `ready` up
    double *state          # [R][ROW]
    Py_ssize_t n, size, ready
    int64_t work, next_signal


cdef inline int count_work(Pass *walk, int64_t work) except -1 nogil:
    walk.work += work
    if walk.work > walk.next_signal:
        walk.next_signal = walk.work + WORK_TO_A_SIGNAL
        with gil:
            PyErr_CheckSignals()
    return 0


cdef inline void multiply(
    double *target, const double *source, vdouble real, vdouble imaginary
) noexcept nogil:
    cdef vdouble a = load(source), b = load(source + LANES)
    store(target, a * real - b * imaginary)
    store(target + LANES, a * imaginary + b * real)


cdef void extend_phases(Pass *walk, double frequency, Py_ssize_t low) noexcept nogil:
    """A pass that stops early never needs those of small R."""
    cdef Py_ssize_t r, lane
    cdef vdouble real, imaginary
    for r in range(low, walk.ready):
        real = splat(cos(frequency * walk.logs[r]))
        imaginary = splat(sin(frequency * walk.logs[r]))
        for lane from r * ROW <= lane < r * ROW + LANES by WIDTH:
            multiply(walk.phases + lane, walk.offsets + lane, real, imaginary)
    walk.ready = min(walk.ready, low)


cdef void turn(Pass *walk, Py_ssize_t low, Py_ssize_t high, double sign) noexcept nogil:
    """Multiply each state by (R / n)^(sign i frequency)."""
    cdef Py_ssize_t r, lane
    for r in range(low, high + 1):
        for lane from r * ROW <= lane < r * ROW + LANES by WIDTH:
            multiply(
                walk.state + lane, walk.state + lane,
                load(walk.phases + lane), splat(sign) * load(walk.phases + lane + LANES),
            )


cdef inline (Py_ssize_t, Py_ssize_t) reach(
    const Step *step, Py_ssize_t r, Py_ssize_t low, Py_ssize_t high
) noexcept nogil:
    """The range of taps that lead to r from the band before the step."""
    cdef Py_ssize_t stop = min(step.count, high + 1 - r - step.least)
    if r == 0 and step.is_event:  # a last draw that is an event makes S* zero: set it aside
        stop = min(stop, 1 - step.least)
    return max(0, low - r - step.least), stop


cdef void convolve(Pass *walk, const Step *step, Py_ssize_t low, Py_ssize_t high) noexcept nogil:
    """In place, since a state draws only on itself and those above it."""
    cdef const double *taps = walk.taps + step.taps
    cdef const double *source
    cdef Py_ssize_t r, part, tap, start, stop, v
    cdef vdouble sums[4]
    for r in range(step.low, step.high + 1):
        start, stop = reach(step, r, low, high)
        for part from 0 <= part < ROW by 4 * WIDTH:
            for v in range(4):
                sums[v] = splat(0)
            for tap in range(start, stop):
                source = walk.state + (r + step.least + tap) * ROW + part
                for v in range(4):
                    sums[v] = sums[v] + splat(taps[tap]) * load(source + v * WIDTH)
            for v in range(4):
                store(walk.state + r * ROW + part + v * WIDTH, sums[v])


cdef void read(Pass *walk, const Step *step, double weight, double *out) noexcept nogil:
    """The characteristic function after a step of events, as pairs of real and imaginary parts."""
    cdef double sums[ROW]
    cdef double turned[ROW]
    cdef Py_ssize_t r, lane, at
    fill(sums, 0, ROW)
    for r in range(step.low, step.high + 1):
        for lane from 0 <= lane < LANES by WIDTH:
            at = r * ROW + lane
            multiply(
                turned + lane, walk.state + at,
                load(walk.phases + at), load(walk.phases + at + LANES),
            )
        for lane from 0 <= lane < ROW by WIDTH:
            store(sums + lane, load(sums + lane) + splat(weight) * load(turned + lane))
        weight *= step.left / (r + 1.0)
    for lane in range(LANES):
        out[2 * lane], out[2 * lane + 1] = sums[lane], sums[LANES + lane]


cdef double largest_norm(Pass *walk, const Step *step, double weight) noexcept nogil:
    """No later value of the characteristic function is larger than this, in any lane."""
    cdef double sums[ROW]
    cdef double largest = 0
    cdef Py_ssize_t r, lane
    fill(sums, 0, ROW)
    for r in range(step.low, step.high + 1):
        for lane in range(ROW):
            sums[lane] += weight * fabs(walk.state[r * ROW + lane])
        weight *= step.left / (r + 1.0)
    for lane in range(LANES):
        largest = max(largest, sums[lane] + sums[LANES + lane])
    return largest


cdef Py_ssize_t run(
    Pass *walk, double frequency, double negligible, double *out, Py_ssize_t stride
) except -1 nogil:
    """One pass for the lanes from `frequency` on; returns the number of steps that it took."""
    cdef Py_ssize_t index, low = walk.n, high = walk.n
    cdef bint in_events = False  # if so, the states hold S* / R in place of S*
    cdef const Step *step
    walk.ready = walk.n + 1
    fill(walk.state + walk.n * ROW, 1, LANES)
    fill(walk.state + walk.n * ROW + LANES, 0, LANES)
    for index in range(walk.size):
        step = walk.steps + index
        extend_phases(walk, frequency, min(low, step.low))
        if step.is_event != in_events:
            in_events = step.is_event
            turn(walk, low, high, -1 if in_events else 1)
        convolve(walk, step, low, high)
        low, high = step.low, step.high
        count_work(walk, (high - low + 1) * (min(step.count, walk.n) + 4))
        if step.is_read:
            read(walk, step, walk.weights[index], out)
            out += stride
        if index % STEPS_TO_A_CHECK == STEPS_TO_A_CHECK - 1:
            if largest_norm(walk, step, walk.weights[index]) < negligible:
                return index + 1
    return walk.size


def characteristic(
    const int64_t[::1] steps, const double[::1] taps, const double[::1] weights,
    const double[::1] logs, const double[::1] offsets, const double[::1] frequencies,
    double negligible, double[::1] scratch, double[::1] out, int64_t[::1] taken,
):
    cdef Pass walk
    cdef Py_ssize_t block, blocks = frequencies.shape[0]
    walk.steps, walk.taps, walk.weights = <const Step *>&steps[0], &taps[0], &weights[0]
    walk.logs, walk.offsets = &logs[0], &offsets[0]
    walk.n, walk.size = logs.shape[0] - 1, weights.shape[0]
    walk.phases, walk.state = &scratch[0], &scratch[(walk.n + 1) * ROW]
    walk.work = walk.next_signal = 0
    with nogil:
        for block in range(blocks):
            taken[block] = run(
                &walk, frequencies[block], negligible, &out[block * ROW], blocks * ROW
            )
    return walk.work


cdef inline specialised tilt_states(
    Pass *walk, const Step *step, Py_ssize_t r, Py_ssize_t start, Py_ssize_t stop, int states
) noexcept nogil:
    """For neighbouring states with the same range of taps; several at once hide the latency."""
    cdef const double *taps = walk.taps + step.taps
    cdef Py_ssize_t tap, at
    cdef vdouble sums[LANES]
    cdef vdouble term
    cdef int v, vectors = states * LANES // WIDTH
    for v in range(vectors):
        sums[v] = splat(0)
    for tap in range(stop - 1, start - 1, -1):
        at = (r + step.least + tap) * LANES
        for v in range(vectors):
            term = splat(taps[tap]) * load(walk.state + at + v * WIDTH)
            if step.is_event:
                sums[v] = sums[v] * load(walk.offsets + at + v * WIDTH)
            sums[v] = sums[v] + term
    if step.is_event and start < stop:
        for at in range(r, r + step.least + start):
            for v in range(vectors):
                sums[v] = sums[v] * load(walk.offsets + at * LANES + v * WIDTH)
    for v in range(vectors):
        store(walk.state + r * LANES + v * WIDTH, sums[v])


cdef int tilt(Pass *walk, const Step *step, Py_ssize_t low, Py_ssize_t high) except -1 nogil:
    """As `convolve` for real exponents s, where `offsets` holds (R / (R + 1))^s.

    R^s itself would overflow, so Horner's rule builds (R after / R before)^s from those ratios.
    """
    cdef Py_ssize_t r = step.low, start, stop, last_start, last_stop, states = WIDTH // 2
    while r <= step.high:
        start, stop = reach(step, r, low, high)
        last_start, last_stop = reach(step, r + states - 1, low, high)
        if r + states - 1 <= step.high and start == last_start and stop == last_stop and r:
            tilt_states(walk, step, r, start, stop, WIDTH // 2)
            r += states
        else:
            tilt_states(walk, step, r, start, stop, 1)
            r += 1
        count_work(walk, step.least + step.count)
    return 0


def log_moments(
    const int64_t[::1] steps, const double[::1] taps, const double[::1] weights,
    const double[::1] ratios, const double[::1] enough, double[::1] scratch, double[::1] out,
):
    cdef Pass walk
    cdef const Step *step
    cdef double totals[LANES]
    cdef double scales[LANES]
    cdef double weight
    cdef double *row
    cdef Py_ssize_t index, r, lane, low, high, reads = 0
    cdef bint done = False
    walk.steps, walk.taps, walk.offsets = <const Step *>&steps[0], &taps[0], &ratios[0]
    walk.state, walk.n = &scratch[0], ratios.shape[0] // LANES - 1
    walk.work = walk.next_signal = 0
    low = high = walk.n
    fill(walk.state + low * LANES, 1, LANES)
    fill(scales, 0, LANES)
    with nogil:
        for index in range(weights.shape[0]):
            step = walk.steps + index
            tilt(&walk, step, low, high)
            low, high = step.low, step.high
            if not step.is_event:
                continue
            # Rescale to a mean of 1. The floor keeps an upper bound where terms underflow.
            fill(totals, 0, LANES)
            weight = weights[index]
            for r in range(low, high + 1):
                row = walk.state + r * LANES
                for lane in range(LANES):
                    row[lane] += 1e-250
                    totals[lane] += weight * row[lane]
                weight *= step.left / (r + 1.0)
            for lane in range(LANES):
                scales[lane] += log(totals[lane])
                totals[lane] = 1 / totals[lane]
            for r in range(low, high + 1):
                row = walk.state + r * LANES
                for lane in range(LANES):
                    row[lane] *= totals[lane]
            if step.is_read:
                for lane in range(LANES):
                    out[reads * LANES + lane] = scales[lane]
                    done |= scales[lane] < enough[lane]
                reads += 1
                if done:
                    break
    return reads
