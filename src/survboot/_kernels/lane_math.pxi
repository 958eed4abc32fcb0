# exp and log in vector lanes. They use only + - * /, since libm's bits differ between machines.

from libc.math cimport M_LN2, M_LOG2E

from survboot._kernels.lanes cimport smaller, splat, split_exponent, vdouble, vword


cdef inline vdouble vector_exp(vdouble x) noexcept nogil:
    """exp x = 2^k exp r with |r| < 0.347, to 4e-16 (1 + |x|). The caller keeps |x| below 708."""
    cdef vdouble shifted = x * splat(M_LOG2E) + splat(2.0 ** 52 + 1023)  # rounds to a whole number
    cdef vdouble r = x - (shifted - splat(2.0 ** 52 + 1023)) * splat(M_LN2)
    cdef vdouble r2 = r * r
    cdef vdouble r4 = r2 * r2
    # The polynomial that interpolates exp at 12 Chebyshev points, by Estrin's scheme.
    cdef vdouble low = r + r2 * (splat(0.5000000000000019) + r * splat(0.1666666666666668))
    cdef vdouble middle = (
        splat(0.04166666666648799) + r * splat(0.008333333333319592)
        + r2 * (splat(0.0013888888952343797) + r * splat(0.00019841269890069431))
    )
    cdef vdouble high = (
        splat(2.4801485451264055e-05) + r * splat(2.7557240894691074e-06)
        + r2 * (splat(2.76326511328741e-07) + r * splat(2.5110046444457486e-08))
    )
    # A cast between vectors keeps their bits, so this moves k + 1023 into the exponent.
    cdef vdouble power = <vdouble>(<vword>shifted << 52)
    return (splat(1) + (low + r4 * (middle + r4 * high))) * power


cdef inline vdouble clamped(vdouble x, double bound) noexcept nogil:
    """The nearest value from -bound to bound."""
    return -smaller(-smaller(x, splat(bound)), splat(bound))


cdef inline vdouble vector_log(vdouble x) noexcept nogil:
    """log x = 2 atanh(s) + e log 2 with |s| < 0.172, for a positive normal x."""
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
