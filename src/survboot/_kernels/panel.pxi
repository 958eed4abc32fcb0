# Keeping and fetching the counts in a `Panel`.

cdef void open_panel(Panel *panel, Py_ssize_t units, void *memory) noexcept nogil:
    """`memory` has `panel_size(units)` bytes, and is aligned."""
    panel.bytes = <uint8_t *>memory
    panel.slot = <int32_t *>(panel.bytes + units * GROUP)
    panel.wide, panel.capacity, panel.group, panel.out_of_memory = NULL, 0, -1, False


cdef inline size_t panel_size(Py_ssize_t units) noexcept nogil:
    return units * GROUP + whole_groups(units * sizeof(int32_t))


cdef double *wide_counts(Panel *panel, Py_ssize_t unit) noexcept nogil:
    """The unit's entries in `wide`, which start at 0; NULL if there is no room for them."""
    cdef void *larger
    if panel.slot[unit] < 0:
        if panel.used == panel.capacity:
            larger = realloc(panel.wide, (2 * panel.capacity + 4) * GROUP * sizeof(double))
            if larger == NULL:
                panel.out_of_memory = True
                return NULL
            panel.wide, panel.capacity = <double *>larger, 2 * panel.capacity + 4
        panel.slot[unit] = <int32_t>panel.used
        fill(panel.wide + panel.used * GROUP, 0, GROUP)
        panel.used += 1
    return panel.wide + <Py_ssize_t>panel.slot[unit] * GROUP


cdef void keep_counts(Panel *panel, Py_ssize_t unit, const double *counts) noexcept nogil:
    cdef Py_ssize_t lane, large = 0
    cdef double *wide
    for lane from 0 <= lane < GROUP by WIDTH:
        large += count_greater(load(counts + lane), splat(255))
    if not large:
        for lane in range(GROUP):
            panel.bytes[unit * GROUP + lane] = <uint8_t><int>counts[lane]
        return
    store_bits(panel.bytes + unit * GROUP, no_bits())
    wide = wide_counts(panel, unit)
    if wide:
        copy(wide, counts, GROUP)


cdef inline vdouble unit_counts(
    const Panel *panel, Py_ssize_t unit, Py_ssize_t lane
) noexcept nogil:
    cdef vdouble counts = widen(panel.bytes + unit * GROUP + lane)
    if unlikely(panel.used and panel.slot[unit] >= 0):
        return counts + load(panel.wide + <Py_ssize_t>panel.slot[unit] * GROUP + lane)
    return counts


cdef inline Py_ssize_t unit_of(const Source *source, Py_ssize_t row) noexcept nogil:
    return source.unit_of_row[row] if source.unit_of_row else row


cdef inline specialised row_masses(
    const Source *source, const Panel *panel, const double *weights, Py_ssize_t row,
    Py_ssize_t lane, int vectors, vdouble *mass,
) noexcept nogil:
    """What some vectors of lanes put on a row, times its weight if there are weights."""
    cdef Py_ssize_t unit = unit_of(source, row)
    cdef const uint8_t *counts = panel.bytes + unit * GROUP + lane
    cdef double factor = weights[row] if weights else 1
    cdef int v
    for v in range(vectors):
        mass[v] = widen(counts + v * WIDTH)
    if unlikely(panel.used and panel.slot[unit] >= 0):
        for v in range(vectors):
            mass[v] = unit_counts(panel, unit, lane + v * WIDTH)
    if source.multiplicity:
        factor *= source.multiplicity[row]
    if weights or factor != 1:
        for v in range(vectors):
            mass[v] = mass[v] * splat(factor)
