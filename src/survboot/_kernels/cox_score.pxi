# The score of Cox's partial likelihood, in O(rows x columns).
#
# It is the sum of x (mass if the row dies - risk x the baseline hazard that the row has met), where
# risk = mass exp(x . coefficients). Slots are numbered from 1; slot 0 takes rows that meet none.

cdef enum:
    BATCH = 4  # rows that are taken together, to hide the latency of their sums
    MAX_LOG_RISK = 300  # leaves room for products of two risks
    WORK_PER_PAUSE = 30_000_000  # multiplications between looks for Ctrl-C

cdef struct Model:
    Py_ssize_t rows  # a multiple of BATCH; the spare ones have no mass
    Py_ssize_t columns
    Py_ssize_t slots
    Py_ssize_t baselines
    const double *design  # [rows / BATCH][columns][BATCH]
    const double *largest  # [columns], the largest size of any value in each
    const double *dies  # 1 or 0 for each row
    const int64_t *exits  # 2 x the last slot at which each row is at risk, plus 1 if it dies there
    const int64_t *entries  # the last slot of its baseline before it enters; NULL if there are none
    const int64_t *bounds  # baseline b has the slots after bounds[b], up to bounds[b + 1]
    bint is_efron
    bint is_current  # whether the hazards are those of the latest score pass
    # The rest hold vectors.
    double *mass  # [rows]
    double *relative  # [rows], exp(x . coefficients)
    double *events  # [slots], their mass
    double *deaths  # [slots], how many subjects share that
    double *shares  # [slots], 1 / deaths
    double *leaving  # [exits], the risk that leaves there
    double *hazard  # [exits], that of a row which leaves there and was at risk from the start
    # With delayed entry, risks are added and later taken off. What rounding drops from the sums is
    # kept, or else a large risk that had left would take the small ones with it.
    double *change  # [slots], the risk that is last there, less that which enters just after
    double *change_error
    double *hazard_error
    double *nodes  # of a large tie
    Py_ssize_t work  # since the last pause
    void *interruptions


cdef bint must_stop(Model *model, Py_ssize_t work) noexcept nogil:
    """Once this is true, it stays so."""
    if model.work >= 0:
        model.work += work
    if model.work > WORK_PER_PAUSE:
        model.work = -1 if caught_interruption(model.interruptions) else 0
    return model.work < 0


cdef inline void clear(double *vectors, Py_ssize_t count) noexcept nogil:
    memset(vectors, 0, count * WIDTH * sizeof(double))


cdef inline vdouble positive(vdouble x) noexcept nogil:
    return if_greater(x, splat(0), x, splat(0))


cdef inline vdouble rounded_sum(vdouble x, vdouble y, vdouble *error) noexcept nogil:
    """x + y. What its rounding drops is added to `error`, by Knuth's two-sum."""
    cdef vdouble total = x + y
    cdef vdouble from_y = total - x
    error[0] = error[0] + ((x - (total - from_y)) + (y - from_y))
    return total


cdef inline void add_change(const Model *model, Py_ssize_t slot, vdouble risk) noexcept nogil:
    cdef vdouble error = entry(model.change_error, slot)
    set_entry(model.change, slot, rounded_sum(entry(model.change, slot), risk, &error))
    set_entry(model.change_error, slot, error)


cdef void set_relative(const Model *model, const double *coefficients) noexcept nogil:
    cdef vdouble predictors[BATCH]
    cdef vdouble coefficient, reach = splat(0)
    cdef const double *x = model.design
    cdef double *relative = model.relative
    cdef Py_ssize_t row, k, column, rows = model.rows, columns = model.columns
    for column in range(columns):
        coefficient = entry(coefficients, column)
        reach = reach + larger(coefficient, -coefficient) * splat(model.largest[column])
    cdef bint may_overflow = greater_bits(reach, splat(MAX_LOG_RISK - 1)) != 0
    for row from 0 <= row < rows by BATCH:
        for k in range(BATCH):
            predictors[k] = splat(0)
        for column in range(columns):
            coefficient = entry(coefficients, column)
            for k in range(BATCH):
                predictors[k] = predictors[k] + coefficient * splat(x[k])
            x += BATCH
        for k in range(BATCH):
            set_entry(relative, row + k, predictors[k])
    if may_overflow:
        for row in range(rows):
            set_entry(relative, row, clamped(entry(relative, row), MAX_LOG_RISK))
    for row from 0 <= row < rows by BATCH:
        for k in range(BATCH):
            predictors[k] = entry(relative, row + k)
        exponentiate(predictors, BATCH)
        for k in range(BATCH):
            set_entry(relative, row + k, predictors[k])


cdef inline vdouble risk_of(const Model *model, Py_ssize_t row) noexcept nogil:
    return entry(model.mass, row) * entry(model.relative, row)


cdef void set_risk_sets(const Model *shared) noexcept nogil:
    """From `relative`. Afterwards the even cells of `leaving` hold all who survive each slot."""
    cdef Model model = shared[0]  # A copy stays in registers, since no store can reach it.
    cdef Py_ssize_t row, baseline, slot
    cdef vdouble risk, survivors, error, dying
    clear(model.leaving, 2 * (model.slots + 1))
    for row in range(model.rows):
        add_to(model.leaving + model.exits[row] * WIDTH, risk_of(&model, row))
    if model.entries:
        clear(model.change, model.slots + 1)
        clear(model.change_error, model.slots + 1)
        for row in range(model.rows):
            risk = risk_of(&model, row)
            add_change(&model, model.exits[row] >> 1, risk)
            add_change(&model, model.entries[row], -risk)
    for baseline in range(model.baselines):
        risk, error = splat(0), splat(0)
        for slot in range(model.bounds[baseline + 1], model.bounds[baseline], -1):
            dying = entry(model.leaving, 2 * slot + 1)
            if model.entries:
                error = error + entry(model.change_error, slot)
                risk = rounded_sum(risk, entry(model.change, slot), &error)
                survivors = positive((risk - dying) + error)
            else:
                survivors = risk + entry(model.leaving, 2 * slot)
                risk = survivors + dying
            set_entry(model.leaving, 2 * slot, survivors)


cdef inline void add_tie_term(
    vdouble survivors, vdouble each, vdouble place, vdouble multiple, vdouble *sums
) noexcept nogil:
    """The death that faces the survivors and `place` of the dying; a spare term adds exactly 0."""
    cdef vdouble term = multiple / (survivors + each * place + splat(1e-300))
    sums[0], sums[1] = sums[0] + term, sums[1] + term * place


cdef inline void efron_steps(const Model *model, Py_ssize_t slot, vdouble *steps) noexcept nogil:
    """The hazard that a survivor of the slot meets there, and that which one who dies meets."""
    cdef vdouble zero = splat(0), one = splat(1), place = zero, deaths = entry(model.deaths, slot)
    cdef vdouble share = entry(model.shares, slot)
    cdef vdouble survivors = entry(model.leaving, 2 * slot)
    cdef vdouble each = entry(model.leaving, 2 * slot + 1) * share
    cdef double *multiples = model.nodes + MAX_NODES * WIDTH
    cdef Py_ssize_t node
    steps[0], steps[1] = zero, zero
    if greater_bits(deaths, splat(DIRECT)):
        for node in range(large_tie_nodes(model.deaths + slot * WIDTH, model.nodes, multiples)):
            add_tie_term(survivors, each, entry(model.nodes, node), entry(multiples, node), steps)
    else:
        while greater_bits(deaths, place):
            add_tie_term(survivors, each, place + one, if_greater(deaths, place, one, zero), steps)
            place = place + one
    cdef vdouble weight = entry(model.events, slot) * share
    steps[0], steps[1] = steps[0] * weight, steps[1] * weight * share


cdef inline vdouble total_risk(const Model *model, Py_ssize_t slot) noexcept nogil:
    """It is never 0, so that a slot without events has no hazard."""
    return entry(model.leaving, 2 * slot) + entry(model.leaving, 2 * slot + 1) + splat(1e-300)


cdef void set_hazards(const Model *shared, bint is_efron) noexcept nogil:
    """From the risk sets."""
    cdef Model model = shared[0]
    cdef Py_ssize_t baseline, slot
    cdef vdouble steps[2]
    cdef vdouble hazard, error
    for baseline in range(model.baselines):
        hazard, error = splat(0), splat(0)
        for slot in range(model.bounds[baseline] + 1, model.bounds[baseline + 1] + 1):
            if is_efron:
                efron_steps(&model, slot, steps)
            else:
                steps[0] = entry(model.events, slot) / total_risk(&model, slot)
                steps[1] = steps[0]
            if model.entries:
                set_entry(model.hazard_error, 2 * slot + 1, error)
                set_entry(model.hazard, 2 * slot + 1, hazard)
                add_to(model.hazard_error + (2 * slot + 1) * WIDTH, steps[1])
                hazard = rounded_sum(hazard, steps[0], &error)
                set_entry(model.hazard_error, 2 * slot, error)
            else:
                set_entry(model.hazard, 2 * slot + 1, hazard + steps[1])
                hazard = hazard + steps[0]
            set_entry(model.hazard, 2 * slot, hazard)


cdef inline vdouble expected_events(const Model *model, Py_ssize_t row) noexcept nogil:
    cdef Py_ssize_t before, last = model.exits[row]
    cdef vdouble hazard = entry(model.hazard, last)
    if model.entries:
        before = 2 * model.entries[row]
        hazard = (hazard - entry(model.hazard, before)) + (
            entry(model.hazard_error, last) - entry(model.hazard_error, before)
        )
    return risk_of(model, row) * hazard


cdef inline vdouble batch_sum(const vdouble *values, const double *x) noexcept nogil:
    return (
        (values[0] * splat(x[0]) + values[1] * splat(x[1]))
        + (values[2] * splat(x[2]) + values[3] * splat(x[3]))
    )


cdef void set_score(const Model *shared, double *score) noexcept nogil:
    """From the hazards."""
    cdef Model model = shared[0]
    cdef vdouble residuals[BATCH]
    cdef const double *x = model.design
    cdef Py_ssize_t row, k, column
    clear(score, model.columns)
    for row from 0 <= row < model.rows by BATCH:
        for k in range(BATCH):
            residuals[k] = (
                entry(model.mass, row + k) * splat(model.dies[row + k])
                - expected_events(&model, row + k)
            )
        for column in range(model.columns):
            add_to(score + column * WIDTH, batch_sum(residuals, x))
            x += BATCH


cdef bint score_pass(void *pointer, const double *coefficients, double *score) noexcept nogil:
    cdef Model *model = <Model *>pointer
    set_relative(model, coefficients)
    set_risk_sets(model)
    set_hazards(model, model.is_efron)
    set_score(model, score)
    model.is_current = True
    return must_stop(model, model.rows * (2 * model.columns + 30))
