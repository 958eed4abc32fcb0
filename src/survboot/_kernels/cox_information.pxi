# The inverse of each resample's information, under Breslow's rule.
#
# It costs about two score passes and saves as many. It also shows which coefficients the resample
# cannot identify, as when a level was not drawn.

# A column is aliased if the earlier ones and the risk sets' means leave only this share of it.
cdef double ALIASED_SHARE = 1e-11

# Going back in time, rows join the risk set at their exits and leave it at their entries.
cdef struct Moves:
    const int64_t *rows  # in order of slot
    const double *signs
    const int64_t *ends  # slot k has the moves from ends[k - 1] to before ends[k]


cdef void add_squares(Model *model, double *matrix) noexcept nogil:
    """Add the sum of x x' times each row's expected events to the lower triangle."""
    cdef vdouble expected[BATCH]
    cdef vdouble weighted[BATCH]
    cdef Py_ssize_t row, k, i, j, size = model.columns
    cdef const double *x
    for row from 0 <= row < model.rows by BATCH:
        x = model.design + row * size
        for k in range(BATCH):
            expected[k] = expected_events(model, row + k)
        for i in range(size):
            for k in range(BATCH):
                weighted[k] = expected[k] * splat(x[i * BATCH + k])
            for j in range(i + 1):
                add_to(matrix + (i * size + j) * WIDTH, batch_sum(weighted, x + j * BATCH))
        if row % 1024 == 0 and must_stop(model, 512 * size * size):
            return


cdef void subtract_squares(const double *batch, Py_ssize_t size, double *matrix) noexcept nogil:
    """Take v v' from the lower triangle, for each v of a batch laid out as [size][BATCH]."""
    cdef vdouble left[BATCH]
    cdef const double *right
    cdef Py_ssize_t i, j, k
    for i in range(size):
        for k in range(BATCH):
            left[k] = -entry(batch, i * BATCH + k)
        for j in range(i + 1):
            right = batch + j * BATCH * WIDTH
            add_to(
                matrix + (i * size + j) * WIDTH,
                (left[0] * entry(right, 0) + left[1] * entry(right, 1))
                + (left[2] * entry(right, 2) + left[3] * entry(right, 3)),
            )


cdef void subtract_means(Model *model, Moves moves, double *matrix, double *sums) noexcept nogil:
    """Take off each slot's events times m m', where m is the mean of x over its risk set."""
    cdef Py_ssize_t baseline, slot, move, row, i, size = model.columns
    cdef double *batch = sums + size * WIDTH
    cdef vdouble risk, weight
    cdef const double *x
    clear(batch, size * BATCH)
    for baseline in range(model.baselines - 1, -1, -1):
        clear(sums, size)
        for slot in range(model.bounds[baseline + 1], model.bounds[baseline], -1):
            for move in range(moves.ends[slot - 1], moves.ends[slot]):
                row = moves.rows[move]
                x = model.design + (row - row % BATCH) * size + row % BATCH
                risk = risk_of(model, row) * splat(moves.signs[move])
                for i in range(size):
                    add_to(sums + i * WIDTH, risk * splat(x[i * BATCH]))
            weight = square_root(entry(model.events, slot)) / total_risk(model, slot)
            for i in range(size):
                set_entry(batch, i * BATCH + (slot - 1) % BATCH, weight * entry(sums, i))
            if (slot - 1) % BATCH == 0:
                subtract_squares(batch, size, matrix)
            if slot % 1024 == 0 and must_stop(model, 512 * size * size):
                return


cdef void invert(
    double *matrix, Py_ssize_t size, const double *squares, double *aliasing, double *pivots
) noexcept nogil:
    """Sweep the lower triangle into the whole inverse, with zeros for columns without information.

    `aliasing` is 1 for those, and for an earlier column its largest multiple in one of them.
    """
    cdef Py_ssize_t i, j, k
    cdef vdouble pivot, is_kept, reciprocal, multiple, zero = splat(0), one = splat(1)
    for k in range(size):
        pivot = entry(matrix, k * size + k)
        is_kept = if_greater(pivot, splat(ALIASED_SHARE) * entry(squares, k), one, zero)
        reciprocal = is_kept / where(is_kept, pivot, one)
        for i in range(size):
            set_entry(pivots, i, entry(matrix, max(i, k) * size + min(i, k)))
        for i in range(size):
            multiple = -entry(pivots, i) * reciprocal
            for j in range(i + 1):
                add_to(matrix + (i * size + j) * WIDTH, multiple * entry(pivots, j))
        for i in range(size):
            set_entry(matrix, max(i, k) * size + min(i, k), entry(pivots, i) * reciprocal)
        set_entry(matrix, k * size + k, -reciprocal)
        set_entry(aliasing, k, one - is_kept)
        for i in range(k):
            multiple = where(is_kept, zero, larger(entry(pivots, i), -entry(pivots, i)))
            set_entry(aliasing, i, larger(multiple, entry(aliasing, i)))
    for i in range(size):  # Sweeping gives the negative of the inverse.
        for j in range(i + 1):
            multiple = -entry(matrix, i * size + j)
            set_entry(matrix, i * size + j, multiple)
            set_entry(matrix, j * size + i, multiple)


cdef void set_inverse(
    Model *model, Moves moves, double *inverse, double *aliasing, double *scratch
) noexcept nogil:
    """From the risk sets. `scratch` holds BATCH + 2 vectors for each column."""
    cdef Py_ssize_t column, size = model.columns
    cdef double *squares = scratch + (BATCH + 1) * size * WIDTH
    set_hazards(model, False)
    clear(inverse, size * size)
    add_squares(model, inverse)
    for column in range(size):
        set_entry(squares, column, entry(inverse, column * size + column))
    subtract_means(model, moves, inverse, scratch)
    invert(inverse, size, squares, aliasing, scratch)
