# Weibull fits to many right-censored resamples, without an exponential for each row.
#
# With D events whose log times add up to Y, and A(k) the sum of exp(k y) over all subjects, the
# slope solves 1 / k + Y / D = A'(k) / A(k), and the intercept is log(A / D). Near the sample's own
# slope k0, A is a power series whose coefficients are sums of exp(k0 y) y^j / j!.

cdef enum:
    TERMS = 19  # the last power is even, so its coefficient cannot vanish by cancellation
    COLUMNS = TERMS + 3  # then whether the row is an event, its log time if so, and one spare
    MAX_SERIES_ROWS = 1 << 16


cdef bint tabulate_series(const Rows *rows, double slope, double *table) noexcept nogil:
    """Returns whether every row is an event or a right censoring."""
    cdef Py_ssize_t row, j
    cdef double y
    for row in range(rows.size):
        y = rows.low[row]
        if not isfinite(y) or y < rows.high[row] < INFINITY:
            return False
        table[0] = exp(slope * y)
        for j in range(1, TERMS):
            table[j] = table[j - 1] * y / j
        table[TERMS] = y == rows.high[row]
        table[TERMS + 1], table[TERMS + 2] = table[TERMS] * y, 0
        table += COLUMNS
    return True


cdef bint fit_by_series(Model *model, const Rows *rows, const double *table) noexcept nogil:
    """From the slope that the table was made for. Returns whether the series reached that far."""
    cdef double sums[COLUMNS]
    cdef double shift = 0, slope, value, first, second, mean, step
    cdef Py_ssize_t row, j
    cdef int _
    for j in range(COLUMNS):
        sums[j] = 0
    for row in range(rows.size):
        for j in range(COLUMNS):
            sums[j] += rows.counts[row] * table[row * COLUMNS + j]
    for _ in range(12):
        slope, value, first, second = model.slope + shift, 0, 0, 0
        for j in range(TERMS - 1, -1, -1):
            second = second * shift + 2 * first
            first = first * shift + value
            value = value * shift + sums[j]
        mean = first / value
        step = (1 / slope + sums[TERMS + 1] / sums[TERMS] - mean) / (
            1 / (slope * slope) + second / value - mean * mean
        )
        shift += step
        if not fabs(shift) < model.slope / 2:
            return False
        if fabs(step) < 1e-8 * slope:
            if not sums[TERMS - 1] * pow(shift, TERMS - 1) < 1e-13 * value:
                return False
            set_parameters(model, slope + step, log(value / sums[TERMS]) + mean * step)
            return True
    return False
