"""Cox's partial likelihood for two samples, with resamples in vector lanes.

A slot is an event time within a stratum. Of the d events there, Efron lets the j-th from last face
the survivors and j/d of those who die: a risk (x, y) from the two samples. With a ratio r, it falls
in the first with chance p = r x/(r x + y), and in the second with chance q. The score is a sum of
such terms, so it is rational in r, and needs neither exp nor log. Breslow lets all d face the
risk of the first.

A lane's spare terms add exactly 0, so its result depends neither on its neighbours nor on the
vector width. Arrays come as plain buffers: memoryviews would be most of the time to compile.
"""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, NAN, fabs, log, sqrt
from libc.stdint cimport int64_t, uint8_t, uintptr_t
from libc.string cimport memset

from survboot._kernels.lanes cimport (
    WIDTH, greater_bits, if_greater, load, splat, store, vdouble, widen,
)

import numpy as np

include "buffers.pxi"
include "tie_nodes.pxi"

cdef enum:
    MAX_STEPS = 300

cdef struct Arm:
    Py_ssize_t rows
    Py_ssize_t resamples  # of `masses`: the block's, or 1
    Py_ssize_t countings  # the same of `subjects`
    const double *masses
    const uint8_t *counts  # [octets][rows][LANES], in place of masses and subjects; or NULL
    const double *subjects  # how many share each mass
    const double *weights  # or NULL
    const int64_t *exits
    const int64_t *entries  # NULL if all are at risk from the start

# A cell has a vector for each sample. After cell 0 come, for each slot, those who die there; then
# those last at risk there; then those first at risk. `sweep` turns the first two of these into the
# weight of one event and the survivors.
cdef struct Cells:
    Py_ssize_t slots
    bint is_breslow
    double *mass
    double *subjects  # the same array, if every subject weighs 1
    double *deaths  # a vector for each slot, from 1

cdef struct Sums:
    vdouble up  # of q over the first sample's events; the score is up - down
    vdouble down  # of p over the second's
    vdouble moments[4]  # of p q p^k over all events; the first is the information

cdef struct Slot:  # with the first sample's risk times the ratio
    vdouble x  # of the survivors
    vdouble y
    vdouble x_each  # of one who dies
    vdouble first  # the weight of one event, by sample
    vdouble second

cdef struct Search:  # for one lane's root
    double ratio
    double low
    double high
    double answer
    bint is_done


def tie_moments(deaths, dying_share):
    cdef double place[MAX_NODES]
    cdef double multiple[MAX_NODES]
    cdef Py_ssize_t slot, node, slots = len(deaths)
    cdef double t, risk, term
    result = np.zeros((3, slots))
    cdef double *moments = <double *>address(result)
    cdef const int64_t *d = <int64_t *>address(deaths)
    cdef const double *share = <double *>address(dying_share)
    with nogil:
        for slot in range(slots):
            for node in range(place_nodes(d[slot], place, multiple, 1)):
                t = place[node] / d[slot]
                risk = 1 - share[slot] + t * share[slot]
                term = multiple[node] / d[slot] / (risk * risk)
                moments[slot] += term
                moments[slots + slot] += term * t
                moments[2 * slots + slot] += term * t * t
    return result


def tie_logarithms(deaths, dying_share):
    cdef double place[MAX_NODES]
    cdef double multiple[MAX_NODES]
    cdef Py_ssize_t slot, node, slots = len(deaths)
    cdef double risk
    result = np.zeros(slots)
    cdef double *means = <double *>address(result)
    cdef const int64_t *d = <int64_t *>address(deaths)
    cdef const double *share = <double *>address(dying_share)
    with nogil:
        for slot in range(slots):
            for node in range(place_nodes(d[slot], place, multiple, 1)):
                risk = 1 - share[slot] + place[node] / d[slot] * share[slot]
                means[slot] += multiple[node] / d[slot] * log(risk)
    return result


cdef inline double *at(double *cells, Py_ssize_t cell, int side) noexcept nogil:
    return cells + (2 * cell + side) * WIDTH


cdef void scatter(Arm arm, int side, Py_ssize_t first, Cells cells) noexcept nogil:
    cdef vdouble masses[LANES]
    cdef vdouble subjects[LANES]
    cdef vdouble mass, count
    cdef bint is_plain = cells.mass == cells.subjects
    cdef Py_ssize_t start, row
    memset(subjects, 0, sizeof(subjects))
    for start from 0 <= start < arm.rows by WIDTH:
        if not arm.counts:
            read_rows(arm.masses, arm.resamples, arm.rows, first, start, masses)
            if not is_plain:
                read_rows(arm.subjects, arm.countings, arm.rows, first, start, subjects)
        for row in range(start, min(start + WIDTH, arm.rows)):
            if arm.counts:
                mass = widen(arm.counts + (first // LANES * arm.rows + row) * LANES + first % LANES)
                count = mass
            else:
                mass, count = masses[row - start], subjects[row - start]
            if not is_plain:
                mass = mass * splat(arm.weights[row] if arm.weights else 1)
                count = if_greater(mass, splat(0), count, splat(0))
                add_to(at(cells.subjects, arm.exits[row], side), count)
                if arm.entries:
                    add_to(at(cells.subjects, arm.entries[row], side), count)
            add_to(at(cells.mass, arm.exits[row], side), mass)
            if arm.entries:
                add_to(at(cells.mass, arm.entries[row], side), mass)


cdef void sweep(Cells cells, Py_ssize_t last, Py_ssize_t before, bint has_entry) noexcept nogil:
    """Add up the risk sets of one stratum, from its last slot back."""
    cdef vdouble survivors[2]
    cdef vdouble present[2]
    cdef vdouble deaths, inverse, dying, risk, zero = splat(0), one = splat(1)
    cdef Py_ssize_t slot, leaving, entering
    cdef int side
    for side in range(2):
        survivors[side], present[side] = zero, zero
    for slot in range(last, before, -1):
        leaving, entering = cells.slots + slot, 2 * cells.slots + slot
        deaths = load(at(cells.subjects, slot, 0)) + load(at(cells.subjects, slot, 1))
        store(cells.deaths + slot * WIDTH, deaths)
        inverse = one / if_greater(deaths, one, deaths, one)
        for side in range(2):
            dying = load(at(cells.mass, slot, side))
            risk = survivors[side] + load(at(cells.mass, leaving, side))
            survivors[side] = risk + dying
            if has_entry:  # whole subjects tell an empty risk set from what rounding leaves of it
                present[side] = (
                    present[side] + load(at(cells.subjects, slot, side))
                    + load(at(cells.subjects, leaving, side))
                    - load(at(cells.subjects, entering, side))
                )
                survivors[side] = survivors[side] - load(at(cells.mass, entering, side))
                survivors[side] = if_greater(survivors[side], zero, survivors[side], zero)
                survivors[side] = if_greater(present[side], zero, survivors[side], zero)
            store(at(cells.mass, slot, side), dying * inverse)
            store(at(cells.mass, leaving, side), risk)


cdef inline Slot slot_at(Cells cells, Py_ssize_t index, vdouble ratio) noexcept nogil:
    cdef vdouble first = load(at(cells.mass, index, 0))
    return Slot(
        load(at(cells.mass, cells.slots + index, 0)) * ratio,
        load(at(cells.mass, cells.slots + index, 1)),
        first * ratio, first, load(at(cells.mass, index, 1)),
    )


cdef inline void add_term(Sums *sums, Slot slot, vdouble place, vdouble multiple) noexcept nogil:
    cdef vdouble x = slot.x + slot.x_each * place, y = slot.y + slot.second * place
    cdef vdouble inverse = splat(1) / (x + y + splat(1e-300))  # a spare term may have no risk
    cdef vdouble p = x * inverse, q = y * inverse * multiple
    cdef vdouble power = (slot.first + slot.second) * q
    cdef int k
    sums.up, sums.down = sums.up + slot.first * q, sums.down + slot.second * multiple * p
    for k in range(4):
        power = power * p
        sums.moments[k] = sums.moments[k] + power


cdef Sums add_terms(Cells cells, vdouble ratio, bint roughly, double *nodes) noexcept nogil:
    """`roughly` puts all of a tie at its middle term."""
    cdef vdouble deaths, place, zero = splat(0), one = splat(1)
    cdef double *multiple = nodes + MAX_NODES * WIDTH
    cdef Py_ssize_t index, node
    cdef Slot slot
    cdef Sums sums
    sums.up, sums.down = zero, zero
    for index in range(4):
        sums.moments[index] = zero
    for index in range(1, cells.slots + 1):
        slot, deaths, place = slot_at(cells, index, ratio), load(cells.deaths + index * WIDTH), zero
        if cells.is_breslow:
            add_term(&sums, slot, deaths, deaths)
        elif roughly:
            add_term(&sums, slot, (deaths + one) * splat(0.5), deaths)
        elif greater_bits(deaths, splat(DIRECT)):
            for node in range(large_tie_nodes(cells.deaths + index * WIDTH, nodes, multiple)):
                add_term(&sums, slot, load(nodes + node * WIDTH), load(multiple + node * WIDTH))
        else:
            while greater_bits(deaths, place):
                add_term(&sums, slot, place + one, if_greater(deaths, place, one, zero))
                place = place + one
    return sums


cdef inline double in_lane(vdouble x, Py_ssize_t lane) noexcept nogil:
    cdef double values[LANES]
    store(values, x)
    return values[lane]


cdef void advance(Search *search, const Sums *sums, Py_ssize_t lane, int step) noexcept nogil:
    """One step toward the root, within a bracket; step 0 has rough sums.

    Weigh the terms by p q, and let p have mean m and central moments v and w. Multiplying the ratio
    by 1 + u/(1 - m u) lowers the score, over the information, by u + v u^3 - w u^4 + O(v u^5).
    Its first term alone is Halley's method.
    """
    cdef double up = in_lane(sums.up, lane), down = in_lane(sums.down, lane)
    if step == 0 and (up == 0 or down == 0):  # the likelihood is monotone
        search.answer, search.is_done = INFINITY if up else 0 if down else NAN, True
        return
    cdef double inverse = 1 / in_lane(sums.moments[0], lane), score = (up - down) * inverse
    cdef double m = in_lane(sums.moments[1], lane) * inverse
    cdef double v = in_lane(sums.moments[2], lane) * inverse - m * m
    cdef double w = in_lane(sums.moments[3], lane) * inverse - m * (3 * v + m * m)
    cdef double cube = score * score * score, u = score
    if fabs(score) < 0.5:
        u -= cube * (v - w * score)
    cdef double factor = 1 + u / (1 - m * u)
    if step:
        if fabs(score) < 0.01 and fabs(v * cube * score * score) < 2e-14:
            search.answer, search.is_done = search.ratio * factor, True
            return
        if up > down:
            search.low = search.ratio
        else:
            search.high = search.ratio
    if not (m * u < 1 and 1e-6 < factor < 1e6):
        factor = 1e6 if up > down else 1e-6
    search.ratio *= factor
    if 0 < search.low and search.high < INFINITY:
        if not search.low < search.ratio < search.high or (step > 8 and step % 2):
            search.ratio = sqrt(search.low) * sqrt(search.high)


cdef void solve(
    Cells cells, Py_ssize_t lanes, double start, double *nodes, double *ratios
) noexcept nogil:
    cdef Search searches[LANES]
    cdef Sums sums
    cdef Py_ssize_t lane, pending = lanes
    cdef int step = 0
    for lane in range(WIDTH):
        searches[lane], ratios[lane] = Search(start, 0, INFINITY, NAN, lane >= lanes), start
    while pending and step < MAX_STEPS:
        sums = add_terms(cells, load(ratios), step == 0, nodes)
        for lane in range(WIDTH):
            if not searches[lane].is_done:
                advance(&searches[lane], &sums, lane, step)
                ratios[lane] = searches[lane].ratio
                pending -= searches[lane].is_done
        step += 1
    for lane in range(WIDTH):
        ratios[lane] = searches[lane].answer


cdef Arm arm_of(masses, subjects, weights, exits, entries) except *:
    if not masses.shape[1] == subjects.shape[1] == len(exits):
        raise ValueError("the masses and the sample differ in their number of rows")
    cdef Arm arm
    arm.rows, arm.resamples, arm.countings = len(exits), len(masses), len(subjects)
    arm.weights = <double *>address(weights)
    arm.exits, arm.entries = <int64_t *>address(exits), <int64_t *>address(entries)
    arm.masses, arm.subjects, arm.counts = NULL, NULL, NULL
    if masses.ndim == 3:
        arm.counts = <uint8_t *>address(masses, 1)
    else:
        arm.masses, arm.subjects = <double *>address(masses), <double *>address(subjects)
    return arm


def hazard_ratios(arms, strata, Py_ssize_t size, double start, bint errors, bint breslow=False):
    cdef Arm sides[2]
    cdef bint is_plain = True
    cdef int side
    for side in range(2):
        masses, subjects, weights, exits, entries = arms[side]
        sides[side] = arm_of(masses, subjects, weights, exits, entries)
        is_plain &= weights is None and masses is subjects
    cdef bint has_entry = sides[0].entries != NULL
    cdef const int64_t *bounds = <int64_t *>address(strata)
    cdef Py_ssize_t n_strata = len(strata) - 1, first, stratum, lane
    result = np.full((2, size), NAN)
    cdef double *out = <double *>address(result)

    cdef Cells cells
    cells.slots, cells.is_breslow = bounds[n_strata], breslow
    cdef Py_ssize_t length = (1 + (2 + has_entry) * cells.slots) * 2 * WIDTH
    cdef Py_ssize_t summed = (2 - is_plain) * length
    cdef void *memory = PyMem_Malloc(
        64 + (summed + (cells.slots + 1 + 2 * MAX_NODES) * WIDTH) * sizeof(double)
    )
    if memory == NULL:
        raise MemoryError()
    cells.mass = <double *>((<uintptr_t>memory + 63) // 64 * 64)
    cells.subjects, cells.deaths = cells.mass + summed - length, cells.mass + summed
    cdef double *nodes = cells.deaths + (cells.slots + 1) * WIDTH
    cdef double ratios[LANES]
    cdef Sums sums
    with nogil:
        for first from 0 <= first < size by WIDTH:
            memset(cells.mass, 0, summed * sizeof(double))
            for side in range(2):
                scatter(sides[side], side, first, cells)
            for stratum in range(n_strata):
                sweep(cells, bounds[stratum + 1], bounds[stratum], has_entry)
            solve(cells, min(WIDTH, size - first), start, nodes, ratios)
            if errors:
                sums = add_terms(cells, load(ratios), False, nodes)
            for lane in range(min(WIDTH, size - first)):
                out[first + lane] = ratios[lane]
                if errors and 0 < ratios[lane] < INFINITY:
                    out[size + first + lane] = in_lane(sums.moments[0], lane)
    PyMem_Free(memory)
    return result
