"""Binomial tails for the law of an order statistic. Every sum has positive terms only."""

from libc.math cimport M_PI, exp, lgamma, log, log1p

import numpy as np

cdef object empty = np.empty


cdef inline double stirling_error(double k) noexcept nogil:
    """log k! less Stirling's formula for it."""
    if k < 30:
        return lgamma(k + 1) - (k + 0.5) * log(k) + k - 0.5 * log(2 * M_PI)
    cdef double k2 = k * k
    return (1.0 / 12 - (1.0 / 360 - (1.0 / 1260 - 1.0 / 1680 / k2) / k2) / k2) / k


cdef inline double log_peak(double n, double k) noexcept nogil:
    """log P(Binomial(n, k/n) = k)."""
    if k == n:
        return 0
    return (
        stirling_error(n) - stirling_error(k) - stirling_error(n - k)
        - 0.5 * log(2 * M_PI * k * (n - k) / n)
    )


cdef inline double tail_from(double n, double k, double peak, double p, double q) noexcept nogil:
    """P(Binomial(n, p) >= k) for p <= k/n, where the terms fall from the first."""
    if p <= 0:
        return 0
    cdef double centre = k / n
    cdef double exponent = peak + k * (
        log1p((p - centre) / centre) if 2 * p > centre else log(p / centre)
    )
    if k < n:
        exponent += (n - k) * log1p((centre - p) * n / (n - k))
    if exponent < -700:
        return 0
    cdef double odds = p / q, term = 1, total = 1, shared
    while term > 1e-17 * total:  # two terms for one division
        shared = odds * (n - k) / ((k + 1) * (k + 2))
        total += term * (shared * (k + 2))
        term *= shared * (odds * (n - k - 1))
        total += term
        k += 2
    return exp(exponent) * total


def order_weights(const double[::1] survival, double n, double rank):
    result = empty(survival.shape[0])
    cdef double[::1] weights = result
    cdef double mirrored = n - rank + 1
    cdef double peak = log_peak(n, rank), mirrored_peak = log_peak(n, mirrored)
    cdef double reached = 0, unreached = 1, tail, s
    cdef Py_ssize_t atom
    with nogil:
        for atom in range(survival.shape[0]):
            # Work with whichever of P(Y <= x) and P(Y > x) is the small one.
            s = survival[atom]
            if (1 - s) * n < rank - 0.5:
                tail = tail_from(n, rank, peak, 1 - s, s)
                weights[atom] = max(tail - reached, 0.0)
                reached, unreached = tail, 1 - tail
            else:
                tail = tail_from(n, mirrored, mirrored_peak, s, 1 - s)
                weights[atom] = max(unreached - tail, 0.0)
                unreached = tail
    return result
