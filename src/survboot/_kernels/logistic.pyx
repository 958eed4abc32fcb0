"""Propensity weights from a logistic model, refitted to resamples in vector lanes.

A subject's margin is the log odds of its own arm: the sample's, plus its row of a basis times the
resample's coefficients. The basis has unit information in the sample, so each search starts at 0
with the identity matrix. With odds u = exp(-margin) of the other arm, the score is the sum of
mass * row * u / (1 + u). No sum crosses lanes, and the rows are always added in the same order.
"""

from libc.math cimport INFINITY

from survboot._kernels.lanes cimport WIDTH, if_greater, splat, store, vdouble

import numpy as np

include "lane_math.pxi"
include "pauses.pxi"
include "quasi_newton.pxi"

cdef enum:
    LANES = 8  # the most that WIDTH can be
    TILE = 8  # rows whose margins stay in registers together
    CHUNK = 64  # rows that go through each stage of a pass together, to keep the processor busy
    PAUSE_WORK = 1 << 25  # entries of the basis that are read between looks for Ctrl-C

cdef double MAX_MARGIN = 100  # keeps the weights within the range that the scan can multiply
# A search that diverges stops when the separated subjects' odds are near its tolerance, 1e-12.
cdef double VANISHED_ODDS = 1e-8

cdef struct Model:
    Py_ssize_t rows  # a multiple of TILE; the spare ones have no mass
    Py_ssize_t columns
    const double *basis  # [rows / TILE][columns][TILE]
    const double *margins  # [rows], the sample's
    const double *first_odds  # [rows], the sample's, at which every search starts
    bint is_first_pass
    double *mass  # [rows][WIDTH], with the sampling weights
    double *odds  # [rows][WIDTH], from the latest pass
    Py_ssize_t work  # since the last pause
    void *interruptions
    bint is_interrupted

cdef struct Arm:
    Py_ssize_t start  # its first row in the model
    Py_ssize_t rows
    Py_ssize_t resamples  # of `masses`: the block's, or 1
    const double *masses  # [resamples][rows]
    double *weighted  # [the block's resamples][rows]
    double formula[3]  # (a, b, c) in the weight (a + b u) / (1 + c u)


cdef inline void set_log_odds(
    const Model *model, Py_ssize_t row, const double *coefficients
) noexcept nogil:
    """Put the logarithms of the odds in their place, for the tile that starts at `row`."""
    cdef const double *tile = model.basis + row * model.columns
    cdef vdouble margins[TILE]
    cdef vdouble coefficient
    cdef Py_ssize_t j, k
    for k in range(TILE):
        margins[k] = splat(model.margins[row + k])
    for j in range(model.columns):
        coefficient = entry(coefficients, j)
        for k in range(TILE):
            margins[k] = margins[k] + coefficient * splat(tile[j * TILE + k])
    for k in range(TILE):
        set_entry(model.odds, row + k, clamped(-margins[k], MAX_MARGIN))


cdef inline void add_scores(const Model *model, Py_ssize_t row, double *score) noexcept nogil:
    """Of the tile that starts at `row`."""
    cdef const double *tile = model.basis + row * model.columns
    cdef vdouble residuals[TILE]
    cdef vdouble terms[TILE]
    cdef vdouble odds
    cdef Py_ssize_t j, k
    for k in range(TILE):
        odds = entry(model.odds, row + k)
        residuals[k] = entry(model.mass, row + k) * odds / (splat(1) + odds)
    for j in range(model.columns):
        for k in range(TILE):
            terms[k] = residuals[k] * splat(tile[j * TILE + k])
        # Adding in pairs shortens the chain of additions that wait on each other.
        for k in range(TILE // 2):
            terms[k] = terms[2 * k] + terms[2 * k + 1]
        set_entry(score, j, entry(score, j) + ((terms[0] + terms[1]) + (terms[2] + terms[3])))


cdef bint score_pass(void *shared, const double *coefficients, double *score) noexcept nogil:
    cdef Model model = (<Model *>shared)[0]  # a copy, which the stores below cannot alias
    cdef Py_ssize_t j, start, stop, row
    for j in range(model.columns):
        set_entry(score, j, splat(0))
    for start from 0 <= start < model.rows by CHUNK:
        stop = min(start + CHUNK, model.rows)
        if model.is_first_pass:
            for row in range(start, stop):
                set_entry(model.odds, row, splat(model.first_odds[row]))
        else:
            for row from start <= row < stop by TILE:
                set_log_odds(&model, row, coefficients)
            for row in range(start, stop):
                set_entry(model.odds, row, vector_exp(entry(model.odds, row)))
        for row from start <= row < stop by TILE:
            add_scores(&model, row, score)
    (<Model *>shared).is_first_pass = False
    return must_stop(<Model *>shared)


cdef bint must_stop(Model *model) noexcept nogil:
    model.work += model.rows * model.columns
    if model.work > PAUSE_WORK:
        model.work, model.is_interrupted = 0, caught_interruption(model.interruptions)
    return model.is_interrupted


cdef inline const double *masses_of(const Arm *arm, Py_ssize_t resample) noexcept nogil:
    """Spare lanes repeat the last resample."""
    return arm.masses + min(resample, arm.resamples - 1) * arm.rows


cdef void gather(
    const Model *model, const Arm *arms, Py_ssize_t first, const double *weights, double total
) noexcept nogil:
    """Set the masses of the resamples from `first` on, each scaled to the sample's `total`."""
    cdef Py_ssize_t side, lane, row, rows = arms[0].rows + arms[1].rows
    cdef const double *masses
    cdef double *target
    cdef vdouble mass, drawn = splat(0)
    for side in range(2):
        for lane in range(WIDTH):
            masses = masses_of(&arms[side], first + lane)
            target = model.mass + arms[side].start * WIDTH + lane
            for row in range(arms[side].rows):
                target[row * WIDTH] = masses[row]
    for row in range(rows):
        mass = entry(model.mass, row) * splat(weights[row])
        set_entry(model.mass, row, mass)
        drawn = drawn + mass
    cdef vdouble scale = splat(total) / if_greater(drawn, splat(0), drawn, splat(1))
    for row in range(rows):
        set_entry(model.mass, row, entry(model.mass, row) * scale)


cdef vdouble is_separated(const Model *model) noexcept nogil:
    """Flag the lanes in which every subject is on its own arm's side, so that the fit has no limit.

    A maximum leaves some odds at 1 or more, and complete separation takes them all toward 0.
    """
    cdef vdouble separated = splat(1), zero = splat(0), doubtful
    cdef Py_ssize_t row
    for row in range(model.rows):
        doubtful = if_greater(entry(model.odds, row), splat(0.5), entry(model.mass, row), zero)
        separated = where(doubtful, zero, separated)
    return separated


cdef vdouble take_limits(const Model *model, const Ascent *ascent) noexcept nogil:
    """Set odds that vanish to 0, and flag the lanes that drew a subject with such odds."""
    cdef vdouble zero = splat(0), limit = zero, vanished_mass = zero, odds
    cdef Py_ssize_t j, row
    for j in range(model.columns):
        limit = where(is_infinite(ascent, j), splat(VANISHED_ODDS), limit)
    for row in range(model.rows):
        odds = zero if model.margins[row] == INFINITY else entry(model.odds, row)
        set_entry(model.odds, row, if_greater(odds, limit, odds, zero))
        vanished_mass = vanished_mass + if_greater(odds, limit, zero, entry(model.mass, row))
    return where(vanished_mass, splat(1), zero)


cdef void write_weighted(
    const Model *model, const Arm *arm, Py_ssize_t first, Py_ssize_t lanes, const double *fitted
) noexcept nogil:
    """Each mass times its weight. A lane without a fit gets ones, which any statistic can read."""
    cdef double *weights = model.odds + arm.start * WIDTH
    cdef vdouble a = splat(arm.formula[0]), b = splat(arm.formula[1]), c = splat(arm.formula[2])
    cdef vdouble odds
    cdef const double *masses
    cdef double *target
    cdef Py_ssize_t lane, row, rows = arm.rows
    for row in range(rows):
        odds = entry(weights, row)
        set_entry(weights, row, (a + b * odds) / (splat(1) + c * odds))
    for lane in range(lanes):
        masses, target = masses_of(arm, first + lane), arm.weighted + (first + lane) * rows
        for row in range(rows):
            target[row] = masses[row] * weights[row * WIDTH + lane] if fitted[lane] else 1


cdef double *start_of(array) except NULL:
    """Of a contiguous array of doubles, which the caller keeps alive."""
    cdef const double[::1] flat = array.reshape(-1)
    if not array.flags.c_contiguous:
        raise ValueError("the kernel needs contiguous arrays")
    return <double *>&flat[0]


def tiled(margins, basis):
    rows, columns = basis.shape
    spare = (TILE - rows % TILE) % TILE
    tiles = np.pad(basis, ((0, spare), (0, 0))).reshape(-1, TILE, columns).transpose(0, 2, 1)
    margins = np.pad(margins, (0, spare))
    odds = np.exp(-margins.clip(-MAX_MARGIN, MAX_MARGIN))
    return margins, odds, tiles.copy(), np.abs(basis).max(axis=0)


def weighted_masses(masses, formulas, fit, weights, double total):
    margins, odds, tiles, ranges = fit
    cdef Py_ssize_t size = max(len(masses[0]), len(masses[1])), first, side
    cdef Arm arms[2]
    weighted = [np.empty((size, each.shape[1])) for each in masses]
    for side in range(2):
        arms[side].resamples, arms[side].rows = masses[side].shape
        arms[side].start = arms[0].rows if side else 0
        arms[side].masses, arms[side].weighted = start_of(masses[side]), start_of(weighted[side])
        arms[side].formula = formulas[side]
    if not arms[0].rows + arms[1].rows == len(weights) <= len(margins) == len(tiles) * TILE:
        raise ValueError("the masses and the model differ in their number of rows")

    cdef Model model
    interruptions = []
    model.rows, model.columns = len(margins), len(ranges)
    model.basis = start_of(tiles)
    model.margins, model.first_odds = start_of(margins), start_of(odds)
    model.work, model.interruptions, model.is_interrupted = 0, <void *>interruptions, False
    memory = np.zeros(LANES + 2 * model.rows * WIDTH + ascent_doubles(model.columns))
    model.mass = <double *>((<size_t>start_of(memory) + 63) // 64 * 64)
    model.odds = model.mass + model.rows * WIDTH
    origin, identity = np.zeros(model.columns), np.eye(model.columns)
    cdef Ascent ascent = place_ascent(
        model.columns, start_of(origin), start_of(identity), start_of(ranges),
        model.odds + model.rows * WIDTH,
    )

    flags = np.zeros((2, size + LANES))
    cdef double *fitted = start_of(flags[0])
    cdef double *diverged = start_of(flags[1])
    cdef const double *sampling_weights = start_of(weights)
    cdef vdouble has_fit
    with nogil:
        for first from 0 <= first < size by WIDTH:
            gather(&model, arms, first, sampling_weights, total)
            model.is_first_pass = True
            has_fit = maximise(&ascent, score_pass, &model)
            if model.is_interrupted:
                break
            has_fit = where(is_separated(&model), splat(0), has_fit)
            store(fitted + first, has_fit)
            store(diverged + first, has_fit * take_limits(&model, &ascent))
            for side in range(2):
                write_weighted(&model, &arms[side], first, min(WIDTH, size - first), fitted + first)
    if interruptions:
        raise interruptions[0]
    return weighted, flags[0, :size] == 0, flags[1, :size] == 1
