# Sharing what a resample gave a pooled row among the input rows that were tied in it.
#
# Given their total, multinomial counts are multinomial and gamma masses are Dirichlet, so the
# shares have the law that they would have had without pooling.

ctypedef fused Share:
    int64_t
    double


cdef inline double any_binomial(Uniforms *uniforms, double n, double p) noexcept nogil:
    if n * min(p, 1 - p) >= FEW_EVENTS:
        return large_binomial(uniforms, n, p)
    return binomial_by_inversion(next_uniform(uniforms), n, n * p)


cdef inline double any_gamma(Uniforms *uniforms, int64_t shape) noexcept nogil:
    cdef double product = 1
    cdef int64_t _
    if shape > FEW_SUBJECTS:
        return large_gamma(uniforms, <double>shape)
    for _ in range(shape):
        product *= next_uniform(uniforms)
    return -scalar_log(product)


cdef inline void share_count(
    Uniforms *uniforms, int64_t *out, const int64_t *columns, const int64_t *before, Py_ssize_t size
) noexcept nogil:
    cdef int64_t left = out[columns[0]], subjects = before[size] - before[0], _
    cdef Py_ssize_t member
    for member in range(size):
        out[columns[member]] = 0
    if subjects == size:
        for _ in range(left):
            out[columns[<Py_ssize_t>(next_uniform(uniforms) * size)]] += 1
        return
    for member in range(size - 1):
        if left:
            out[columns[member]] = <int64_t>any_binomial(
                uniforms, <double>left,
                <double>(before[member + 1] - before[member]) / (before[size] - before[member]),
            )
            left -= out[columns[member]]
    out[columns[size - 1]] = left


cdef inline void share_mass(
    Uniforms *uniforms, double *out, const int64_t *columns, const int64_t *before, Py_ssize_t size
) noexcept nogil:
    cdef double mass = out[columns[0]], total = 0
    cdef Py_ssize_t member
    for member in range(size):
        out[columns[member]] = any_gamma(uniforms, before[member + 1] - before[member])
        total += out[columns[member]]
    for member in range(size):
        out[columns[member]] *= mass / total


def share_ties(
    Share[:, ::1] shares, const int64_t[::1] columns, const int64_t[::1] before,
    const int64_t[::1] starts, tuple key, uint64_t substream, Py_ssize_t first,
):
    cdef Key mixed = make_key(key, substream)
    cdef Streams streams
    cdef Uniforms uniforms
    cdef Py_ssize_t replicate, tie, at, size
    with nogil:
        for replicate in range(shares.shape[0]):
            seed_streams(&streams, &mixed, OCTET * (first + replicate))
            begin_uniforms(&uniforms, &streams)
            for tie in range(starts.shape[0] - 1):
                at, size = starts[tie], starts[tie + 1] - starts[tie]
                if Share is double:
                    share_mass(&uniforms, &shares[replicate, 0], &columns[at], &before[at], size)
                else:
                    share_count(&uniforms, &shares[replicate, 0], &columns[at], &before[at], size)
