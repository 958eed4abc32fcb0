# Masses for the Bayesian bootstrap: Gamma(count) on each row. They are left unnormalised,
# since a Kaplan-Meier curve does not change with their scale.

cdef enum:
    FEW_SUBJECTS = 16  # the product of so many uniforms is still a normal double


cdef inline int64_t row_count(const Source *source, Py_ssize_t row) noexcept nogil:
    return source.ends[row] - (source.ends[row - 1] if row else 0)


cdef void draw_dirichlet(
    const Source *source, Py_ssize_t first, Py_ssize_t lanes, double *mass
) noexcept nogil:
    cdef Streams streams, scalar_streams
    cdef Uniforms uniforms
    cdef double factors[OCTET]
    cdef double *target
    cdef Py_ssize_t octet, row, lane
    cdef int64_t count
    for octet from 0 <= octet < lanes by OCTET:
        seed_streams(&streams, &source.key, first + octet)
        for row in range(source.rows):
            target = mass + row * lanes + octet
            count = row_count(source, row)
            if count > FEW_SUBJECTS:
                # A copy is lent out so that `streams` can stay in registers.
                scalar_streams = streams
                begin_uniforms(&uniforms, &scalar_streams)
                for lane in range(OCTET):
                    target[lane] = large_gamma(&uniforms, <double>count)
                streams = scalar_streams
                continue
            store_uniforms(target, next_bits(&streams))
            while count > 1:
                store_uniforms(factors, next_bits(&streams))
                for lane in range(OCTET):
                    target[lane] *= factors[lane]
                count -= 1

    # A pass of its own, so that the long chains of several logarithms overlap.
    for row in range(source.rows):
        if row_count(source, row) <= FEW_SUBJECTS:
            target = mass + row * lanes
            for lane from 0 <= lane < lanes by WIDTH:
                store(target + lane, splat(0) - vector_log(load(target + lane)))


cdef void draw_grouped_dirichlet(
    const Source *source, Py_ssize_t first, Py_ssize_t lanes, double *by_unit, double *mass
) noexcept nogil:
    """The masses of each stratum's units add up to their number."""
    cdef Source part = source[0]
    cdef Py_ssize_t stratum, lane, at, row
    cdef double *own
    cdef vdouble scale
    for stratum in range(source.strata):
        at = source.stratum_start[stratum]
        part.key, part.ends = stratum_key(source, stratum), source.ends + at
        part.rows, own = source.stratum_start[stratum + 1] - at, by_unit + at * lanes
        draw_dirichlet(&part, first, lanes, own)
        for lane from 0 <= lane < lanes by WIDTH:
            scale = splat(0)
            for row in range(part.rows):
                scale = scale + load(own + row * lanes + lane)
            scale = splat(<double>part.ends[part.rows - 1]) / scale
            for row in range(part.rows):
                store(own + row * lanes + lane, load(own + row * lanes + lane) * scale)
    for row in range(source.rows):
        own = by_unit + unit_of(source, row) * lanes
        scale = splat(source.multiplicity[row] if source.multiplicity else 1)
        for lane from 0 <= lane < lanes by WIDTH:
            store(mass + row * lanes + lane, load(own + lane) * scale)
