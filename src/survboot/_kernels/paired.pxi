# Resamples in which each subject draws a lifetime and a censoring time, as row numbers, and
# takes the earlier. Rows have events first, so a tie is an event.
#
# A curve is inverted by a guide table, which cuts (0, 1) into at most 2^16 equal cells. Most cells
# lie within one row's jump, and hold that row. The others hold ~row, which is negative, for a row
# from which to search with a fresh uniform.

cdef int search_cell(
    const Source *source, int which, uint64_t cell, Uniforms *scalars
) noexcept nogil:
    cdef int row = source.guides[which * source.cells + cell]
    if row >= 0:
        return row
    cdef const double *curve = source.table + which * (source.rows + 1)
    cdef double level = (<int>cell + next_uniform(scalars)) / source.cells
    row = ~row
    while curve[row] >= level:
        row += 1
    return row


cdef uint64_t redraw_product(uint64_t product, uint64_t bound, Uniforms *scalars) noexcept nogil:
    """Lemire's rejection, which makes the top half of (32 random bits) * bound exactly uniform."""
    while <uint32_t>product < (<uint64_t>1 << 32) % bound:
        product = <uint64_t>(next_uniform(scalars) * 4294967296.0) * bound
    return product


cdef apart draw_earlier(
    const Source *source, const uint64_t *words, Py_ssize_t size, int *drawn, Uniforms *scalars
) noexcept nogil:
    cdef const int32_t *guides = source.guides
    cdef uint64_t cells = source.cells, a, b
    cdef Py_ssize_t draw
    cdef int row, other
    for draw in range(size * OCTET):
        a, b = (words[draw] >> 32) & (cells - 1), words[draw] & (cells - 1)
        row, other = guides[a], guides[cells + b]
        if unlikely((row | other) < 0):
            row = search_cell(source, 0, a, scalars)
            other = search_cell(source, 1, b, scalars)
        drawn[draw] = row ^ ((row ^ other) & -<int>(other < row))


cdef apart draw_conditional(
    const Source *source, const uint64_t *words, Py_ssize_t start, Py_ssize_t size, int *drawn,
    Uniforms *scalars,
) noexcept nogil:
    """Draw each subject's row under the conditional scheme, without drawing a censoring time.

    Given that the lifetime and the censoring time both pass a subject's own time, the earlier of
    them is the time of one of the later subjects, each equally likely.
    """
    cdef const int32_t *guides = source.guides
    cdef const int32_t *row_of = source.choices + 3 * source.rows
    cdef const int32_t *choice
    cdef const int32_t *later
    cdef uint64_t mask = source.cells - 1, product, bound
    cdef Py_ssize_t subject, lane
    cdef int row, last
    for subject in range(size):
        choice = source.choices + 3 * row_of[start + subject]
        last, later, bound = choice[0], row_of + choice[1], choice[2]
        for lane in range(OCTET):
            row, product = guides[(words[lane] >> 32) & mask], <uint32_t>words[lane] * bound
            if unlikely(row < 0):
                row = search_cell(source, 0, (words[lane] >> 32) & mask, scalars)
            if unlikely(<uint32_t>product < bound):
                product = redraw_product(product, bound, scalars)
            drawn[lane] = row ^ ((row ^ later[product >> 32]) & -<int>(row > last))
        words += OCTET
        drawn += OCTET


cdef void carry(Panel *panel, Py_ssize_t row, Py_ssize_t lane) noexcept nogil:
    cdef double *wide = wide_counts(panel, row)
    if wide:
        wide[lane] += 256


cdef void draw_paired(
    const Source *source, Py_ssize_t first, Py_ssize_t lanes, Panel *panel
) noexcept nogil:
    """Fill in only these lanes of their group."""
    cdef Py_ssize_t n = source.ends[source.rows - 1], octet, start, size, draw, lane
    cdef uint64_t words[BATCH * OCTET]
    cdef int drawn[BATCH * OCTET]
    cdef Streams streams
    cdef Uniforms scalars
    cdef uint8_t *counts
    cdef uint8_t *count
    memset(panel.bytes, 0, source.rows * GROUP)
    for octet from 0 <= octet < lanes by OCTET:
        counts = panel.bytes + first % GROUP + octet
        seed_streams(&streams, &source.key, first + octet)
        begin_uniforms(&scalars, &streams)
        for start from 0 <= start < n by BATCH:
            size = min(BATCH, n - start)
            for draw in range(size):
                store_bits(words + draw * OCTET, next_bits(&streams))
            if source.choices:
                draw_conditional(source, words, start, size, drawn, &scalars)
            else:
                draw_earlier(source, words, size, drawn, &scalars)
            for draw in range(size):
                for lane in range(OCTET):
                    count = counts + <Py_ssize_t>drawn[draw * OCTET + lane] * GROUP + lane
                    count[0] += 1
                    if unlikely(count[0] == 0):
                        carry(panel, drawn[draw * OCTET + lane], first % GROUP + octet + lane)
