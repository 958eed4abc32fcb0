"""Cox's partial likelihood for two samples, with Efron's ties, maximised for each resample.

A slot is an event time within a stratum. Of the d events there, Efron lets the j-th from last face
the survivors and j/d of those who die: a risk (x, y) from the two samples. With a ratio r, it falls
in the first with chance p = r x/(r x + y), and in the second with chance q. The score is a sum of
such terms, so it is rational in r, and needs neither exp nor log.
"""

from cpython.mem cimport PyMem_RawFree, PyMem_RawRealloc
from libc.math cimport INFINITY, NAN, fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

import numpy as np

cdef extern from * nogil:
    """
    typedef double pair __attribute__((vector_size(16), aligned(8)));
    static inline pair pair_of(double x, double y) { return (pair){x, y}; }
    static inline double first_of(pair x) { return x[0]; }
    static inline double second_of(pair x) { return x[1]; }
    static inline pair swapped(pair x) { return (pair){x[1], x[0]}; }
    """
    # A number for each sample; declared as a scalar so that Cython passes + - * / through to C.
    ctypedef double pair
    pair pair_of(double x, double y)
    double first_of(pair x)
    double second_of(pair x)
    pair swapped(pair x)

cdef enum:
    UNROLLED = 4  # terms written for every slot, so that small ties take no branch
    POINTS = 8  # of a Gauss rule
    OCTAVES = 64
    MAX_NODES = 2 * POINTS * (OCTAVES + 2)  # of one tie

cdef struct Cell:  # those who die at a slot, or are last at risk there, or first
    double mass[2]
    double subjects[2]

cdef struct Term:
    pair risk
    pair events  # the weight of its events, by sample

cdef struct Arm:
    Py_ssize_t rows
    const double *masses
    const double *weights
    const double *subjects  # NULL if the masses are counts
    const int64_t *exits
    const int64_t *entries  # NULL if all are at risk from the start


def _tabulate_rules():
    """Gauss's rule for a sum over 1, ..., 2^octave, from the recurrence of Gram's polynomials."""
    k, sizes = np.arange(1, POINTS), 2.0 ** np.arange(OCTAVES).clip(3)[:, None]
    jacobi = np.zeros((OCTAVES, POINTS, POINTS))
    jacobi[:, k, k - 1] = k / 2 * np.sqrt((1 - (k / sizes) ** 2) / (4 * k * k - 1))
    roots, vectors = np.linalg.eigh(jacobi)
    return sizes * (roots + 0.5) + 0.5, sizes * vectors[:, 0] ** 2


cdef const double[:, ::1] offsets, multiples
offsets, multiples = _tabulate_rules()


cdef Py_ssize_t place_nodes(int64_t deaths, double *place, double *multiple) noexcept nogil:
    """Nodes that stand for j = 1, ..., deaths in a sum of terms, in O(log deaths).

    A term's pole lies at j <= 0. No block is longer than its distance from there, so Gauss's rule
    is good to about 1e-12 on each.
    """
    cdef int64_t done = 0
    cdef Py_ssize_t count = 0, octave, point
    while done < deaths:
        if done < 2 * POINTS or deaths - done < 2 * POINTS:
            done += 1
            place[count], multiple[count] = done, 1
            count += 1
            continue
        octave = 4
        while min(done, deaths - done) >> (octave + 1):
            octave += 1
        for point in range(POINTS):
            place[count], multiple[count] = done + offsets[octave, point], multiples[octave, point]
            count += 1
        done += <int64_t>1 << octave
    return count


def tie_moments(const int64_t[::1] deaths, const double[::1] dying_share):
    cdef double place[MAX_NODES]
    cdef double multiple[MAX_NODES]
    cdef Py_ssize_t slot, node
    cdef double t, risk, term
    result = np.zeros((3, deaths.shape[0]))
    cdef double[:, ::1] moments = result
    with nogil:
        for slot in range(deaths.shape[0]):
            for node in range(place_nodes(deaths[slot], place, multiple)):
                t = place[node] / deaths[slot]
                risk = 1 - dying_share[slot] + t * dying_share[slot]
                term = multiple[node] / deaths[slot] / (risk * risk)
                moments[0, slot] += term
                moments[1, slot] += term * t
                moments[2, slot] += term * t * t
    return result


cdef inline void scatter(const Arm *arm, int side, const int64_t *to, Cell *cells) noexcept nogil:
    cdef Py_ssize_t row
    cdef double mass
    if arm.subjects == NULL and arm.weights == NULL:
        for row in range(arm.rows):
            cells[to[row]].mass[side] += arm.masses[row]
            cells[to[row]].subjects[side] += arm.masses[row]
        return
    for row in range(arm.rows):
        mass = arm.masses[row] * (arm.weights[row] if arm.weights else 1)
        cells[to[row]].mass[side] += mass
        cells[to[row]].subjects[side] += (mass > 0) * (
            arm.subjects[row] if arm.subjects else arm.masses[row]
        )


cdef inline pair both(const double *values) noexcept nogil:
    return pair_of(values[0], values[1])


cdef Py_ssize_t write_large_tie(Term *terms, pair survivors, pair each, int64_t d) noexcept nogil:
    cdef double place[MAX_NODES]
    cdef double multiple[MAX_NODES]
    cdef Py_ssize_t node, count = place_nodes(d, place, multiple)
    for node in range(count):
        terms[node] = Term(survivors + each * place[node], each * multiple[node])
    return count


cdef Py_ssize_t list_terms(
    const Cell *cells, const int64_t *bounds, Py_ssize_t strata, bint has_entry, Term **terms,
    Py_ssize_t *spare,
) noexcept nogil:
    """The number of terms, or -1 without memory. `spare` is the room beyond the unrolled ones."""
    cdef Py_ssize_t slots = bounds[strata], count = 0, stratum, slot, j
    cdef const Cell *dying = cells
    cdef const Cell *censored = cells + slots
    cdef const Cell *entering = cells + 2 * slots
    cdef Term *out = terms[0]
    cdef pair survivors, present, each, risk
    cdef double deaths
    for stratum in range(strata):
        survivors = present = pair_of(0, 0)
        for slot in range(bounds[stratum + 1] - 1, bounds[stratum] - 1, -1):
            survivors = survivors + both(censored[slot].mass)
            deaths = dying[slot].subjects[0] + dying[slot].subjects[1]
            each, risk = both(dying[slot].mass) / pair_of(deaths, deaths), survivors
            if deaths <= UNROLLED:
                for j in range(UNROLLED):
                    risk = risk + each
                    out[count + j] = Term(risk, each)
                count += <Py_ssize_t>deaths
            else:
                if count + MAX_NODES > spare[0]:
                    spare[0] = 2 * (count + MAX_NODES)
                    out = <Term *>PyMem_RawRealloc(
                        out, (UNROLLED * slots + spare[0]) * sizeof(Term)
                    )
                    if out == NULL:
                        return -1
                    terms[0] = out
                count += write_large_tie(out + count, survivors, each, <int64_t>deaths)
            survivors = survivors + both(dying[slot].mass)
            if has_entry:  # whole subjects tell an empty risk set from what rounding leaves of it
                present = present + both(censored[slot].subjects) + both(dying[slot].subjects)
                present = present - both(entering[slot].subjects)
                survivors = survivors - both(entering[slot].mass)
                survivors = pair_of(
                    max(first_of(survivors), 0.0) if first_of(present) else 0,
                    max(second_of(survivors), 0.0) if second_of(present) else 0,
                )
    return count


cdef inline void add_terms(
    const Term *terms, Py_ssize_t count, double ratio, pair *pulls, pair *bends
) noexcept nogil:
    """`pulls` sums p over the second sample's events and q over the first's: the score is their
    difference. `bends` sums (p p q, p q q) over all events: the information is their total.
    """
    cdef pair scale = pair_of(ratio, 1), pull = pair_of(0, 0), bend = pair_of(0, 0)
    cdef pair chances, events
    cdef Py_ssize_t index
    for index in range(count):
        chances = terms[index].risk * scale
        chances = chances / (chances + swapped(chances))
        events = swapped(terms[index].events)
        pull = pull + events * chances
        bend = bend + (events + terms[index].events) * chances * (chances * swapped(chances))
    pulls[0], bends[0] = pull, bend


cdef double solve(const Term *terms, Py_ssize_t count, double ratio) noexcept nogil:
    """Halley's method in the ratio itself, within a bracket.

    It would be exact in one step if p were the same in all terms. A relative step h leaves an
    error of about h^3 times the variance of p.
    """
    cdef double low = 0, high = INFINITY, score, information, above, below, factor
    cdef pair pulls, bends
    cdef int step
    for step in range(300):
        add_terms(terms, count, ratio, &pulls, &bends)
        if step == 0 and (first_of(pulls) == 0 or second_of(pulls) == 0):  # it is monotone
            return 0 if first_of(pulls) else INFINITY if second_of(pulls) else NAN
        score = second_of(pulls) - first_of(pulls)
        information = first_of(bends) + second_of(bends)
        above = information + score * (second_of(bends) / information)
        below = information - score * (first_of(bends) / information)
        factor = above / below
        if fabs(factor - 1) < 1e-4 or score == 0:
            return ratio * factor if score else ratio
        if score > 0:
            low = ratio
        else:
            high = ratio
        if not (above > 0 and below > 0 and 1e-6 < factor < 1e6):
            factor = 1e6 if score > 0 else 1e-6
        ratio *= factor
        if 0 < low and high < INFINITY and not (low < ratio < high and (step < 8 or step % 2)):
            ratio = sqrt(low) * sqrt(high)
    return NAN


def hazard_ratios(arms, const int64_t[::1] bounds, Py_ssize_t size, double start, bint errors):
    cdef Arm sides[2]
    cdef Py_ssize_t strides[2]
    cdef const double[:, ::1] masses
    cdef const double[::1] weights, subjects
    cdef const int64_t[::1] exits, entries
    cdef Py_ssize_t strata = bounds.shape[0] - 1, slots = bounds[strata]
    cdef Py_ssize_t side, index, count = 0, spare = 0
    for side in range(2):
        masses, weights, subjects, exits, entries = arms[side]
        sides[side].rows, sides[side].exits = exits.shape[0], &exits[0]
        sides[side].masses = &masses[0, 0]
        sides[side].weights, sides[side].subjects, sides[side].entries = NULL, NULL, NULL
        if weights is not None:
            sides[side].weights = &weights[0]
        if subjects is not None:
            sides[side].subjects = &subjects[0]
        if entries is not None:
            sides[side].entries = &entries[0]
        strides[side] = masses.shape[1] * (masses.shape[0] > 1)

    result = np.full((2, size), NAN)
    cdef double[:, ::1] out = result
    cdef bint has_entry = sides[0].entries != NULL
    cdef Cell *cells = <Cell *>PyMem_RawRealloc(NULL, (3 * slots + 1) * sizeof(Cell))
    cdef Term *terms = <Term *>PyMem_RawRealloc(NULL, UNROLLED * slots * sizeof(Term))
    cdef pair pulls, bends
    with nogil:
        for index in range(size if cells and terms else 0):
            memset(cells, 0, (1 + (2 + has_entry) * slots) * sizeof(Cell))
            for side in range(2):
                scatter(&sides[side], side, sides[side].exits, cells)
                if has_entry:
                    scatter(&sides[side], side, sides[side].entries, cells)
                sides[side].masses += strides[side]
            count = list_terms(cells + 1, &bounds[0], strata, has_entry, &terms, &spare)
            if count < 0:
                break
            out[0, index] = solve(terms, count, start)
            if errors and 0 < out[0, index] < INFINITY:
                add_terms(terms, count, out[0, index], &pulls, &bends)
                out[1, index] = first_of(bends) + second_of(bends)
    cdef bint failed = cells == NULL or terms == NULL or count < 0
    PyMem_RawFree(cells)
    PyMem_RawFree(terms)
    if failed:
        raise MemoryError()
    return result
