# Standardised curves: the sum over a stratum's subjects of mass x exp(-hazard x relative risk).
#
# That is one smooth function of the hazard, whatever the time or the arm, so it is summed once for
# each panel of hazards, as a power series. About the panel's centre c, with y = c x relative risk,
#
#     exp(-hazard x relative risk) = exp(-y) sum over k of (y^k / k!) (1 - hazard / c)^k.
#
# The factors exp(-y) y^k / k! are Poisson probabilities. The first panel starts at 0, and ends soon
# enough that their tail is negligible. In the later ones |1 - hazard / c| is at most 0.6, and its
# powers are. The error is under 1e-9 of the mass, and a wider spread of risks only adds panels.

cdef enum:
    TERMS = 40
    POINT_BATCH = 6  # points that are taken together, to hide the latency of Horner's rule
    FIRST_PANEL = 24  # its end, times the largest relative risk
    PANEL_RATIO = 4  # the end of a later panel over its start
    NO_SURVIVAL = 200  # a larger y adds nothing to any term

# A point is one slot of the baseline hazard that one arm has in one stratum.
cdef struct Points:
    Py_ssize_t strata
    Py_ssize_t arms
    Py_ssize_t times
    const int64_t *rows  # each stratum's first row, then the end
    const int64_t *starts  # [strata][arms], the first point of each, then the end
    const int64_t *slots
    const int64_t *places  # among the times
    # The rest hold vectors.
    double *factors  # [arms], each arm's hazard ratio
    double *hazard  # [points + POINT_BATCH]
    double *surviving  # [points + POINT_BATCH]
    double *jumps  # [arms][times + 1], with what is left at the end


cdef void expand(
    const Model *model, Py_ssize_t start, Py_ssize_t stop, vdouble centre, vdouble *series
) noexcept nogil:
    """The coefficients of the series for the rows from `start` to before `stop`."""
    cdef vdouble y[BATCH]
    cdef vdouble power[BATCH]
    cdef Py_ssize_t row, k, term
    cdef double factorial = 1
    for term in range(TERMS):
        series[term] = splat(0)
    for row from start <= row < stop by BATCH:
        for k in range(BATCH):
            y[k] = centre * entry(model.relative, min(row + k, stop - 1))
            y[k] = smaller(y[k], splat(NO_SURVIVAL))
            power[k] = -y[k]
        exponentiate(power, BATCH)
        for k in range(BATCH):
            power[k] = power[k] * entry(model.mass, row + k) if row + k < stop else splat(0)
        for term in range(TERMS):
            series[term] = series[term] + ((power[0] + power[1]) + (power[2] + power[3]))
            for k in range(BATCH):
                power[k] = power[k] * y[k]
    for term in range(1, TERMS):
        factorial *= term
        series[term] = series[term] * splat(1 / factorial)


cdef inline uint64_t lanes_within(vdouble x, vdouble low, vdouble high) noexcept nogil:
    return greater_bits(x, low) & ~greater_bits(x, high)


cdef void read_panel(
    const vdouble *series, vdouble low, vdouble high, const Points *points, Py_ssize_t count
) noexcept nogil:
    """Sum the series at the hazards above `low` and up to `high`."""
    cdef vdouble distance[POINT_BATCH]
    cdef vdouble value[POINT_BATCH]
    cdef vdouble hazard, known, per_centre = splat(2) / (low + high)
    cdef Py_ssize_t term, point, k
    cdef uint64_t inside
    for point from 0 <= point < count by POINT_BATCH:
        inside = 0
        for k in range(POINT_BATCH):
            hazard = entry(points.hazard, point + k)
            inside |= lanes_within(hazard, low, high)
            distance[k], value[k] = splat(1) - smaller(hazard, high) * per_centre, splat(0)
        if not inside:
            continue
        for term in range(TERMS - 1, -1, -1):
            for k in range(POINT_BATCH):
                value[k] = value[k] * distance[k] + series[term]
        for k in range(POINT_BATCH):
            hazard, known = entry(points.hazard, point + k), entry(points.surviving, point + k)
            value[k] = if_greater(hazard, high, known, value[k])
            set_entry(points.surviving, point + k, if_greater(hazard, low, value[k], known))


cdef void set_surviving(
    Model *model, Py_ssize_t start, Py_ssize_t stop, const Points *points, Py_ssize_t count,
    vdouble total,
) noexcept nogil:
    """The mass of some rows that survives each hazard. A lane's panels are its own."""
    cdef vdouble series[TERMS]
    cdef vdouble relative, low = splat(0), top = splat(1e-200), riskiest = splat(1e-200)
    cdef uint64_t inside
    cdef Py_ssize_t row, point
    for row in range(start, stop):
        relative = where(entry(model.mass, row), entry(model.relative, row), splat(0))
        riskiest = larger(riskiest, relative)
    for point in range(count):
        top = larger(top, entry(points.hazard, point))
        set_entry(points.surviving, point, total)
    cdef vdouble high = smaller(top, splat(FIRST_PANEL) / riskiest)
    while greater_bits(top, low):
        inside = 0
        for point in range(count):
            inside |= lanes_within(entry(points.hazard, point), low, high)
        if inside:
            expand(model, start, stop, (low + high) * splat(0.5), series)
            read_panel(series, low, high, points, count)
            if must_stop(model, (stop - start + count) * TERMS):
                return
        low, high = high, smaller(high * splat(PANEL_RATIO), splat(1e300))


cdef void add_stratum(Model *model, const Points *points, Py_ssize_t stratum) noexcept nogil:
    """Add the falls in the surviving mass of one stratum's subjects, had they been in each arm."""
    cdef const int64_t *starts = points.starts + stratum * points.arms
    cdef Py_ssize_t start = points.rows[stratum], stop = points.rows[stratum + 1]
    cdef Py_ssize_t arm, point, row, first = starts[0], count = starts[points.arms] - first
    cdef vdouble hazard, left, now, total = splat(0)
    cdef double *jumps
    for row in range(start, stop):
        total = total + entry(model.mass, row)
    for arm in range(points.arms):
        for point in range(starts[arm], starts[arm + 1]):
            hazard = entry(model.hazard, 2 * points.slots[point]) * entry(points.factors, arm)
            set_entry(points.hazard, point - first, smaller(hazard, splat(1e290)))
    set_surviving(model, start, stop, points, count, total)
    for arm in range(points.arms):
        jumps, left = points.jumps + arm * (points.times + 1) * WIDTH, total
        for point in range(starts[arm], starts[arm + 1]):
            now = smaller(positive(entry(points.surviving, point - first)), left)
            add_to(jumps + points.places[point] * WIDTH, left - now)
            left = now
        add_to(jumps + points.times * WIDTH, left)


cdef void set_curves(
    Model *model, const Points *points, const double *coefficients, Py_ssize_t indicators,
    double *scratch,
) noexcept nogil:
    """From the fit's hazards. The first columns indicate the arms after the first, if any do."""
    cdef Py_ssize_t arm, stratum
    memcpy(scratch, coefficients, model.columns * WIDTH * sizeof(double))
    clear(scratch, indicators)
    set_relative(model, scratch)
    for arm in range(points.arms):
        set_entry(points.factors, arm, splat(1))
    for arm in range(indicators):
        set_entry(
            points.factors, arm + 1, vector_exp(clamped(entry(coefficients, arm), MAX_LOG_RISK))
        )
    clear(points.jumps, points.arms * (points.times + 1))
    for stratum in range(points.strata):
        add_stratum(model, points, stratum)
