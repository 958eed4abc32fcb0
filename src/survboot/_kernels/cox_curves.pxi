# Standardised curves: the sum over a stratum's subjects of mass x exp(-hazard x relative risk).
#
# That is one smooth function of the hazard, whatever the time or the arm, so it is interpolated at
# Chebyshev's points. In units where the largest relative risk is 1, the first panel of hazards ends
# at FIRST_PANEL or sooner, and each later one ends at PANEL_RATIO times its start. The error is
# about 1e-9 of the mass however the risks are spread, and a wider spread only takes more panels.

from libc.math cimport M_PI, cos

cdef enum:
    DEGREE = 24
    FIRST_PANEL = 24
    PANEL_RATIO = 6
    NO_SURVIVAL = 50  # exp(-50) is far below the error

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
    double *hazard  # [points + BATCH]
    double *surviving  # [points + BATCH]
    double *jumps  # [arms][times + 1], with what is left at the end

cdef double places_in_panel[DEGREE + 1]  # from 1 down to 0
cdef double to_series[DEGREE + 1][DEGREE + 1]  # from values there to Chebyshev's coefficients


cdef void tabulate_series() noexcept:
    cdef int term, node
    for node in range(DEGREE + 1):
        places_in_panel[node] = (1 + cos(M_PI * node / DEGREE)) / 2
        for term in range(DEGREE + 1):
            to_series[term][node] = 2 * cos(M_PI * (term * node % (2 * DEGREE)) / DEGREE) / DEGREE
            if term == 0 or term == DEGREE:
                to_series[term][node] /= 2
            if node == 0 or node == DEGREE:
                to_series[term][node] /= 2


tabulate_series()


cdef void sum_directly(
    const Model *model, Py_ssize_t start, Py_ssize_t stop, const double *hazards, Py_ssize_t count,
    double *surviving,
) noexcept nogil:
    """The mass of the rows from `start` to before `stop` that survives each hazard."""
    cdef Py_ssize_t row, k
    cdef vdouble mass, relative, exposure
    clear(surviving, count)
    for row in range(start, stop):
        mass, relative = entry(model.mass, row), entry(model.relative, row)
        for k in range(count):
            exposure = smaller(entry(hazards, k) * relative, splat(NO_SURVIVAL))
            add_to(surviving + k * WIDTH, mass * vector_exp(-exposure))


cdef void read_panel(
    const double *values, vdouble low, vdouble high, const double *hazards, Py_ssize_t count,
    double *surviving,
) noexcept nogil:
    """Interpolate at the hazards above `low` and up to `high`, by Clenshaw's recurrence."""
    cdef vdouble series[DEGREE + 1]
    cdef vdouble twice[BATCH]
    cdef vdouble last[BATCH]
    cdef vdouble before[BATCH]
    cdef vdouble hazard, value, stretch = splat(4) / (high - low)
    cdef Py_ssize_t term, node, point, k
    cdef uint64_t inside
    for term in range(DEGREE + 1):
        series[term] = splat(0)
        for node in range(DEGREE + 1):
            series[term] = series[term] + entry(values, node) * splat(to_series[term][node])
    for point from 0 <= point < count by BATCH:
        inside = 0
        for k in range(BATCH):
            hazard = entry(hazards, point + k)
            inside |= greater_bits(hazard, low) & ~greater_bits(hazard, high)
            twice[k] = clamped((hazard - low) * stretch - splat(2), 2)
            last[k], before[k] = splat(0), splat(0)
        if not inside:
            continue
        for term in range(DEGREE, 0, -1):
            for k in range(BATCH):
                last[k], before[k] = (series[term] - before[k]) + twice[k] * last[k], last[k]
        for k in range(BATCH):
            hazard = entry(hazards, point + k)
            value = (series[0] - before[k]) + splat(0.5) * twice[k] * last[k]
            value = if_greater(hazard, high, entry(surviving, point + k), value)
            set_entry(
                surviving, point + k, if_greater(hazard, low, value, entry(surviving, point + k))
            )


cdef void interpolate(
    Model *model, Py_ssize_t start, Py_ssize_t stop, const double *hazards, Py_ssize_t count,
    vdouble total, double *surviving,
) noexcept nogil:
    """As `sum_directly`. A lane's panels follow from its own risks and hazards alone."""
    cdef double nodes[(DEGREE + 1) * LANES]
    cdef double values[(DEGREE + 1) * LANES]
    cdef vdouble relative, low = splat(0), top = splat(1e-200), riskiest = splat(1e-200)
    cdef uint64_t inside
    cdef Py_ssize_t k
    for k in range(start, stop):
        relative = where(entry(model.mass, k), entry(model.relative, k), riskiest)
        riskiest = if_greater(relative, riskiest, relative, riskiest)
    for k in range(count):
        top = if_greater(entry(hazards, k), top, entry(hazards, k), top)
        set_entry(surviving, k, total)
    cdef vdouble high = smaller(top, splat(FIRST_PANEL) / riskiest)
    while greater_bits(top, low):
        inside = 0
        for k in range(count):
            inside |= greater_bits(entry(hazards, k), low) & ~greater_bits(entry(hazards, k), high)
        if inside:
            for k in range(DEGREE + 1):
                set_entry(nodes, k, low + (high - low) * splat(places_in_panel[k]))
            sum_directly(model, start, stop, nodes, DEGREE + 1, values)
            read_panel(values, low, high, hazards, count, surviving)
            if must_stop(model, (stop - start) * DEGREE * 15):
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
    if count <= DEGREE + 1:
        sum_directly(model, start, stop, points.hazard, count, points.surviving)
    else:
        interpolate(model, start, stop, points.hazard, count, total, points.surviving)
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
