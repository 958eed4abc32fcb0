# Turnbull's NPMLE by Newton's method on the few intervals that have mass, from a nearby start.
#
# It maximises sum(w log p) - sum(mass) over masses that are not negative, whose maximum has a total
# of 1. The gradient in an interval's mass is D - 1, and the curvature between two intervals is the
# sum of w / p^2 over the rows that hold both. Each round first lets in, between each two intervals
# with mass, the one with the largest D above 1.

cdef enum:
    MAX_SUPPORT = 160  # beyond this, a dense factorisation costs more than the hybrid's rounds
    MAX_NEWTON_ROUNDS = 40

cdef struct Support:
    Py_ssize_t size
    Py_ssize_t interval[MAX_SUPPORT]
    double gradient[MAX_SUPPORT]
    double mass[MAX_SUPPORT]
    double step[MAX_SUPPORT]
    double factor[MAX_SUPPORT * MAX_SUPPORT]    # [size][size] the curvature, and then its factor
    double response[MAX_SUPPORT * MAX_SUPPORT]  # of the step to holding each dropped mass at 0


cdef inline void subtract(
    double *target, double factor, const double *source, Py_ssize_t size
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        target[i] -= factor * source[i]


cdef bint factorise(double *a, Py_ssize_t size) noexcept nogil:
    """As L D L': L' goes above the diagonal and L below it, and D is inverted."""
    cdef Py_ssize_t i, j, k
    cdef double share
    for k in range(size):
        if not a[k * size + k] > 0:
            return False
        a[k * size + k] = 1 / a[k * size + k]
        for i in range(k + 1, size):
            a[i * size + k] = share = a[k * size + i] * a[k * size + k]
            subtract(a + i * size + i, share, a + k * size + i, size - i)
            a[k * size + i] = share
    return True


cdef void solve(const double *a, Py_ssize_t size, Py_ssize_t first, double *x) noexcept nogil:
    """In place, for a right side that is 0 before `first`."""
    cdef Py_ssize_t i
    for i in range(first, size):
        subtract(x + i + 1, x[i], a + i * size + i + 1, size - i - 1)
        x[i] *= a[i * size + i]
    for i in range(size - 1, 0, -1):
        subtract(x, x[i], a + i * size, i)


cdef bint constrained_step(Support *s) noexcept nogil:
    """Head for the quadratic model's maximum, and hold at 0 each mass that gets there first."""
    cdef Py_ssize_t size = s.size, dropped = 0, i, j, first
    cdef Py_ssize_t held[MAX_SUPPORT]
    cdef double reached[MAX_SUPPORT]  # a step that keeps every mass at or above 0
    cdef double share, least
    cdef double *response
    if not factorise(s.factor, size):
        return False
    for i in range(size):
        s.step[i], reached[i] = s.gradient[i], 0
    solve(s.factor, size, 0, s.step)
    while dropped < size:
        first, least = -1, 2
        for i in range(size):
            if s.mass[i] + s.step[i] < 0:
                share = (s.mass[i] + reached[i]) / (reached[i] - s.step[i])
                if share < least:
                    first, least = i, share
        if first < 0:
            return True
        response = s.response + dropped * size
        for i in range(size):
            reached[i] += least * (s.step[i] - reached[i])
            response[i] = i == first
        solve(s.factor, size, first, response)
        for j in range(dropped):  # those that are held already stay so
            share = response[held[j]] / s.response[j * size + held[j]]
            subtract(response, share, s.response + j * size, size)
            response[held[j]] = 0
        share = (s.mass[first] + s.step[first]) / response[first]
        subtract(s.step, share, response, size)
        s.step[first] = reached[first] = -s.mass[first]
        held[dropped] = first
        dropped += 1
    return False


cdef double choose_support(Fit *fit, const double *mass, Support *s) noexcept nogil:
    """Returns the largest breach of optimality, or -1 if the support outgrows its room."""
    cdef Py_ssize_t row, j, size = 0
    cdef double gradient = -1, breach = 0, term
    cdef bint is_entrant = False  # whether the last interval of the support has no mass yet
    memset(fit.slope, 0, (fit.m + 1) * sizeof(double))
    for j in range(fit.m):
        fit.cdf[j + 1] = fit.cdf[j] + mass[j]
    for row in range(fit.rows):
        fit.inverse[row] = 1 / (fit.cdf[fit.stop[row]] - fit.cdf[fit.start[row]])
        term = fit.weight[row] * fit.inverse[row]
        fit.slope[fit.start[row]] += term
        fit.slope[fit.stop[row]] -= term
    for j in range(fit.m):
        gradient += fit.slope[j]
        breach = max(breach, fabs(gradient) if mass[j] > 0 else gradient)
        if mass[j] > 0 or gradient > (s.gradient[size - 1] if is_entrant else TOLERANCE):
            size += mass[j] > 0 or not is_entrant
            if size > MAX_SUPPORT:
                return -1
            s.interval[size - 1], s.gradient[size - 1], s.mass[size - 1] = j, gradient, mass[j]
            is_entrant = mass[j] == 0
    s.size = size
    return breach if isfinite(gradient) else -1


cdef void fill_curvature(Fit *fit, Support *s) noexcept nogil:
    cdef int64_t *before = fit.block_end  # the intervals of the support before each interval
    cdef Py_ssize_t size = s.size, row, i = 0, j
    cdef double total
    for j in range(fit.m + 1):
        before[j] = i
        i += i < size and s.interval[i] == j
    memset(s.factor, 0, size * size * sizeof(double))
    for row in range(fit.rows):
        s.factor[before[fit.start[row]] * size + before[fit.stop[row]] - 1] += (
            fit.weight[row] * fit.inverse[row] * fit.inverse[row]
        )
    for i in range(size):
        total = 0
        for j in range(size - 1, i - 1, -1):
            total += s.factor[i * size + j]
            s.factor[i * size + j] = total + (s.factor[(i - 1) * size + j] if i else 0)


cdef bint newton(Fit *fit, double *mass, Support *s) noexcept nogil:
    """From masses that give every row some probability. Returns whether it found the maximum."""
    cdef Py_ssize_t row, i, j
    cdef double breach, fall, share
    cdef int _
    for _ in range(MAX_NEWTON_ROUNDS):
        breach = choose_support(fit, mass, s)
        if breach < 0:
            return False
        if breach <= TOLERANCE:
            for j in range(1, fit.m + 1):
                fit.cdf[j] /= fit.cdf[fit.m]
            return True
        fill_curvature(fit, s)
        if not constrained_step(s):
            return False
        fall = 0
        if breach > 1e-4:  # the model of log p fails as p nears 0, so let no p fall too far
            fit.trial[0] = 0
            for i in range(s.size):
                fit.trial[i + 1] = fit.trial[i] + s.step[i]
            for row in range(fit.rows):
                i, j = fit.block_end[fit.start[row]], fit.block_end[fit.stop[row]]
                fall = max(fall, (fit.trial[i] - fit.trial[j]) * fit.inverse[row])
        share = 0.8 / fall if fall > 0.8 else 1
        for i in range(s.size):
            mass[s.interval[i]] = s.mass[i] + share * s.step[i]
    return False
