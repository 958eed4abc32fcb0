# The weird bootstrap: Binomial(R, d / R) events at each event time, and the censorings as they
# are. The table holds R (0 for a censoring) and the first TABULATED values of that law's CDF.

cdef enum:
    TABULATED = 8
    FEW_EVENTS = 16  # from here on both d and R - d suit the rejection sampler


cdef double binomial_by_inversion(double u, double n, double mean) noexcept nogil:
    if 2 * mean > n:
        return n - binomial_by_inversion(1 - u, n, n - mean)
    cdef double k = 0, term = exp(n * log1p(-mean / n))
    while u > term > 0 and k < n:
        u -= term
        term *= (n - k) / (k + 1) * (mean / (n - mean))
        k += 1
    return k


cdef inline void draw_events(
    Streams *streams, const double *law, double deaths, double *out
) noexcept nogil:
    cdef double u[OCTET]
    cdef Py_ssize_t lane, k
    cdef vdouble count
    cdef Streams lent
    cdef Uniforms scalars
    cdef int beyond = 0
    if min(deaths, law[0] - deaths) >= FEW_EVENTS:
        lent = streams[0]
        begin_uniforms(&scalars, &lent)
        for lane in range(OCTET):
            out[lane] = large_binomial(&scalars, law[0], deaths / law[0])
        streams[0] = lent
        return
    store_uniforms(u, next_bits(streams))
    for lane from 0 <= lane < OCTET by WIDTH:
        count = splat(0)
        for k in range(TABULATED):
            count = if_greater(load(u + lane), splat(law[1 + k]), splat(k + 1), count)
        store(out + lane, count)
        beyond += count_greater(count, splat(TABULATED - 1))
    if beyond:
        for lane in range(OCTET):
            if out[lane] == TABULATED:
                out[lane] = binomial_by_inversion(u[lane], law[0], deaths)


cdef void draw_weird(
    const Source *source, Py_ssize_t first, Py_ssize_t lanes, double *mass
) noexcept nogil:
    """As in R, a replicate with no event is drawn again; the sample must have one."""
    cdef double settled[OCTET]
    cdef double events[OCTET]
    cdef double drawn[OCTET]
    cdef const double *law
    cdef double *target
    cdef Streams streams
    cdef Py_ssize_t octet, row, lane, done
    for octet from 0 <= octet < lanes by OCTET:
        seed_streams(&streams, &source.key, first + octet)
        fill(events, 0, OCTET)
        done = 0
        while done < OCTET:
            copy(settled, events, OCTET)
            for row in range(source.rows):
                law, target = source.table + row * (TABULATED + 1), mass + row * lanes + octet
                if law[0] == 0:
                    fill(target, <double>row_count(source, row), OCTET)
                    continue
                draw_events(&streams, law, <double>row_count(source, row), drawn)
                for lane from 0 <= lane < OCTET by WIDTH:
                    store(events + lane, load(events + lane) + load(drawn + lane))
                    store(
                        target + lane,
                        if_greater(
                            load(settled + lane), splat(0), load(target + lane), load(drawn + lane)
                        ),
                    )
            done = 0
            for lane from 0 <= lane < OCTET by WIDTH:
                done += count_greater(load(events + lane), splat(0))
