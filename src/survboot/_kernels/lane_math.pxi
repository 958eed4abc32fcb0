# Elementary functions in vector lanes. They do without libm's exp, whose bits vary by machine.

from libc.math cimport M_LN2, M_LOG2E, sqrt

from survboot._kernels.lanes cimport (
    WIDTH, if_greater, load, smaller, specialised, splat, store, vdouble, vword,
)


cdef enum:
    MOST_EXPONENTS = 4  # that fit the registers together


cdef inline specialised multiply_add(
    vdouble *sums, const vdouble *factors, double constant, int count
) noexcept nogil:
    cdef int k
    for k in range(count):
        sums[k] = sums[k] * factors[k] + splat(constant)


cdef inline specialised exponentiate(vdouble *x, int count) noexcept nogil:
    """exp x = 2^k exp r with |r| < 0.347, to 4e-16 (1 + |x|). The caller keeps |x| below 708.

    Taking up to MOST_EXPONENTS vectors in step hides the latency of each one's long chain.
    """
    cdef vdouble power[MOST_EXPONENTS]
    cdef vdouble square[MOST_EXPONENTS]
    cdef vdouble even[MOST_EXPONENTS]
    cdef vdouble odd[MOST_EXPONENTS]
    cdef vdouble shifted, shift = splat(2.0 ** 52 + 1023)  # adding it rounds to a whole number
    cdef int k
    for k in range(count):
        shifted = x[k] * splat(M_LOG2E) + shift
        # A cast between vectors keeps their bits, so this moves k + 1023 into the exponent.
        power[k] = <vdouble>(<vword>shifted << 52)
        x[k] = x[k] - (shifted - shift) * splat(M_LN2)
        square[k] = x[k] * x[k]
        even[k], odd[k] = splat(2.76326511328741e-07), splat(2.5110046444457486e-08)
    # The polynomial that interpolates exp at 12 Chebyshev points.
    multiply_add(odd, square, 2.7557240894691074e-06, count)
    multiply_add(even, square, 2.4801485451264055e-05, count)
    multiply_add(odd, square, 0.00019841269890069431, count)
    multiply_add(even, square, 0.0013888888952343797, count)
    multiply_add(odd, square, 0.008333333333319592, count)
    multiply_add(even, square, 0.04166666666648799, count)
    multiply_add(odd, square, 0.1666666666666668, count)
    multiply_add(even, square, 0.5000000000000019, count)
    for k in range(count):
        x[k] = (splat(1) + (x[k] + square[k] * (even[k] + x[k] * odd[k]))) * power[k]


cdef inline vdouble vector_exp(vdouble x) noexcept nogil:
    exponentiate(&x, 1)
    return x


cdef inline vdouble square_root(vdouble x) noexcept nogil:
    """It is correctly rounded, and so the same on every machine."""
    cdef double lanes[WIDTH]
    cdef int lane
    store(lanes, x)
    for lane in range(WIDTH):
        lanes[lane] = sqrt(lanes[lane])
    return load(lanes)


cdef inline vdouble larger(vdouble x, vdouble y) noexcept nogil:
    return if_greater(x, y, x, y)


cdef inline vdouble clamped(vdouble x, double bound) noexcept nogil:
    """The nearest value from -bound to bound."""
    return -smaller(-smaller(x, splat(bound)), splat(bound))
