# Turnbull's NPMLE by Newton's method on the intervals that have mass, from a nearby start.
#
# Node j is the value of F after j innermost intervals, so F is 0 at node 0 and 1 at node m.
# A block is a run of nodes on which F is level. Each round takes its blocks from a convex minorant
# step, which opens and closes many intervals at once, and then moves their levels by a Newton step.
# A row involves only the two blocks of its ends, so minus the Hessian is a weighted graph
# Laplacian. F is fixed at the first and the last node, so open-ended rows add only to its diagonal,
# and its band is as wide as the longest closed row.

# F's error can be several times the breach of optimality, and must be below TOLERANCE for a tie
# with a quantile's level to be recognised. Convergence is quadratic, so more digits cost little.
cdef double NEWTON_TOLERANCE = 2e-12
cdef double MAX_FALL = 0.8  # the share of a row's probability that one step may take away

cdef enum:
    MAX_NEWTON_ROUNDS = 40
    PANEL = 4  # rows of the band that end alike and are eliminated together
    MAX_WORK = 1000  # products per data row to factorise; past this the hybrid is quicker
    MAX_ENTRIES = 24  # entries of the band per data row, for which memory is set aside

cdef struct Blocks:
    # Block 0 is node 0 and block `size` is node m. Those between are free.
    Py_ssize_t size
    int64_t *first  # each block's first node
    double *level   # F on each block
    double *weight  # minus the log-likelihood's second derivative in each level

cdef struct Newton:
    Blocks blocks
    int64_t *furthest  # for node j, the last free node that a row links to any of nodes 1 to j
    int64_t *block_of  # each node's block
    int64_t *end       # row i of the band has the columns from i to end[i] - 1
    int64_t *origin    # entry (i, j) of the band is at origin[i] + j
    double *band       # the upper triangle of minus the Hessian in the free levels
    double *step       # the gradient, which `solve` turns into the Newton step


cdef void find_furthest(const Fit *fit, int64_t *furthest) noexcept nogil:
    cdef Py_ssize_t row, j
    cdef int64_t stop
    for j in range(fit.m + 1):
        furthest[j] = j
    for row in range(fit.rows):
        stop = fit.stop[row] if fit.stop[row] < fit.m else 0
        furthest[fit.start[row]] = max(furthest[fit.start[row]], stop)
    for j in range(2, fit.m):
        furthest[j] = max(furthest[j], furthest[j - 1])


cdef void propose_blocks(Fit *fit, Blocks *blocks) noexcept nogil:
    """Cut at each interval that has mass or would gain by it, and take a diagonal Newton step."""
    cdef Py_ssize_t j, block, size = 1, m = fit.m
    cdef double derivative = 0, curvature = 0
    cdef double *derivatives = blocks.level
    cdef double *curvatures = blocks.weight
    cdef int64_t *first = blocks.first
    # These are running totals up to each cut, so that the loop does not branch.
    for j in range(m):
        derivative -= fit.slope[j]
        curvature += fit.curvature[j]
        first[size], derivatives[size], curvatures[size] = j + 1, derivative, curvature
        size += (fit.cdf[j + 1] > fit.cdf[j]) | (derivative > 1 + NEWTON_TOLERANCE)
    blocks.size = size - 1
    for block in range(1, blocks.size):
        blocks.weight[block] = curvatures[block + 1] - curvatures[block]
        blocks.level[block] = fit.cdf[first[block]] + (
            (derivatives[block] - derivatives[block + 1]) / blocks.weight[block]
        )


cdef void pool_violators(Blocks *blocks) noexcept nogil:
    """Merge free blocks until their levels ascend."""
    cdef Py_ssize_t block, top = 0
    cdef int64_t first
    cdef double level, weight
    for block in range(1, blocks.size):
        first, level, weight = blocks.first[block], blocks.level[block], blocks.weight[block]
        while top and blocks.level[top] >= level:
            weight += blocks.weight[top]
            level += (blocks.level[top] - level) * (blocks.weight[top] / weight)
            first = blocks.first[top]
            top -= 1
        top += 1
        blocks.first[top], blocks.level[top], blocks.weight[top] = first, level, weight
    blocks.first[top + 1] = blocks.first[blocks.size]
    blocks.size = top + 1


cdef void spread_levels(Fit *fit, Newton *s) noexcept nogil:
    """Give each node its block, and in `trial` the change that takes F to that block's level."""
    cdef Py_ssize_t j, block = 0
    s.blocks.level[0], s.blocks.level[s.blocks.size] = 0, 1
    memset(s.block_of, 0, (fit.m + 1) * sizeof(int64_t))
    for j in range(1, s.blocks.size + 1):
        s.block_of[s.blocks.first[j]] = 1
    for j in range(fit.m + 1):
        block += s.block_of[j]
        s.block_of[j], fit.trial[j] = block, s.blocks.level[block] - fit.cdf[j]


cdef bint lay_out_band(const Fit *fit, Newton *s) noexcept nogil:
    """Clear the band, unless it is too large to be worth factorising."""
    cdef Py_ssize_t block, last, width, entries = 1, work = 0
    for block in range(1, s.blocks.size):
        last = min((block + PANEL - 1) // PANEL * PANEL, s.blocks.size - 1)  # the panel's last row
        s.end[block] = s.block_of[s.furthest[s.blocks.first[last + 1] - 1]] + 1
        s.origin[block], width = entries - block, s.end[block] - block
        entries += width
        work += width * width // 2
    if work > MAX_WORK * fit.rows or entries > MAX_ENTRIES * fit.rows:
        return False
    s.origin[0] = s.origin[s.blocks.size] = 0
    memset(s.band, 0, entries * sizeof(double))
    return True


cdef void fill_system(const Fit *fit, Newton *s) noexcept nogil:
    """The quadratic model of the log-likelihood about F, and its gradient at the blocks' levels."""
    cdef Py_ssize_t row, a, b, low, high, size = s.blocks.size
    cdef double term, curvature
    memset(s.step, 0, (size + 1) * sizeof(double))
    for row in range(fit.rows):
        a, b = fit.start[row], fit.stop[row]
        low, high = s.block_of[a], s.block_of[b]
        term = fit.weight[row] * fit.inverse[row]
        curvature = term * fit.inverse[row]
        term -= curvature * (fit.trial[b] - fit.trial[a])
        s.step[low] -= term
        s.step[high] += term
        # An open-ended row goes to the spare entry 0, so that the loop does not branch.
        s.band[(s.origin[low] + high) & -<int64_t>((low > 0) & (high < size))] -= curvature
    # A row within one block has been counted at both ends in its weight, and should be at neither.
    for low in range(1, size):
        s.band[s.origin[low] + low] = s.blocks.weight[low] + 2 * s.band[s.origin[low] + low]


cdef inline double *band_row(const Newton *s, Py_ssize_t block) noexcept nogil:
    return s.band + s.origin[block]


cdef void eliminate_panel(Newton *s, Py_ssize_t first) noexcept nogil:
    """Eliminate four pivots from the rows below them, reading and writing each row only once."""
    cdef const double *a = band_row(s, first)
    cdef const double *b = band_row(s, first + 1)
    cdef const double *c = band_row(s, first + 2)
    cdef const double *d = band_row(s, first + 3)
    cdef double of_a, of_b, of_c, of_d
    cdef double *target
    cdef Py_ssize_t i, j, end = s.end[first]
    for i in range(first + PANEL, end):
        of_a, of_b = a[i] * a[first], b[i] * b[first + 1]
        of_c, of_d = c[i] * c[first + 2], d[i] * d[first + 3]
        if of_a != 0 or of_b != 0 or of_c != 0 or of_d != 0:
            target = band_row(s, i)
            for j in range(i, end):
                target[j] -= (of_a * a[j] + of_b * b[j]) + (of_c * c[j] + of_d * d[j])


cdef bint solve(Newton *s) noexcept nogil:
    """Turn the gradient into the step by Gaussian elimination. Returns whether the pivots hold.

    Each pivot is replaced by its inverse.
    """
    cdef Py_ssize_t first, stop, k, i, j, size = s.blocks.size
    cdef double share, total
    cdef double *row
    cdef double *target
    for first from 1 <= first < size by PANEL:
        stop = min(first + PANEL, size)
        for k in range(first, stop):
            row = band_row(s, k)
            if not row[k] > 0:
                return False
            row[k] = 1 / row[k]
            for i in range(k + 1, stop):
                share, target = row[i] * row[k], band_row(s, i)
                for j in range(i, s.end[k]):
                    target[j] -= share * row[j]
            share = s.step[k] * row[k]
            for j in range(k + 1, s.end[k]):
                s.step[j] -= share * row[j]
        if stop < size:
            eliminate_panel(s, first)
    for k in range(size - 1, 0, -1):
        row, total = band_row(s, k), s.step[k]
        for j in range(s.end[k] - 1, k, -1):
            total -= row[j] * s.step[j]
        s.step[k] = total * row[k]
    return True


cdef bint move_to_levels(Fit *fit, Newton *s, bint is_near) noexcept nogil:
    """Move F towards the blocks' levels, and return whether it went all the way.

    The quadratic model of log p fails as a row's probability p nears 0, so the step is shortened
    if any p would fall by more than MAX_FALL. Near the maximum, steps are too short to need that.
    """
    cdef Py_ssize_t row, j, block
    cdef double change, share, fall = 0
    if not is_near:
        spread_levels(fit, s)
        for row in range(fit.rows):
            change = fit.trial[fit.stop[row]] - fit.trial[fit.start[row]]
            fall = max(fall, -change * fit.inverse[row])
    if fall <= MAX_FALL:
        for block in range(1, s.blocks.size):
            for j in range(s.blocks.first[block], s.blocks.first[block + 1]):
                fit.cdf[j] = s.blocks.level[block]
    else:
        share = MAX_FALL / fall
        for j in range(1, fit.m):
            fit.cdf[j] = (1 - share) * fit.cdf[j] + share * s.blocks.level[s.block_of[j]]
    return fall <= MAX_FALL


cdef bint is_sound(const Fit *fit) noexcept nogil:
    """Whether each row's probability is above half its weight, as it must be at the maximum.

    A probability near 0 has so large a curvature that `differentiate` would excuse any breach.
    """
    cdef Py_ssize_t row
    for row in range(fit.rows):
        if not 0 < fit.weight[row] * fit.inverse[row] < 2:
            return False
    return True


cdef bint newton(Fit *fit, Newton *s) noexcept nogil:
    """Iterate from an F that gives every row some probability; return whether it converged."""
    cdef Py_ssize_t block
    cdef double breach
    cdef int _
    find_furthest(fit, s.furthest)
    differentiate(fit)
    em_step(fit)
    for _ in range(MAX_NEWTON_ROUNDS):
        breach = differentiate(fit)
        if breach <= NEWTON_TOLERANCE:
            return is_sound(fit)
        if not (fit.cdf[1] > 0 and fit.cdf[fit.m - 1] < 1):
            return False  # Rounding has taken the mass that bounds the free blocks.
        propose_blocks(fit, &s.blocks)
        pool_violators(&s.blocks)
        spread_levels(fit, s)
        if not lay_out_band(fit, s):
            return False
        fill_system(fit, s)
        if not solve(s):
            return False
        for block in range(1, s.blocks.size):
            s.blocks.level[block] += s.step[block]
        pool_violators(&s.blocks)
        if not move_to_levels(fit, s, breach < 1e-2):
            differentiate(fit)  # EM restores the probabilities that the step has squeezed.
            em_step(fit)
    return False


cdef void polish(Fit *fit, Newton *s, double *spare) noexcept nogil:
    """Take an F that the hybrid has accepted closer to the maximum, or else leave it as it is."""
    memcpy(spare, fit.cdf, (fit.m + 1) * sizeof(double))
    if not newton(fit, s):
        memcpy(fit.cdf, spare, (fit.m + 1) * sizeof(double))
