"""The CDF of a sum or a quotient of two independent discrete laws."""


cdef class PairCdf:
    """P(X + Y <= z) or P(X / Y <= z), for finite ascending values and positive divisors."""

    cdef const double[::1] x, x_cdf, y, y_probabilities
    cdef bint is_sum

    def __init__(self, x, x_cdf, y, y_probabilities, bint is_sum):
        self.x, self.x_cdf, self.y, self.y_probabilities = x, x_cdf, y, y_probabilities
        self.is_sum = is_sum

    def __reduce__(self):
        return PairCdf, (
            self.x.base, self.x_cdf.base, self.y.base, self.y_probabilities.base, self.is_sum
        )

    def __call__(self, double z):
        cdef Py_ssize_t index, passed = 0, size = self.x.shape[0]
        cdef double bound, total = 0
        with nogil:
            # The bound on x moves one way as y rises, so one walk along x serves every y.
            for index in range(self.y.shape[0]):
                bound = z - self.y[index] if self.is_sum else z * self.y[index]
                while passed < size and not self.x[passed] > bound:
                    passed += 1
                while passed > 0 and self.x[passed - 1] > bound:
                    passed -= 1
                if passed:
                    total += self.x_cdf[passed - 1] * self.y_probabilities[index]
        return total
