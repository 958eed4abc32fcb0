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
    static inline pair firsts(pair x, pair y) { return (pair){x[0], y[0]}; }
    static inline pair seconds(pair x, pair y) { return (pair){x[1], y[1]}; }
    """
    # Two numbers in a vector; declared as a scalar so that Cython passes + - * / through to C.
    ctypedef double pair
    pair pair_of(double x, double y)
    double first_of(pair x)
    double second_of(pair x)
    pair firsts(pair x, pair y)
    pair seconds(pair x, pair y)

cdef enum:
    UNROLLED = 4  # terms written for every slot, so that small ties take no branch
    POINTS = 8  # of a Gauss rule
    OCTAVES = 64
    MAX_NODES = 2 * POINTS * (OCTAVES + 2)  # of one tie

cdef struct Cells:  # by sample: who dies at each slot, is last at risk there, or is first
    pair *mass
    pair *subjects  # the same array, if every subject weighs 1

cdef struct Sums:
    double up  # of q over the first sample's events; the score is up - down
    double down  # of p over the second's
    double ppq  # over all events; the information is ppq + pqq
    double pqq

cdef struct Term:
    pair risk
    pair events  # the weight of its events, by sample

cdef struct Arm:
    Py_ssize_t rows
    const double *masses
    const double *subjects  # how many share each mass
    const double *weights  # or NULL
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


cdef inline void scatter(const Arm *arm, int side, const int64_t *to, Cells cells) noexcept nogil:
    cdef double *masses = <double *>cells.mass + side
    cdef double *subjects = <double *>cells.subjects + side
    cdef Py_ssize_t row
    cdef double mass
    if masses == subjects:
        for row in range(arm.rows):
            masses[2 * to[row]] += arm.masses[row]
        return
    for row in range(arm.rows):
        mass = arm.masses[row] * (arm.weights[row] if arm.weights else 1)
        masses[2 * to[row]] += mass
        subjects[2 * to[row]] += (mass > 0) * arm.subjects[row]


cdef inline double total_of(pair x) noexcept nogil:
    return first_of(x) + second_of(x)


cdef Py_ssize_t write_large_tie(Term *terms, pair survivors, pair each, int64_t d) noexcept nogil:
    cdef double place[MAX_NODES]
    cdef double multiple[MAX_NODES]
    cdef Py_ssize_t node, count = place_nodes(d, place, multiple)
    for node in range(count):
        terms[node] = Term(survivors + each * place[node], each * multiple[node])
    return count


cdef Py_ssize_t list_terms(
    Cells cells, const int64_t *bounds, Py_ssize_t strata, bint has_entry, Term **terms,
    Py_ssize_t *spare,
) noexcept nogil:
    """The number of terms, or -1 without memory. `spare` is the room beyond the unrolled ones."""
    cdef Py_ssize_t slots = bounds[strata], count = 0, stratum, slot, j
    cdef Term *out = terms[0]
    cdef pair survivors, present, each, risk
    cdef double deaths
    for stratum in range(strata):
        survivors = present = pair_of(0, 0)
        for slot in range(bounds[stratum + 1], bounds[stratum], -1):  # counted from 1
            survivors = survivors + cells.mass[slots + slot]
            deaths = total_of(cells.subjects[slot])
            each, risk = cells.mass[slot] / pair_of(deaths, deaths), survivors
            survivors = survivors + cells.mass[slot]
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
                count += write_large_tie(out + count, risk, each, <int64_t>deaths)
            if has_entry:  # whole subjects tell an empty risk set from what rounding leaves of it
                present = present + cells.subjects[slot] + cells.subjects[slots + slot]
                present = present - cells.subjects[2 * slots + slot]
                survivors = survivors - cells.mass[2 * slots + slot]
                survivors = pair_of(
                    max(first_of(survivors), 0.0) if first_of(present) else 0,
                    max(second_of(survivors), 0.0) if second_of(present) else 0,
                )
    out[count] = Term(pair_of(1, 1), pair_of(0, 0))  # so that they can be added two at a time
    return count


cdef inline Sums add_terms(const Term *terms, Py_ssize_t count, double ratio) noexcept nogil:
    cdef pair up, down, ppq, pqq, x, y, inverse, p, q, first, second, spread
    cdef Py_ssize_t index
    up = down = ppq = pqq = pair_of(0, 0)
    for index in range(0, count, 2):
        x = firsts(terms[index].risk, terms[index + 1].risk) * pair_of(ratio, ratio)
        y = seconds(terms[index].risk, terms[index + 1].risk)
        first = firsts(terms[index].events, terms[index + 1].events)
        second = seconds(terms[index].events, terms[index + 1].events)
        inverse = pair_of(1, 1) / (x + y)
        p, q = x * inverse, y * inverse
        spread = (first + second) * p * q
        up, down = up + first * q, down + second * p
        ppq, pqq = ppq + spread * p, pqq + spread * q
    return Sums(total_of(up), total_of(down), total_of(ppq), total_of(pqq))


cdef double solve(const Term *terms, Py_ssize_t count, double ratio) noexcept nogil:
    """Halley's method in the ratio itself, within a bracket.

    It would be exact in one step if p were the same in all terms. A relative step h leaves an
    error of about h^3 times the variance of p.
    """
    cdef double low = 0, high = INFINITY, score, information, above, below, factor
    cdef Sums sums
    cdef int step
    for step in range(300):
        sums = add_terms(terms, count, ratio)
        if step == 0 and (sums.up == 0 or sums.down == 0):  # the likelihood is monotone
            return INFINITY if sums.up else 0 if sums.down else NAN
        score, information = sums.up - sums.down, sums.ppq + sums.pqq
        above = information + score * (sums.pqq / information)
        below = information - score * (sums.ppq / information)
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
    cdef Py_ssize_t strides[2][2]
    cdef const double[:, ::1] masses, subjects
    cdef const double[::1] weights
    cdef const int64_t[::1] exits, entries
    cdef Py_ssize_t strata = bounds.shape[0] - 1, slots = bounds[strata]
    cdef Py_ssize_t side, index, count = 0, spare = 0
    cdef bint is_plain = True
    for side in range(2):
        masses, subjects, weights, exits, entries = arms[side]
        is_plain &= weights is None and arms[side][0] is arms[side][1]
        sides[side].rows, sides[side].exits = exits.shape[0], &exits[0]
        sides[side].masses, sides[side].subjects = &masses[0, 0], &subjects[0, 0]
        sides[side].weights, sides[side].entries = NULL, NULL
        if weights is not None:
            sides[side].weights = &weights[0]
        if entries is not None:
            sides[side].entries = &entries[0]
        strides[side][0] = masses.shape[1] * (masses.shape[0] > 1)
        strides[side][1] = subjects.shape[1] * (subjects.shape[0] > 1)

    result = np.full((2, size), NAN)
    cdef double[:, ::1] out = result
    cdef bint has_entry = sides[0].entries != NULL
    cdef Py_ssize_t length = 1 + (2 + has_entry) * slots
    cdef size_t cell_bytes = (2 - is_plain) * length * sizeof(pair)
    cdef Cells cells
    cells.mass = <pair *>PyMem_RawRealloc(NULL, cell_bytes)
    cells.subjects = cells.mass + (0 if is_plain else length)
    cdef Term *terms = <Term *>PyMem_RawRealloc(NULL, (UNROLLED * slots + 1) * sizeof(Term))
    cdef Sums sums
    with nogil:
        for index in range(size if cells.mass and terms else 0):
            memset(cells.mass, 0, cell_bytes)
            for side in range(2):
                scatter(&sides[side], side, sides[side].exits, cells)
                if has_entry:
                    scatter(&sides[side], side, sides[side].entries, cells)
                sides[side].masses += strides[side][0]
                sides[side].subjects += strides[side][1]
            count = list_terms(cells, &bounds[0], strata, has_entry, &terms, &spare)
            if count < 0:
                break
            out[0, index] = solve(terms, count, start)
            if errors and 0 < out[0, index] < INFINITY:
                sums = add_terms(terms, count, out[0, index])
                out[1, index] = sums.ppq + sums.pqq
    cdef bint failed = cells.mass == NULL or terms == NULL or count < 0
    PyMem_RawFree(cells.mass)
    PyMem_RawFree(terms)
    if failed:
        raise MemoryError()
    return result
