# Sharing what a resample gave a pooled row among the input rows that were tied in it.
#
# Given their total, multinomial counts are multinomial and gamma masses are Dirichlet, so the
# shares have the law that they would have had without pooling.

cdef void share_counts(
    Panel *panel, Py_ssize_t spare, const int64_t *units, const int64_t *before,
    const int64_t *starts, Py_ssize_t ties, const Key *key,
) noexcept nogil:
    """Throw each tied unit's draws on its members, which become the units from `spare` on."""
    cdef Sampler sampler
    cdef Words words
    cdef Bits packed
    cdef Py_ssize_t tie, lane
    cdef int64_t start, size
    begin_sampler(&sampler, NULL, 0, panel, spare)
    begin_rows(&sampler, before + 1)
    seed_streams(&sampler.streams, key, panel.group)
    for tie in range(ties):
        start, size = before[starts[tie]], before[starts[tie + 1]] - before[starts[tie]]
        if panel.slot[units[tie]] < 0:
            packed = load_bits(panel.bytes + units[tie] * GROUP)
            draw_bytes(&sampler, start, size, &packed)
        else:
            for lane from 0 <= lane < GROUP by WIDTH:
                store_integers(<uint64_t *>&words + lane, unit_counts(panel, units[tie], lane))
            draw_words(&sampler, start, size, &words)
    hand_over(&sampler)


cdef inline double any_gamma(Uniforms *uniforms, int64_t shape) noexcept nogil:
    cdef double product = 1
    cdef int64_t _
    if shape > FEW_SUBJECTS:
        return large_gamma(uniforms, <double>shape)
    for _ in range(shape):
        product *= next_uniform(uniforms)
    return -scalar_log(product)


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


def share_masses(
    double[:, ::1] shares, const int64_t[::1] columns, const int64_t[::1] before,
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
                share_mass(&uniforms, &shares[replicate, 0], &columns[at], &before[at], size)
