"""Cox's model with covariates, fitted again to resamples that share its design in vector lanes.

No sum crosses lanes, a lane that has converged is frozen, and spare terms add exactly 0. So a
resample's result depends neither on its neighbours nor on the vector width.
"""

from libc.stdint cimport int64_t, uint64_t, uintptr_t

import numpy as np

include "buffers.pxi"
include "lane_math.pxi"
include "pauses.pxi"
include "quasi_newton.pxi"
include "tie_nodes.pxi"
include "cox_score.pxi"
include "cox_information.pxi"
include "cox_curves.pxi"

# Steps before a resample's own information is found. Near its maximum that guides the rest better.
cdef enum:
    FIRST_STEPS = 2
    FAR = 8  # A monotone likelihood is not level until some log risk has moved further than this.

cdef struct Block:  # of resamples, on the rows of the cohort
    Py_ssize_t size
    Py_ssize_t rows
    const double *masses  # [size][rows]
    const double *subjects
    const double *weights
    const int64_t *places  # of each row in the model


cdef double *vectors(list owners, Py_ssize_t count) except NULL:
    """Aligned zeros, which live as long as `owners`."""
    owners.append(np.zeros(count * WIDTH + LANES))
    return <double *>((<uintptr_t>address(owners[len(owners) - 1]) + 63) // 64 * 64)


cdef void set_masses(const Model *model, const Block *block, Py_ssize_t first) noexcept nogil:
    cdef vdouble masses[LANES]
    cdef vdouble subjects[LANES]
    cdef vdouble mass
    cdef Py_ssize_t start, row, place, slot
    clear(model.events, model.slots + 1)
    clear(model.deaths, model.slots + 1)
    for start from 0 <= start < block.rows by WIDTH:
        read_rows(block.masses, block.size, block.rows, first, start, masses)
        read_rows(block.subjects, block.size, block.rows, first, start, subjects)
        for row in range(start, min(start + WIDTH, block.rows)):
            place, mass = block.places[row], masses[row - start] * splat(block.weights[row])
            set_entry(model.mass, place, mass)
            if model.exits[place] & 1:
                slot = model.exits[place] >> 1
                add_to(model.events + slot * WIDTH, mass)
                add_to(model.deaths + slot * WIDTH, where(mass, subjects[row - start], splat(0)))
    for slot in range(model.slots + 1):
        set_entry(model.shares, slot, splat(1) / larger(entry(model.deaths, slot), splat(1)))


cdef void approach(Model *model, const Ascent *ascent, const double *relative) noexcept nogil:
    """Take the first steps, by the sample's information. `relative` is that at the start."""
    return_to_start(ascent)
    memcpy(model.relative, relative, model.rows * WIDTH * sizeof(double))
    set_risk_sets(model)
    set_hazards(model, model.is_efron)
    set_score(model, ascent.score)
    climb(ascent, score_pass, model, FIRST_STEPS)


cdef void find_flat(
    Model *model, Moves moves, const Ascent *ascent, double *aliasing, double *variances,
    double *scratch,
) noexcept nogil:
    """In lanes that went far, the aliasing and variances from the information at the end; else 0.

    The search's own inverse learns only of the directions that it has had to take.
    """
    cdef Py_ssize_t column, size = model.columns
    cdef vdouble change, reach = splat(0), zero = splat(0)
    for column in range(size):
        change = entry(ascent.coefficients, column) - splat(ascent.start[column])
        reach = reach + larger(change, -change) * splat(ascent.ranges[column])
    if greater_bits(reach, splat(FAR)):
        set_inverse(model, moves, ascent.inverse, aliasing, scratch)
        set_hazards(model, model.is_efron)
    for column in range(size):
        set_entry(aliasing, column, if_greater(reach, splat(FAR), entry(aliasing, column), zero))
        set_entry(
            variances, column,
            if_greater(reach, splat(FAR), entry(ascent.inverse, column * (size + 1)), zero),
        )


cdef vdouble is_in_range(const Model *model) noexcept nogil:
    """Flag the lanes in which no risk that counts was cut short by MAX_LOG_RISK."""
    cdef vdouble flag = splat(1), zero = splat(0), relative
    cdef vdouble limit = vector_exp(splat(MAX_LOG_RISK - 1))
    cdef vdouble floor = splat(1) / limit
    cdef Py_ssize_t row
    for row in range(model.rows):
        if model.exits[row]:
            relative = where(entry(model.mass, row), entry(model.relative, row), splat(1))
            flag = if_greater(relative, limit, zero, flag)
            if model.exits[row] & 1:
                flag = if_greater(floor, relative, zero, flag)
    return flag


cdef void write_lanes(
    const double *source, Py_ssize_t count, double *target, Py_ssize_t lanes
) noexcept nogil:
    """Turn `count` vectors into a row of that many numbers for each lane."""
    cdef Py_ssize_t lane, index
    for lane in range(lanes):
        for index in range(count):
            target[lane * count + index] = source[index * WIDTH + lane]


cdef Model model_of(layout, list owners) except *:
    cdef Model model
    model.rows, model.columns = len(layout.exits), len(layout.start)
    model.baselines, model.slots = len(layout.bounds) - 1, len(layout.move_ends) - 1
    model.design, model.dies = <double *>address(layout.design), <double *>address(layout.dies)
    model.largest = <double *>address(layout.largest)
    model.exits = <int64_t *>address(layout.exits)
    model.entries = <int64_t *>address(layout.entries)
    model.bounds, model.is_efron = <int64_t *>address(layout.bounds), layout.is_efron
    cdef Py_ssize_t slots = model.slots + 1, late = slots if model.entries else 0
    model.mass, model.relative = vectors(owners, model.rows), vectors(owners, model.rows)
    model.events, model.deaths = vectors(owners, slots), vectors(owners, slots)
    model.shares = vectors(owners, slots)
    model.leaving, model.hazard = vectors(owners, 2 * slots), vectors(owners, 2 * slots)
    model.change, model.change_error = vectors(owners, late), vectors(owners, late)
    model.hazard_error, model.nodes = vectors(owners, 2 * late), vectors(owners, 2 * MAX_NODES)
    model.work = 0
    return model


cdef Points points_of(grid, list owners) except *:
    cdef Points points
    points.strata, points.arms, points.times = len(grid.rows) - 1, grid.arms, len(grid.times)
    points.rows, points.starts = <int64_t *>address(grid.rows), <int64_t *>address(grid.starts)
    points.slots, points.places = <int64_t *>address(grid.slots), <int64_t *>address(grid.places)
    cdef Py_ssize_t count = len(grid.slots) + POINT_BATCH
    points.factors = vectors(owners, points.arms)
    points.hazard, points.surviving = vectors(owners, count), vectors(owners, count)
    points.jumps = vectors(owners, points.arms * (points.times + 1))
    return points


def refit(layout, masses, subjects, grid):
    cdef Block block
    block.size, block.rows = masses.shape
    if subjects.shape != masses.shape or block.rows != len(layout.places):
        raise ValueError("the masses and the model differ in their number of rows")
    block.masses, block.subjects = <double *>address(masses), <double *>address(subjects)
    block.weights = <double *>address(layout.weights)
    block.places = <int64_t *>address(layout.places)

    cdef list owners = [], interruptions = []
    cdef Model model = model_of(layout, owners)
    model.interruptions = <void *>interruptions
    cdef Moves moves = Moves(
        <int64_t *>address(layout.move_rows), <double *>address(layout.move_signs),
        <int64_t *>address(layout.move_ends),
    )
    cdef Py_ssize_t size = model.columns, square = size * size, indicators = layout.indicators
    cdef Ascent ascent = place_ascent(
        size, <double *>address(layout.start), <double *>address(layout.covariance),
        <double *>address(layout.ranges), vectors(owners, ascent_doubles(size) // WIDTH),
    )
    cdef double *flags = vectors(owners, 2 * size)
    cdef double *scratch = vectors(owners, (BATCH + 2) * size)
    cdef double *relative_at_start = vectors(owners, model.rows)
    cdef Points points
    points.arms, points.times = 0, 0
    if grid is not None:
        points = points_of(grid, owners)

    cdef Py_ssize_t cells = points.times + 1, first, lanes, arm
    results = (
        np.empty((block.size, size)), np.empty(block.size), np.empty((block.size, size)),
        np.empty((block.size, size, size)), np.empty((block.size, size, size)),
        np.empty((block.size, 2, size)), np.empty((points.arms, block.size, cells)),
    )
    cdef double *coefficients = <double *>address(results[0])
    cdef double *converged = <double *>address(results[1])
    cdef double *aliased = <double *>address(results[2])
    cdef double *first_inverses = <double *>address(results[3])
    cdef double *last_inverses = <double *>address(results[4])
    cdef double *at_the_end = <double *>address(results[5])
    cdef double *jumps = <double *>address(results[6])
    cdef vdouble has_converged
    with nogil:
        return_to_start(&ascent)
        set_relative(&model, ascent.coefficients)
        memcpy(relative_at_start, model.relative, model.rows * WIDTH * sizeof(double))
        for first from 0 <= first < block.size by WIDTH:
            lanes = min(WIDTH, block.size - first)
            set_masses(&model, &block, first)
            approach(&model, &ascent, relative_at_start)
            set_inverse(&model, moves, ascent.inverse, flags, scratch)
            write_lanes(flags, size, aliased + first * size, lanes)
            write_lanes(ascent.inverse, square, first_inverses + first * square, lanes)

            model.is_current = False  # The information has overwritten the hazards.
            has_converged = climb(&ascent, score_pass, &model, MAX_PASSES)
            if not model.is_current:
                score_pass(&model, ascent.coefficients, ascent.score)
            if must_stop(&model, 0):
                break
            store(flags, has_converged * is_in_range(&model))
            write_lanes(flags, 1, converged + first, lanes)
            write_lanes(ascent.coefficients, size, coefficients + first * size, lanes)
            write_lanes(ascent.inverse, square, last_inverses + first * square, lanes)
            find_flat(&model, moves, &ascent, flags, flags + size * WIDTH, scratch)
            write_lanes(flags, 2 * size, at_the_end + first * 2 * size, lanes)

            if points.arms:
                set_curves(&model, &points, ascent.coefficients, indicators, scratch)
            for arm in range(points.arms):
                write_lanes(
                    points.jumps + arm * cells * WIDTH, cells,
                    jumps + (arm * block.size + first) * cells, lanes,
                )
    if interruptions:
        raise interruptions[0]
    return results
