# Maximising a concave log-likelihood in each vector lane by BFGS, from its score alone.
#
# Every lane starts at the sample's own fit, with the inverse of its information. A lane that has
# finished is frozen, so its result depends neither on its neighbours nor on the vector width.
# Arrays of vectors are laid out as [index][WIDTH]. A flag is a vector of ones and zeros.

from survboot._kernels.lanes cimport (
    WIDTH, greater_bits, if_greater, load, smaller, splat, store, vdouble,
)

cdef enum:
    MAX_PASSES = 400

# A lane has converged once its next step is under 1e-6 standard errors; this is the square.
cdef double TOLERANCE = 1e-12
# The most that one coefficient's first step may change a linear predictor. It doubles when met.
cdef double FIRST_RADIUS = 4
# Along a monotone likelihood the information vanishes with the score, so the variance of an
# infinite coefficient ends near 1 / TOLERANCE times the sample's. A finite one stays far below.
cdef double INFINITE_INFLATION = 1e5

# Writes the score at the coefficients. It returns True to abandon the search, as for Ctrl-C.
ctypedef bint (*ScorePass)(void *model, const double *coefficients, double *score) noexcept nogil

cdef struct Ascent:
    Py_ssize_t columns
    const double *start  # [columns], the sample's coefficients
    const double *covariance  # [columns][columns], the inverse of the sample's information
    const double *ranges  # [columns], the largest value of each column less its smallest
    double *coefficients  # the vectors from here on are set by `place_ascent`
    double *score
    double *direction  # inverse @ score
    double *trial
    double *trial_score
    double *step
    double *image  # inverse @ (score - trial_score)
    double *inverse  # [columns][columns], the running estimate of the inverse information


cdef inline Py_ssize_t ascent_doubles(Py_ssize_t columns) noexcept nogil:
    """The size of the memory that `place_ascent` needs."""
    return (7 + columns) * columns * WIDTH


cdef Ascent place_ascent(
    Py_ssize_t columns, const double *start, const double *covariance, const double *ranges,
    double *memory,
) noexcept nogil:
    cdef Py_ssize_t size = columns * WIDTH
    return Ascent(
        columns, start, covariance, ranges, memory, memory + size, memory + 2 * size,
        memory + 3 * size, memory + 4 * size, memory + 5 * size, memory + 6 * size,
        memory + 7 * size,
    )


cdef inline vdouble entry(const double *vectors, Py_ssize_t index) noexcept nogil:
    return load(vectors + index * WIDTH)


cdef inline void set_entry(double *vectors, Py_ssize_t index, vdouble x) noexcept nogil:
    store(vectors + index * WIDTH, x)


cdef inline vdouble where(vdouble flag, vdouble yes, vdouble no) noexcept nogil:
    return if_greater(flag, splat(0), yes, no)


cdef inline vdouble inner(const double *x, const double *y, Py_ssize_t size) noexcept nogil:
    cdef vdouble total = splat(0)
    cdef Py_ssize_t index
    for index in range(size):
        total = total + entry(x, index) * entry(y, index)
    return total


cdef vdouble aim(const Ascent *ascent) noexcept nogil:
    """Set the direction, and return its squared length in standard errors."""
    cdef Py_ssize_t j, size = ascent.columns
    for j in range(size):
        set_entry(ascent.direction, j, inner(ascent.inverse + j * size * WIDTH, ascent.score, size))
    return inner(ascent.direction, ascent.score, size)


cdef vdouble reach_of(const Ascent *ascent) noexcept nogil:
    """The most that one coefficient's full step changes a linear predictor."""
    cdef vdouble change, reach = splat(1e-300)
    cdef Py_ssize_t j
    for j in range(ascent.columns):
        change = entry(ascent.direction, j) * splat(ascent.ranges[j])
        change = if_greater(change, splat(0), change, -change)
        reach = if_greater(change, reach, change, reach)
    return reach


cdef void update_inverse(const Ascent *ascent, vdouble curvature, vdouble chosen) noexcept nogil:
    """With step s, fall in score y and curvature c = s'y, add s u' + u s' in the chosen lanes.

    Here u = ((1 + y'Hy / c) s / 2 - Hy) / c, which is BFGS's update of H.
    """
    cdef Py_ssize_t j, k, size = ascent.columns
    cdef double *fall = ascent.direction  # which `aim` sets again
    cdef double *row
    cdef vdouble u, s, zero = splat(0), one = splat(1)
    for j in range(size):
        set_entry(fall, j, entry(ascent.score, j) - entry(ascent.trial_score, j))
    for j in range(size):
        set_entry(ascent.image, j, inner(ascent.inverse + j * size * WIDTH, fall, size))
    cdef vdouble reciprocal = one / where(chosen, curvature, one)
    cdef vdouble half = (one + inner(fall, ascent.image, size) * reciprocal) * splat(0.5)
    for j in range(size):
        u = (half * entry(ascent.step, j) - entry(ascent.image, j)) * reciprocal
        set_entry(ascent.image, j, where(chosen, u, zero))
    for j in range(size):
        row, s, u = ascent.inverse + j * size * WIDTH, entry(ascent.step, j), entry(ascent.image, j)
        for k in range(size):
            set_entry(
                row, k, entry(row, k) + (s * entry(ascent.image, k) + u * entry(ascent.step, k))
            )


cdef void return_to_start(const Ascent *ascent) noexcept nogil:
    cdef Py_ssize_t j, size = ascent.columns
    for j in range(size):
        set_entry(ascent.coefficients, j, splat(ascent.start[j]))
    for j in range(size * size):
        set_entry(ascent.inverse, j, splat(ascent.covariance[j]))


cdef vdouble climb(
    const Ascent *ascent, ScorePass score_pass, void *model, int passes
) noexcept nogil:
    """`maximise` in at most so many passes, from the current coefficients, score and inverse."""
    cdef Py_ssize_t j, size = ascent.columns
    cdef vdouble zero = splat(0), one = splat(1), radius = splat(FIRST_RADIUS), length = one
    cdef vdouble reach, slope, trial_slope, taken, fraction
    cdef vdouble distance = aim(ascent)
    cdef vdouble active = if_greater(distance, splat(TOLERANCE), one, zero)
    for _ in range(passes):
        if not greater_bits(active, zero):
            break
        reach = reach_of(ascent)
        length = smaller(length, radius / reach)
        for j in range(size):
            set_entry(ascent.step, j, where(active, length * entry(ascent.direction, j), zero))
            set_entry(ascent.trial, j, entry(ascent.coefficients, j) + entry(ascent.step, j))
        if score_pass(model, ascent.trial, ascent.trial_score):
            return zero
        # A step is refused if it ends far past the top of its line, or where the score is NaN.
        slope, trial_slope = length * distance, inner(ascent.step, ascent.trial_score, size)
        taken = if_greater(trial_slope, splat(-0.7) * slope, active, zero)
        update_inverse(
            ascent, slope - trial_slope,
            if_greater(slope - trial_slope, splat(1e-9) * slope, taken, zero),
        )
        for j in range(size):
            set_entry(
                ascent.coefficients, j,
                where(taken, entry(ascent.trial, j), entry(ascent.coefficients, j)),
            )
            set_entry(
                ascent.score, j, where(taken, entry(ascent.trial_score, j), entry(ascent.score, j))
            )
        radius = if_greater(taken * length * reach, splat(0.99) * radius, radius + radius, radius)
        fraction = slope / (slope - trial_slope)  # of a refused step, at which its secant is level
        length = where(taken, one, length * if_greater(fraction, splat(0.1), fraction, splat(0.1)))
        distance = aim(ascent)
        active = if_greater(distance, splat(TOLERANCE), active, zero)
    return if_greater(distance, splat(-TOLERANCE), one - active, zero)


cdef inline vdouble maximise(
    const Ascent *ascent, ScorePass score_pass, void *model
) noexcept nogil:
    """Set the coefficients, and flag the lanes that converged; none, if the search is abandoned.

    In those lanes the last pass was at the coefficients, so what it left in the model is the fit's.
    The score has no part along a direction that the resample cannot identify. The coefficients may
    still move along one, which changes no fitted value of a subject who was drawn.
    """
    return_to_start(ascent)
    if score_pass(model, ascent.coefficients, ascent.score):
        return splat(0)
    return climb(ascent, score_pass, model, MAX_PASSES)


cdef inline vdouble is_infinite(const Ascent *ascent, Py_ssize_t column) noexcept nogil:
    """Flag the converged lanes in which the likelihood rises for ever along this coefficient."""
    cdef Py_ssize_t diagonal = column * (ascent.columns + 1)
    cdef vdouble limit = splat(INFINITE_INFLATION * ascent.covariance[diagonal])
    return if_greater(entry(ascent.inverse, diagonal), limit, splat(1), splat(0))
