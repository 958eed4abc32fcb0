# Seeding of the random streams, and the scalar variates that large counts need.

cdef inline uint64_t mix(uint64_t x) noexcept nogil:
    # The SplitMix64 finaliser, a bijection.
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL
    return x ^ (x >> 31)


cdef inline Key substream_key(Key key, uint64_t substream) noexcept nogil:
    key.words[1] = mix(key.words[1] + 0x9E3779B97F4A7C15ULL * substream)
    return key


cdef inline Key make_key(tuple words, uint64_t substream):
    cdef Key key
    key.words[0], key.words[1], key.words[2] = words
    return substream_key(key, substream)


cdef inline void seed_streams(Streams *streams, const Key *key, uint64_t first) noexcept nogil:
    """Seed the eight streams of the block of replicates that starts at `first`."""
    cdef uint64_t a[OCTET]
    cdef uint64_t b[OCTET]
    cdef uint64_t c[OCTET]
    cdef int word
    for word in range(OCTET):
        a[word] = mix(key.words[0] + 0x9E3779B97F4A7C15ULL * (first + word))
        b[word] = key.words[1]
        c[word] = mix(key.words[2] ^ a[word] ^ b[word])
    set_streams(streams, a, b, c)
    for word in range(12):  # SFC64's own warm-up
        next_bits(streams)


cdef inline vdouble vector_log(vdouble x) noexcept nogil:
    """log x = 2 atanh(s) + e log 2 with |s| < 0.172; libm's bits differ between machines."""
    cdef vdouble exponent
    cdef vdouble m = split_exponent(x, &exponent)
    cdef vdouble s = (m - splat(1)) / (m + splat(1))
    cdef vdouble s2 = s * s
    cdef vdouble s4 = s2 * s2
    cdef vdouble even = splat(2.0 / 17)
    cdef vdouble odd = splat(2.0 / 19)
    even = even * s4 + splat(2.0 / 13)
    odd = odd * s4 + splat(2.0 / 15)
    even = even * s4 + splat(2.0 / 9)
    odd = odd * s4 + splat(2.0 / 11)
    even = even * s4 + splat(2.0 / 5)
    odd = odd * s4 + splat(2.0 / 7)
    even = even * s4 + splat(2.0)
    odd = odd * s4 + splat(2.0 / 3)
    return s * (even + odd * s2) + exponent * splat(M_LN2)


cdef inline double scalar_log(double x) noexcept nogil:
    cdef double lanes[WIDTH]
    store(lanes, vector_log(splat(x)))
    return lanes[0]


cdef struct Uniforms:
    Streams *streams
    int unused
    double values[OCTET]
    double spare_normal  # NaN if there is none


cdef inline void begin_uniforms(Uniforms *uniforms, Streams *streams) noexcept nogil:
    uniforms.streams, uniforms.unused, uniforms.spare_normal = streams, 0, NAN


cdef inline double next_uniform(Uniforms *uniforms) noexcept nogil:
    if uniforms.unused == 0:
        store_uniforms(uniforms.values, next_bits(uniforms.streams))
        uniforms.unused = OCTET
    uniforms.unused -= 1
    return uniforms.values[uniforms.unused]


cdef inline double stirling_tail(double k) noexcept nogil:
    if k < 30:
        return lgamma(k + 1) - (k + 0.5) * log(k + 1) + (k + 1) - 0.5 * log(2 * M_PI)
    cdef double square = (k + 1) * (k + 1)
    return (1.0 / 12 - (1.0 / 360 - 1.0 / 1260 / square) / square) / (k + 1)


cdef double large_binomial(Uniforms *uniforms, double n, double p) noexcept nogil:
    """Binomial(n, p) by rejection (Hormann's BTRS), for n p and n (1 - p) >= 10."""
    if p > 0.5:
        return n - large_binomial(uniforms, n, 1 - p)
    cdef double spread = sqrt(n * p * (1 - p))
    cdef double b = 1.15 + 2.53 * spread
    cdef double a = -0.0873 + 0.0248 * b + 0.01 * p
    cdef double mode = floor((n + 1) * p)
    cdef double u, v, margin, k, log_ratio
    while True:
        u = next_uniform(uniforms) - 0.5
        v = next_uniform(uniforms)
        margin = 0.5 - fabs(u)
        k = mode + floor((2 * a / margin + b) * u + (n * p - mode + 0.5))
        if margin >= 0.07 and v <= 0.92 - 4.2 / b:
            return k
        if k < 0 or k > n:
            continue
        # log P(k)/P(mode) from Stirling's series, with no term of size n.
        log_ratio = (
            (k - mode) * log((n - k + 1) * p / ((k + 1) * (1 - p)))
            - (mode + 0.5) * log1p((k - mode) / (mode + 1))
            - (n - mode + 0.5) * log1p((mode - k) / (n - mode + 1))
            + stirling_tail(mode) + stirling_tail(n - mode)
            - stirling_tail(k) - stirling_tail(n - k)
        )
        if log(v * (2.83 + 5.1 / b) * spread / (a / (margin * margin) + b)) <= log_ratio:
            return k


cdef inline double next_normal(Uniforms *uniforms) noexcept nogil:
    """Marsaglia's polar method, which gives two."""
    cdef double x = uniforms.spare_normal, y, radius
    if x == x:
        uniforms.spare_normal = NAN
        return x
    while True:
        x = 2 * next_uniform(uniforms) - 1
        y = 2 * next_uniform(uniforms) - 1
        radius = x * x + y * y
        if radius < 1:
            radius = sqrt(-2 * scalar_log(radius) / radius)
            uniforms.spare_normal = y * radius
            return x * radius


cdef inline double large_gamma(Uniforms *uniforms, double shape) noexcept nogil:
    """Gamma(shape) for shape > 16, by Marsaglia and Tsang's rejection."""
    cdef double d = shape - 1.0 / 3, c = 1 / sqrt(9 * d)
    cdef double x, u, step, excess
    while True:
        x = next_normal(uniforms)
        step = x * c
        if step <= -1:
            continue
        excess = step * (3 + step * (3 + step))  # (1 + step)^3 - 1
        u = next_uniform(uniforms)
        # The log of the acceptance probability is above -1.5 d step^4 while step > -1/2.
        if step > -0.5 and u < 1 - 1.5 * d * (step * step) * (step * step):
            return d + d * excess
        if log(u) < 0.5 * x * x + d * (3 * log1p(step) - excess):
            return d + d * excess


def raw_words(tuple key, uint64_t substream, uint64_t first, Py_ssize_t count):
    cdef Key mixed = make_key(key, substream)
    cdef Streams streams
    cdef Bits bits
    cdef Py_ssize_t index, word
    result = empty((count, OCTET), dtype=np.uint64)
    cdef uint64_t[:, ::1] out = result
    seed_streams(&streams, &mixed, first)
    for index in range(count):
        bits = next_bits(&streams)
        for word in range(OCTET):
            out[index, word] = (<uint64_t *>&bits)[word]
    return result
