"""Maximum likelihood for any kind of censoring, by Newton's method with exact derivatives."""

from libc.math cimport (
    INFINITY, M_LN2, M_PI, M_SQRT1_2, NAN, cos, erfc, exp, expm1, fabs, isfinite, log, log1p,
    pow, sqrt,
)

import numpy as np

include "log_probabilities.pxi"
include "pauses.pxi"

cdef enum Outcome:  # in the order of REASONS in estimators/likelihood.py
    FOUND
    NO_EVENT
    NO_SURVIVOR
    NO_SPREAD
    RUNS_OFF

cdef enum:
    MAX_STEPS = 400
    ROWS_BETWEEN_PAUSES = 1 << 16

cdef double SMALL_STEP = 1e-6  # Newton's method leaves an error near the square of its last step

cdef struct Pauses:
    Py_ssize_t rows_left  # negative once interrupted, when every likelihood is NaN
    void *interruptions

cdef struct Rows:
    Py_ssize_t size
    const double *low    # log times, with -inf and inf for open ends
    const double *high
    const double *entry  # NULL without delayed entry
    const double *counts
    Pauses *pauses

include "weibull_series.pxi"


cdef inline bint is_interrupted(Pauses *pauses) noexcept nogil:
    if pauses.rows_left > 0:
        pauses.rows_left -= 1
    elif pauses.rows_left == 0:
        pauses.rows_left = -1 if caught_interruption(pauses.interruptions) else ROWS_BETWEEN_PAUSES
    return pauses.rows_left < 0


cdef Expansion log_likelihood(const Model *model, const Rows *rows) noexcept nogil:
    cdef Expansion total = Expansion(0, 0, 0, 0, 0, 0)
    cdef Py_ssize_t row
    for row in range(rows.size):
        if rows.counts[row] > 0:
            if is_interrupted(rows.pauses):
                return Expansion(NAN, NAN, NAN, NAN, NAN, NAN)
            add_scaled(
                &total, rows.counts[row], log_probability(model, rows.low[row], rows.high[row])
            )
            if rows.entry and rows.entry[row] > -INFINITY:
                add_scaled(&total, -rows.counts[row], log_part(model, rows.entry[row], ABOVE))
    return total


cdef bint newton_step(
    const Model *model, const Expansion *f, const double *line, double *step
) noexcept nogil:
    """A step uphill, along `line` if there is one. Returns whether the surface curves down."""
    cdef double pp = -f.pp, pq = -f.pq, qq = -f.qq, curvature
    cdef bint concave
    if line:
        curvature = pp * line[0] * line[0] + 2 * pq * line[0] * line[1] + qq * line[1] * line[1]
        step[0] = step[1] = (f.p * line[0] + f.q * line[1]) / max(fabs(curvature), 1e-300)
        step[0] *= line[0]
        step[1] *= line[1]
        return curvature > 0
    # Eliminate the intercept. A pivot of the wrong sign is replaced by its size.
    concave = qq > 0 and pp > pq * pq / qq
    qq = max(fabs(qq), 1e-300)
    curvature = max(fabs(pp - pq * pq / qq), 1e-14 * fabs(pp) + 1e-300)
    step[0] = (f.p - f.q * pq / qq) / curvature
    step[1] = (f.q - pq * step[0]) / qq
    return concave


cdef bint climb(
    Model *model, const Rows *rows, const double *line, bint polish, Expansion *f
) noexcept nogil:
    """Move the model to the maximum, if there is one. `f` is current there only with `polish`."""
    cdef double step[2]
    cdef double slope, intercept, size, share
    cdef Expansion trial
    cdef bint concave
    cdef int _
    f[0] = log_likelihood(model, rows)
    for _ in range(MAX_STEPS):
        slope, intercept = model.slope, model.intercept
        concave = newton_step(model, f, line, step)
        size = max(
            fabs(step[0] / slope), fabs(step[1]) / (min(fabs(slope), 1.0) + fabs(intercept))
        )
        if not isfinite(size + f.value):
            return False
        if size < SMALL_STEP:
            set_parameters(model, slope + step[0], intercept + step[1])
            if polish:
                f[0] = log_likelihood(model, rows)
            return concave
        share = min(1.0, 4 / size)
        if (model.family == GAMMA or model.family == PARETO) and step[0] < 0:
            share = min(share, -0.75 * slope / step[0])
        while True:
            set_parameters(model, slope + share * step[0], intercept + share * step[1])
            trial = log_likelihood(model, rows)
            # The gain from a short step can be less than the rounding in a sum of large counts.
            if isfinite(trial.value + trial.pp) and (trial.value >= f.value or size < 1e-2):
                break
            share /= 2
            if share * size < 1e-12:
                return False
        f[0] = trial
    return False


cdef bint rises_with_scale(
    Model *model, const Rows *rows, double log_scale, Expansion *f
) noexcept nogil:
    """Fit the Pareto shape at one scale, and see which way the likelihood then slopes."""
    cdef double[2] line = [1, log_scale]
    cdef double slope = model.slope
    set_parameters(model, slope, slope * log_scale)
    if not climb(model, rows, line, False, f):
        set_parameters(model, slope, slope * log_scale)
        return False
    set_parameters(model, model.slope, model.slope * log_scale)
    f[0] = log_likelihood(model, rows)
    return f.q >= 0


cdef bint fit_pareto(Model *model, const Rows *rows, double edge, Expansion *f) noexcept nogil:
    """The scale is the least possible lifetime, so its likelihood has corners and an edge."""
    cdef double low, high = edge, width = 1 / model.slope
    cdef int _
    if rises_with_scale(model, rows, edge, f):
        return True
    while not rises_with_scale(model, rows, edge - width, f):
        high, width = edge - width, 2 * width
        if width > 700:
            return False
    low = edge - width
    for _ in range(44):
        if rises_with_scale(model, rows, (low + high) / 2, f):
            low = (low + high) / 2
        else:
            high = (low + high) / 2
    rises_with_scale(model, rows, low, f)
    return True


cdef Outcome fit(Model *model, const Rows *rows, bint polish, Expansion *f) noexcept nogil:
    cdef double latest = -INFINITY, earliest = INFINITY
    cdef double[2] fixed_slope = [0, 1]
    cdef Py_ssize_t row
    for row in range(rows.size):
        if rows.counts[row] > 0:
            latest, earliest = max(latest, rows.low[row]), min(earliest, rows.high[row])
    if earliest == INFINITY:
        return NO_EVENT
    if latest == -INFINITY:
        return NO_SURVIVOR
    if model.family == EXPONENTIAL:
        return FOUND if climb(model, rows, fixed_slope, polish, f) else RUNS_OFF
    if latest <= earliest:
        return NO_SPREAD
    if model.family == PARETO:
        return FOUND if fit_pareto(model, rows, earliest, f) else RUNS_OFF
    if not climb(model, rows, NULL, polish, f):
        return RUNS_OFF
    # With open ends alone the formulas hold for any slope, but only a positive one is a law.
    return FOUND if model.slope > (1e-15 if model.family == GAMMA else 1e-6) else RUNS_OFF


def maximise(
    int family, const double[::1] low, const double[::1] high, const double[::1] entry,
    const double[:, ::1] counts, double slope, double intercept, bint polish,
):
    cdef list interruptions = []
    cdef Pauses pauses = Pauses(ROWS_BETWEEN_PAUSES, <void *>interruptions)
    cdef Rows rows = Rows(low.shape[0], &low[0], &high[0], NULL, NULL, &pauses)
    cdef Model model
    cdef Expansion f = Expansion(NAN, NAN, NAN, NAN, NAN, NAN)
    cdef Outcome outcome
    cdef Py_ssize_t index
    result = np.full((7, counts.shape[0]), NAN)
    cdef double[:, ::1] out = result
    if entry is not None:
        rows.entry = &entry[0]
    model.family = <Family>family
    cdef bint by_series = (
        family == WEIBULL and entry is None and not polish and rows.size <= MAX_SERIES_ROWS
    )
    cdef double[::1] table = np.empty(rows.size * COLUMNS if by_series else 1)
    with nogil:
        by_series = by_series and tabulate_series(&rows, slope, &table[0])
        for index in range(counts.shape[0]):
            rows.counts = &counts[index, 0]
            set_parameters(&model, slope, intercept)
            if by_series and fit_by_series(&model, &rows, &table[0]):
                outcome = FOUND
            else:
                outcome = fit(&model, &rows, polish, &f)
            out[0, index] = <int>outcome
            if outcome == FOUND:
                out[1, index], out[2, index], out[3, index] = model.slope, model.intercept, f.value
                out[4, index], out[5, index], out[6, index] = f.pp, f.pq, f.qq
    if interruptions:
        raise interruptions[0]
    return result


def scores(
    int family, const double[::1] low, const double[::1] high, const double[::1] entry,
    double slope, double intercept,
):
    cdef list interruptions = []
    cdef Pauses pauses = Pauses(ROWS_BETWEEN_PAUSES, <void *>interruptions)
    cdef double one = 1
    cdef Rows subject = Rows(1, NULL, NULL, NULL, &one, &pauses)
    cdef Model model
    cdef Expansion f
    cdef Py_ssize_t row
    cdef bint has_entry = entry is not None
    result = np.empty((2, low.shape[0]))
    cdef double[:, ::1] out = result
    model.family = <Family>family
    with nogil:
        set_parameters(&model, slope, intercept)
        for row in range(low.shape[0]):
            subject.low, subject.high = &low[row], &high[row]
            if has_entry:
                subject.entry = &entry[row]
            f = log_likelihood(&model, &subject)
            out[0, row], out[1, row] = f.p, f.q
    if interruptions:
        raise interruptions[0]
    return result
