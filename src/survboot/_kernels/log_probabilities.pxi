# Each family's log density, log survival and log CDF at a log time y, with their derivatives.
#
# The parameters are a slope and an intercept, of z = slope * y - intercept. In these the
# log-likelihood of every family but the gamma is concave, however rare the failures are.

cdef enum Family:
    EXPONENTIAL
    WEIBULL
    GAMMA
    LOGNORMAL
    PARETO
    LOGLOGISTIC

cdef enum Part:
    DENSITY
    ABOVE
    BELOW

cdef struct Expansion:  # a function of two parameters, p and q, to second order
    double value
    double p
    double q
    double pp
    double pq
    double qq

cdef struct Model:
    Family family
    double slope
    double intercept
    double log_slope
    double shape            # this and the rest are the gamma's
    double log_constant[3]  # k log k - k - log Gamma(k + 1) and two derivatives, for shape k

cdef enum:
    NODES = 32

cdef double EULER = 0.5772156649015329
cdef double[NODES] legendre_nodes, legendre_weights  # on (0, 1)


cdef void find_legendre_rule() noexcept nogil:
    cdef int node, degree, _
    cdef double x, now, before, slope = 1
    for node in range(NODES):
        x = cos(M_PI * (node + 0.75) / (NODES + 0.5))
        for _ in range(6):
            now, before = 1, 0
            for degree in range(NODES):
                now, before = ((2 * degree + 1) * x * now - degree * before) / (degree + 1), now
            slope = NODES * (x * now - before) / (x * x - 1)
            x -= now / slope
        legendre_nodes[node] = (1 + x) / 2
        legendre_weights[node] = 1 / ((1 - x * x) * slope * slope)


find_legendre_rule()


cdef inline void add_scaled(Expansion *total, double factor, Expansion term) noexcept nogil:
    total.value += factor * term.value
    total.p += factor * term.p
    total.q += factor * term.q
    total.pp += factor * term.pp
    total.pq += factor * term.pq
    total.qq += factor * term.qq


cdef inline Expansion log_difference(Expansion larger, Expansion smaller) noexcept nogil:
    """log(exp(larger) - exp(smaller))."""
    cdef Expansion gap = smaller
    if smaller.value - larger.value < -700:
        return larger
    add_scaled(&gap, -1, larger)
    cdef double odds = 1 / expm1(-gap.value)
    cdef double p = odds * gap.p, q = odds * gap.q
    larger.value -= log1p(odds)
    larger.p -= p
    larger.q -= q
    larger.pp -= odds * gap.pp + p * (p + gap.p)
    larger.pq -= odds * gap.pq + p * (q + gap.q)
    larger.qq -= odds * gap.qq + q * (q + gap.q)
    return larger


cdef inline Expansion complement(Expansion part) noexcept nogil:
    return log_difference(Expansion(0, 0, 0, 0, 0, 0), part)


cdef inline Expansion through_z(double y, double value, double first, double second) noexcept nogil:
    """A function of z alone, from its value and its derivatives in z."""
    return Expansion(value, first * y, -first, second * y * y, -second * y, second)


cdef inline Expansion normal_above(double y, double z, double sign) noexcept nogil:
    """log P(Z > sign * z)."""
    cdef double x = sign * z, tail, value, hazard, excess = 0
    cdef int term
    if x < 10:
        tail = erfc(fabs(x) * M_SQRT1_2) / 2
        value = log(tail) if x > 0 else log1p(-tail)
        hazard = exp(-x * x / 2 - value) / sqrt(2 * M_PI)
        excess = hazard - x
    else:  # Laplace's continued fraction for the hazard
        for term in range(20, 0, -1):
            excess = term / (x + excess)
        hazard = x + excess
        value = -x * x / 2 - log(hazard * sqrt(2 * M_PI))
    return through_z(y, value, -sign * hazard, -hazard * excess)


cdef inline Expansion logistic_above(double y, double z, double sign) noexcept nogil:
    cdef double x = sign * z, small = exp(-fabs(z))
    cdef double below = (1 if x > 0 else small) / (1 + small)
    return through_z(
        y, -max(x, 0.0) - log1p(small), -sign * below, -small / ((1 + small) * (1 + small))
    )


cdef void set_gamma_constant(Model *model) noexcept nogil:
    """By Stirling's series, after raising the shape past 16. No large terms cancel."""
    cdef double shape = model.shape, k = shape + 1, step = log1p(1 / shape), r, square
    cdef double *c = model.log_constant
    c[0], c[1], c[2] = 1 - shape * step - log1p(shape), -step, 1 / (shape * k)
    while k < 16:
        step = log1p(1 / k)
        c[0] += 1 - (k + 1) * step
        c[1] += 1 / k - step
        c[2] -= 1 / (k * k * (k + 1))
        k += 1
    r = 1 / k
    square = r * r
    c[0] += log(k / (2 * M_PI)) / 2 - r * (
        1 / 12.0 - square * (1 / 360.0 - square * (1 / 1260.0 - square / 1680.0))
    )
    c[1] += r / 2 + square * (
        1 / 12.0 - square * (1 / 120.0 - square * (1 / 252.0 - square / 240.0))
    )
    c[2] -= square / 2 + r * square * (
        1 / 6.0 - square * (1 / 30.0 - square * (1 / 42.0 - square / 30.0))
    )
    if shape < 1e-5:  # the constant is near 0, and is needed to its own last digits
        c[0] = shape * (log(shape) - 1 + EULER - shape * M_PI * M_PI / 12)


cdef inline Expansion gamma_over_shape(const Model *model, double v) noexcept nogil:
    """The density of v, the log of a lifetime over its mean, divided by the shape.

    Here p is the shape and q is v.
    """
    cdef double rise = expm1(v), k = model.shape
    cdef const double *c = &model.log_constant[0]
    return Expansion(
        c[0] - k * (rise - v), c[1] - (rise - v), -k * rise, c[2], -rise, -k * (1 + rise)
    )


cdef inline Expansion gamma_density(const Model *model, double v) noexcept nogil:
    cdef Expansion density = gamma_over_shape(model, v)
    cdef double k = model.shape
    add_scaled(&density, 1, Expansion(log(k), 1 / k, 0, -1 / (k * k), 0, 0))
    return density


cdef Expansion gamma_tail(const Model *model, double v, bint lower) noexcept nogil:
    """One tail, as the density times a series or an integral of positive terms."""
    cdef double k = model.shape, growth = exp(v)
    cdef double total = 0, first = 0, second = 0  # that factor, and its derivatives in k
    cdef double term = 1, slope = 0, bend = 0, width, drop, inverse, logarithm, hazard
    cdef int index = 0
    cdef Expansion lead
    cdef bint divided = lower and (k < 30 or v < -0.7)  # whether `lead` is over the shape
    if divided:
        while term > 1e-17 * total:
            index += 1
            inverse = 1 / (k + index)
            term *= k * growth * inverse
            slope += 1 / k - inverse
            bend += inverse * inverse - 1 / (k * k)
            total += term
            first += term * slope
            second += term * (slope * slope + bend)
        lead, logarithm = gamma_over_shape(model, v), log1p(total)
        total += 1
        hazard = k / total
    else:
        # Newton's method finds the distance over which the log density falls by 38.
        width = (-1 if lower else 1) * log1p(sqrt(76 / (k * growth)) + 38 / (k * growth))
        for index in range(8):
            width -= (growth * expm1(width) - width - 38 / k) / expm1(v + width)
        for index in range(NODES):
            drop = growth * expm1(width * legendre_nodes[index]) - width * legendre_nodes[index]
            term = exp(-k * drop) * legendre_weights[index] * fabs(width)
            total += term
            first -= term * drop
            second += term * drop * drop
        lead, logarithm, hazard = gamma_density(model, v), log(total), (1 if lower else -1) / total
    first /= total
    return Expansion(
        lead.value + logarithm,
        lead.p + first,
        hazard,
        lead.pp + second / total - first * first,
        hazard * (divided / k - first),
        hazard * (lead.q - hazard),
    )


cdef Expansion gamma_part(const Model *model, double y, Part part) noexcept nogil:
    """The shape is slope * (1 + slope), so that z keeps a spread near 1 for any shape."""
    cdef double a = model.slope, v = y - model.intercept / a
    cdef bint lower = v < (log1p(1 / model.shape) if model.shape < 30 else 0)
    cdef Expansion f = gamma_density(model, v) if part == DENSITY else gamma_tail(model, v, lower)
    if part == (ABOVE if lower else BELOW):
        f = complement(f)
    cdef double k_a = 1 + 2 * a, v_a = model.intercept / (a * a), v_b = -1 / a
    return Expansion(
        f.value,
        f.p * k_a + f.q * v_a,
        f.q * v_b,
        f.pp * k_a * k_a + 2 * f.pq * k_a * v_a + f.qq * v_a * v_a + 2 * f.p - 2 * f.q * v_a / a,
        (f.pq * k_a + f.qq * v_a) * v_b + f.q / (a * a),
        f.qq * v_b * v_b,
    )


cdef inline void set_parameters(Model *model, double slope, double intercept) noexcept nogil:
    model.slope, model.intercept, model.log_slope = slope, intercept, log(slope)
    if model.family == GAMMA:
        model.shape = slope * (1 + slope)
        set_gamma_constant(model)


cdef inline Expansion log_part(const Model *model, double y, Part part) noexcept nogil:
    """With p the slope and q the intercept. The density is that of the log time."""
    cdef double z = model.slope * y - model.intercept, hazard
    cdef Expansion found
    if model.family == GAMMA:
        return gamma_part(model, y, part)
    if model.family == LOGNORMAL:
        if part != DENSITY:
            return normal_above(y, z, 1 if part == ABOVE else -1)
        found = through_z(y, -z * z / 2 - 0.5 * log(2 * M_PI), -z, -1)
    elif model.family == LOGLOGISTIC:
        found = logistic_above(y, z, -1 if part == BELOW else 1)
        if part != DENSITY:
            return found
        add_scaled(&found, 1, found)  # the log density is z + 2 log S
        add_scaled(&found, 1, through_z(y, z, 1, 0))
    elif model.family == PARETO:
        found = through_z(y, -z, -1, 0) if z >= 0 else through_z(y, 0, 0, 0)
        if part != DENSITY:
            return found if part == ABOVE else complement(found)
    elif part == BELOW and z < -36:
        return through_z(y, z, 1, 0)
    else:
        hazard = exp(z)
        if part != DENSITY:
            found = through_z(y, -hazard, -hazard, -hazard)
            return found if part == ABOVE else complement(found)
        found = through_z(y, z - hazard, 1 - hazard, -hazard)
    found.value += model.log_slope
    found.p += 1 / model.slope
    found.pp -= 1 / (model.slope * model.slope)
    return found


cdef inline Expansion log_probability(const Model *model, double low, double high) noexcept nogil:
    """Of a log time in (low, high], or its density if they are equal."""
    if low == high:
        return log_part(model, low, DENSITY)
    if low == -INFINITY:
        return log_part(model, high, BELOW)
    cdef Expansion above = log_part(model, low, ABOVE)
    if high == INFINITY:
        return above
    # Subtract in whichever tail is the smaller; below its scale, a Pareto has no lower tail.
    if above.value < -M_LN2 or model.family == PARETO:
        return log_difference(above, log_part(model, high, ABOVE))
    return log_difference(log_part(model, high, BELOW), log_part(model, low, BELOW))
