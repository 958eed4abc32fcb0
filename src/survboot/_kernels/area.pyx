"""The law of g[0] + B[0] (g[1] + B[1] (... + B[k - 1] X)) for independent B ~ Beta(a, d).

Every recursion runs from the last factor to the first. A law is held as a table with the rows
value, CDF and density, and is read between its nodes by cubic Hermite interpolation.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, M_PI, M_SQRT1_2, ceil, erfc, exp, fabs, log, sqrt

import numpy as np

cdef enum:
    ORDER = 6  # of the highest moment
    CAPACITY = 4096  # nodes; a law needs about a hundred
    MAX_SPLITS = 40

cdef double TAIL = 1e-10  # the probability that may be left off each end of a table
cdef double TOLERANCE = 1e-6  # of interpolation, times the root of the nearer tail's probability
cdef double WIDEST = 0.12  # the greatest distance between nodes, relative to their values
cdef double NARROWEST = 1e-13  # nodes that are relatively closer differ by little but rounding


cdef struct Node:
    double x
    double cdf
    double density


def worst_step(
    const double[::1] gaps, const double[::1] at_risk, const double[::1] events,
    const double[::1] survivors,
):
    """The step just after which one more event leaves the least expected area.

    `gaps` follow the steps, and `at_risk` is positive.
    """
    cdef Py_ssize_t size = gaps.shape[0], step, worst = 0
    cdef double[::1] after = np.empty(size)
    cdef double area = 0, height = 1, least = INFINITY, expected
    for step in range(size - 1, -1, -1):
        after[step] = area + gaps[step]
        area = after[step] * (1 - events[step] / at_risk[step])
    area = 0
    for step in range(size):
        height *= 1 - events[step] / (at_risk[step] + 1)
        expected = area + height * after[step] * survivors[step] / (survivors[step] + 1)
        if expected < least * (1 - 1e-12):  # of tied steps the first wins, in any unit of time
            least, worst = expected, step
        area += height * gaps[step]
    return worst


def cumulants(const double[::1] gaps, const double[::1] a, const double[::1] d, double last):
    """For X = `last`: the mean, standard deviation and standardised cumulants of orders 3 to 6."""
    cdef double central[ORDER + 1]
    cdef double factor[ORDER + 1]
    cdef double powers[ORDER + 1]
    cdef double mixed[ORDER + 1][ORDER + 1]  # E X^j (X - E X)^k
    cdef double choose[ORDER + 1][ORDER + 1]
    cdef double mean = last, size, kept, lost
    cdef Py_ssize_t step, j, k
    for k in range(ORDER + 1):
        central[k] = 0
        choose[k][0] = 1
        for j in range(1, k + 1):
            choose[k][j] = choose[k][j - 1] * (k - j + 1) / j
    central[0] = factor[0] = powers[0] = 1
    factor[1] = 0
    for step in range(a.shape[0] - 1, -1, -1):
        size = a[step] + d[step]
        kept, lost = a[step] / size, d[step] / size
        for k in range(1, ORDER):
            factor[k + 1] = (
                k / (size + k) * (kept * lost * factor[k - 1] + (lost - kept) * factor[k])
            )
        for k in range(ORDER + 1):
            mixed[0][k] = central[k]
        for j in range(1, ORDER + 1):
            powers[j] = powers[j - 1] * kept
            for k in range(ORDER + 1 - j):
                mixed[j][k] = mean * mixed[j - 1][k] + mixed[j - 1][k + 1]
        # B X - E B X = (B - E B) X + E B (X - E X), so no large terms cancel.
        for k in range(2, ORDER + 1):
            central[k] *= powers[k]
            for j in range(2, k + 1):
                central[k] += choose[k][j] * factor[j] * powers[k - j] * mixed[j][k - j]
        mean = gaps[step] + kept * mean
    cdef double spread = sqrt(central[2])
    if spread == 0:
        return mean, 0.0, 0.0, 0.0, 0.0, 0.0
    for k in range(3, ORDER + 1):
        for _ in range(k):
            central[k] /= spread
    return (
        mean, spread, central[3], central[4] - 3, central[5] - 10 * central[3],
        central[6] - 15 * central[4] - 10 * central[3] * central[3] + 30,
    )


cdef inline double allowed(double cdf) noexcept nogil:
    return TOLERANCE * sqrt(max(min(cdf, 1 - cdf), 1e-8))


cdef inline Node between(Node low, Node high, double share) noexcept nogil:
    cdef double width = high.x - low.x, rise = high.cdf - low.cdf
    cdef double first = width * low.density
    cdef double third = first + width * high.density - 2 * rise
    cdef double second = rise - first - third
    return Node(
        low.x + share * width,
        low.cdf + share * (first + share * (second + share * third)),
        (first + share * (2 * second + 3 * share * third)) / width,
    )


cdef inline (double, double) carry(
    Node low, Node high, double rate, double excess, double width, double decay
) noexcept nogil:
    """Carry F - G from `high` down to `low`, and estimate the error of interpolating F there.

    G is the CDF of X and F that of B X, for B ~ Beta(rate, 1). In u = log x they satisfy
    F' = rate (F - G), which is solved exactly for a cubic G. The nodes are `width` apart in u,
    and `decay` is exp(-rate width).
    """
    cdef double z = rate * width, rise_above = high.cdf - low.cdf
    cdef double start = width * low.x * low.density, end = width * high.x * high.density
    cdef double third = start + end - 2 * rise_above
    cdef double second = rise_above - start - third
    cdef double flat, linear, square, inverse  # integrals of 1, s and s^2 times exp(-z s)
    if z < 0.02:
        square = 1.0 / 3 - z * (0.25 - z * (0.1 - z / 36))
        linear = (z * square + decay) / 2
        flat = z * linear + decay
    else:
        inverse = 1 / z
        flat = (1 - decay) * inverse
        linear = (flat - decay) * inverse
        square = (2 * linear - decay) * inverse
    cdef double below = decay * excess + start * flat + 2 * second * linear + 3 * third * square
    # A cubic's error is 1/32 of what it gets wrong in the second derivative at an end.
    cdef double curvature = z * (2 * below + 4 * excess) - 6 * (rise_above + excess - below)
    return below, fabs(z * (z * excess - end) - curvature) / 32


cdef Py_ssize_t multiply(Node *old, Py_ssize_t size, double rate, Node *new) noexcept nogil:
    """Write the law of X Beta(rate, 1), with more nodes where it needs them. Nodes descend."""
    cdef Node pending[MAX_SPLITS]
    cdef Node high = old[0], low
    cdef double widths[CAPACITY]
    cdef double decays[CAPACITY]
    cdef double excess = 1 if size == 1 else 0, below, error, x, cdf, z, width, decay
    cdef Py_ssize_t count = 1, index, depth
    # In loops of their own the logarithms and exponentials overlap, as none waits for another.
    for index in range(1, size):
        widths[index] = log(old[index - 1].x / old[index].x)
    for index in range(1, size):
        decays[index] = exp(-rate * widths[index])
    new[0] = Node(high.x, 1, rate * excess / high.x)
    for index in range(1, size):
        low, width, decay, depth = old[index], widths[index], decays[index], 0
        while True:
            below, error = carry(low, high, rate, excess, width, decay)
            if (
                error > allowed(low.cdf + below) and high.x - low.x > NARROWEST * high.x
                and depth + 1 < MAX_SPLITS and count + size - index < CAPACITY // 2
            ):
                pending[depth] = low
                low = between(low, high, 0.5)
                depth += 1
            else:
                new[count] = Node(low.x, low.cdf + below, rate * below / low.x)
                high, excess = low, below
                count += 1
                if not depth:
                    break
                depth -= 1
                low = pending[depth]
            width = log(high.x / low.x)
            decay = exp(-rate * width)
    # Below the least value of X, the CDF is a power of x.
    x, cdf = new[count - 1].x, new[count - 1].cdf
    while cdf > TAIL and count < CAPACITY:
        z = min(sqrt(sqrt(100 * allowed(cdf / 2) / cdf)), 2.0, WIDEST * rate)
        x, cdf = x * exp(-z / rate), cdf * exp(-z)
        new[count] = Node(x, cdf, rate * cdf / x)
        count += 1
    return count


cdef inline bint is_predicted(Node low, Node node, Node high) noexcept nogil:
    cdef double width = high.x - low.x
    if not 0 < width < WIDEST * node.x:
        return False
    cdef Node guess = between(low, high, (node.x - low.x) / width)
    cdef double error = fabs(guess.cdf - node.cdf) + fabs(guess.density - node.density) * width / 2
    return 8 * error < allowed(guess.cdf)


cdef Py_ssize_t shift_and_thin(Node *old, Py_ssize_t size, double gap, Node *new) noexcept nogil:
    """Write the law of X + gap, without the nodes that their neighbours predict."""
    cdef Py_ssize_t first = 0, count = 1, index
    cdef unsigned char is_spare[CAPACITY]
    for index in range(size):
        old[index].x += gap
    while first + 1 < size and old[first + 1].cdf > 1 - TAIL:
        first += 1
    while size - 2 > first and old[size - 2].cdf < TAIL:
        size -= 1
    new[0] = old[first]
    new[0].cdf = 1
    if old[first].x - old[size - 1].x < NARROWEST * old[first].x:
        return 1
    # Testing all the nodes first keeps the divisions out of a branch that is hard to predict.
    for index in range(first + 1, size - 1):
        is_spare[index] = is_predicted(old[index + 1], old[index], old[index - 1])
    is_spare[size - 1] = False
    # The node after a dropped one is always kept, since the prediction relied on it.
    index = first + 1
    while index < size:
        index += is_spare[index]
        new[count] = old[index]
        count += 1
        index += 1
    return count


@cython.wraparound(True)
def filtered(const double[::1] gaps, const double[::1] a, const double[::1] d, table):
    """The table of the law, from that of a positive X. Each a is positive, and each d is whole."""
    cdef double[:, ::1] work = np.empty((2 * CAPACITY, 3))
    cdef Node *law = <Node *> &work[0, 0]
    cdef Node *product = law + CAPACITY
    cdef Py_ssize_t size = table.shape[1], step, tied
    rows = np.asarray(work)
    rows[:size] = table.T[::-1]
    for step in range(a.shape[0] - 1, -1, -1):
        PyErr_CheckSignals()
        # Beta(a, d) is the product of Beta(a + i, 1) over i < d.
        for tied in range(<Py_ssize_t> d[step]):
            size = multiply(law, size, a[step] + tied, product)
            size = shift_and_thin(product, size, gaps[step] if tied + 1 == d[step] else 0, law)
    return rows[:size][::-1].T.copy()


def polygon(const double[:, ::1] table, double error):
    """Values and a CDF from 0 to 1 which, joined by lines, put quantiles within about `error`."""
    cdef Py_ssize_t size = table.shape[1], count = 1, index, piece, pieces
    cdef Py_ssize_t most = 32  # pieces between two nodes
    result = np.empty((2, most * size + 1))
    cdef double[:, ::1] out = result
    cdef Node low, high, point
    cdef double width, rise, bend
    out[0, 0], out[1, 0] = table[0, 0], 0
    for index in range(1, size):
        low = Node(table[0, index - 1], table[1, index - 1], table[2, index - 1])
        high = Node(table[0, index], table[1, index], table[2, index])
        width, rise = high.x - low.x, high.cdf - low.cdf
        bend = fabs(width * low.density - rise) + fabs(width * high.density - rise)
        pieces = 1
        # The far tails, which no interval reaches, are left coarse.
        if rise > 0 and high.cdf > 1e-6 and low.cdf < 1 - 1e-6:
            pieces = <Py_ssize_t> min(max(ceil(sqrt(width * bend / (8 * rise * error))), 1), most)
        for piece in range(1, pieces + 1):
            point = high if piece == pieces else between(low, high, <double> piece / pieces)
            out[0, count] = point.x
            out[1, count] = min(max(min(point.cdf, high.cdf), out[1, count - 1]), 1)
            count += 1
    out[1, count - 1] = 1
    return result[:, :count].copy()


cdef inline double height_at(
    const double[::1] x, const double[::1] cdf, Py_ssize_t passed, double value
) noexcept nogil:
    """A polygon's CDF at a value that lies after `passed` of its points and before the rest."""
    if passed == 0 or passed == x.shape[0]:
        return passed > 0
    cdef double width = x[passed] - x[passed - 1]
    if width == 0:
        return cdf[passed - 1]
    return cdf[passed - 1] + (cdf[passed] - cdf[passed - 1]) * ((value - x[passed - 1]) / width)


def mixed(
    const double[::1] x, const double[::1] x_cdf, const double[::1] y, const double[::1] y_cdf,
    double share,
):
    """The polygon of a mixture that gives `share` to the second. A repeated value is an atom."""
    cdef Py_ssize_t i = 0, j = 0, index
    cdef double first, second
    result = np.empty((2, x.shape[0] + y.shape[0]))
    cdef double[:, ::1] out = result
    for index in range(out.shape[1]):
        if j == y.shape[0] or (i < x.shape[0] and x[i] <= y[j]):
            out[0, index], first, second = x[i], x_cdf[i], height_at(y, y_cdf, j, x[i])
            i += 1
        else:
            out[0, index], first, second = y[j], height_at(x, x_cdf, i, y[j]), y_cdf[j]
            j += 1
        out[1, index] = (1 - share) * first + share * second
    return result


cdef inline (double, double, double) edgeworth(double z, double k3, double k4) noexcept nogil:
    """The integral of the CDF, the CDF and the density of a standardised, nearly normal law."""
    if fabs(z) > 8:
        return max(z, 0), z > 0, 0
    cdef double h2 = z * z - 1, h3 = z * h2 - 2 * z, h4 = z * h3 - 3 * h2
    cdef double h5 = z * h4 - 4 * h3, h6 = z * h5 - 5 * h4
    cdef double normal = erfc(-z * M_SQRT1_2) / 2, bell = exp(-z * z / 2) / sqrt(2 * M_PI)
    cdef double skew = k3 / 6, peak = k4 / 24, square = k3 * k3 / 72
    return (
        z * normal + bell * (1 + skew * z + peak * h2 + square * h4),
        normal - bell * (skew * h2 + peak * h3 + square * h5),
        bell * (1 + skew * h3 + peak * h4 + square * h6),
    )


def blurred(
    const double[::1] nodes, const double[::1] cdf, const double[::1] mean,
    const double[::1] spread, const double[::1] k3, const double[::1] k4,
):
    """The CDF and density at `nodes` of a number that is nearly normal given X.

    The other arguments are the CDF of X, and the conditional cumulants, at the points of a polygon.
    """
    result = np.zeros((2, nodes.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t index, piece
    cdef double mass, scale, width, z
    cdef (double, double, double) low, high
    for piece in range(cdf.shape[0] - 1):
        mass, scale = cdf[piece + 1] - cdf[piece], (spread[piece] + spread[piece + 1]) / 2
        width = (mean[piece + 1] - mean[piece]) / scale
        for index in range(nodes.shape[0]):
            z = (nodes[index] - mean[piece]) / scale
            if width < 0.02 or not -8 < z < 8 + width:
                low = edgeworth(z - width / 2, k3[piece], k4[piece])
                out[0, index] += mass * low[1]
                out[1, index] += mass * low[2] / scale
            else:
                low = edgeworth(z - width, k3[piece], k4[piece])
                high = edgeworth(z, k3[piece], k4[piece])
                out[0, index] += mass * (high[0] - low[0]) / width
                out[1, index] += mass * (high[1] - low[1]) / (width * scale)
    return result
