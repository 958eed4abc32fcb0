"""Single passes over a sample's columns, for checking and for pooling equal rows."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

import numpy as np

cdef object empty = np.empty


def first_out_of_range(const double[::1] values):
    cdef Py_ssize_t index
    for index in range(values.shape[0]):
        if not 0 <= values[index] < INFINITY:
            return index
    return -1


def first_not_binary(const double[::1] values):
    cdef Py_ssize_t index
    for index in range(values.shape[0]):
        if values[index] != 0 and values[index] != 1:
            return index
    return -1


cdef inline bint is_later(double time, double anchor, double tolerance) noexcept nogil:
    # Measured from the first time of a tie, so that near ties cannot chain. The readers
    # compare in this very form, so that asking for one row's time never takes in the next.
    return time > anchor * (1 + tolerance)


def snap_ties(const double[::1] times, const Py_ssize_t[::1] order, double tolerance):
    result = empty(times.shape[0])
    cdef double[::1] snapped = result
    cdef double anchor = times[order[0]]
    cdef Py_ssize_t index
    with nogil:
        for index in range(times.shape[0]):
            if is_later(times[order[index]], anchor, tolerance):
                anchor = times[order[index]]
            snapped[order[index]] = unsigned_zero(anchor)
    return result


cdef inline double unsigned_zero(double time) noexcept nogil:
    return time + 0.0  # turns -0.0 into 0.0


cdef Py_ssize_t pool(
    const double *time, const uint8_t *event, const int64_t *counts, const Py_ssize_t *order,
    Py_ssize_t size, double tolerance, double *pooled_time, uint8_t *pooled_event,
    int64_t *pooled_counts, int64_t *row_of,
) noexcept nogil:
    cdef Py_ssize_t index = 0, rows = 0, first, given
    cdef int64_t subjects[2]
    cdef int64_t place[2]
    cdef double anchor
    cdef int status
    while index < size:
        first, anchor = index, time[order[index]]
        subjects[0] = subjects[1] = 0
        while index < size and not is_later(time[order[index]], anchor, tolerance):
            subjects[event[order[index]] != 0] += counts[order[index]] if counts else 1
            index += 1
        for status in range(1, -1, -1):
            place[status] = rows if subjects[status] else -1
            if subjects[status]:
                pooled_time[rows] = unsigned_zero(anchor)
                pooled_event[rows] = status
                pooled_counts[rows] = subjects[status]
                rows += 1
        for given in range(first if row_of else index, index):
            row_of[order[given]] = place[event[order[given]] != 0]
    return rows


def pool_rows(
    const double[::1] time, const uint8_t[::1] event, const int64_t[::1] counts,
    const Py_ssize_t[::1] order, double tolerance,
):
    cdef Py_ssize_t size = time.shape[0], rows
    times, events, totals = empty(size), empty(size, bool), empty(size, "i8")
    cdef double[::1] pooled_time = times
    cdef uint8_t[::1] pooled_event = events
    places = empty(size, "i8")
    cdef int64_t[::1] pooled_counts = totals, row_of = places
    cdef const int64_t *given = NULL
    if counts is not None:
        given = &counts[0]
    with nogil:
        rows = pool(
            &time[0], &event[0], given, &order[0], size, tolerance,
            &pooled_time[0], &pooled_event[0], &pooled_counts[0], &row_of[0],
        )
    if rows == size:
        return times, events, totals, places
    return times[:rows].copy(), events[:rows].copy(), totals[:rows].copy(), places


def pool_batch(
    const double[::1] time, const uint8_t[::1] event, const Py_ssize_t[::1] order,
    const int64_t[::1] sizes, double tolerance,
):
    cdef Py_ssize_t size = time.shape[0], sample, row, first = 0, taken = 0
    times, events, totals = empty(size), empty(size, bool), empty(size, "i8")
    starts = np.zeros(sizes.shape[0] + 1, "i8")
    cdef double[::1] pooled_time = times
    cdef uint8_t[::1] pooled_event = events
    cdef int64_t[::1] ends = totals, offsets = starts
    with nogil:
        for sample in range(sizes.shape[0]):
            offsets[sample + 1] = first + pool(
                &time[0], &event[0], NULL, &order[taken], sizes[sample], tolerance,
                &pooled_time[first], &pooled_event[first], &ends[first], NULL,
            )
            for row in range(first + 1, offsets[sample + 1]):
                ends[row] += ends[row - 1]
            first, taken = offsets[sample + 1], taken + sizes[sample]
    return times[:first], events[:first], totals[:first], starts


def drawn_rows(const double[:, ::1] counts):
    cdef Py_ssize_t replicate, row, kept = 0
    cdef int64_t count, total
    result = empty((2, counts.shape[0] * counts.shape[1] + 1), "i8")
    summary = empty((2, counts.shape[0]), "i8")
    cdef int64_t[:, ::1] drawn = result, each = summary
    with nogil:
        for replicate in range(counts.shape[0]):
            total = 0
            for row in range(counts.shape[1]):
                count = <int64_t>counts[replicate, row]
                drawn[0, kept], drawn[1, kept] = row, count
                kept += count > 0
                total += count
            each[0, replicate], each[1, replicate] = kept, total
    return result[0, :kept], result[1, :kept], summary[0].tolist(), summary[1].tolist()


def censor(
    const double[:, ::1] lifetimes, const double[:, ::1] waits, const double[::1] time,
    const uint8_t[::1] event, const double[::1] hazard,
):
    cdef Py_ssize_t n = time.shape[0], cells = 4 * n, replicate, subject, cell, row = 0
    cdef double per_cell, level, limit
    result = empty((lifetimes.shape[0], n), "i8")
    cdef int64_t[:, ::1] keys = result
    cdef int64_t[::1] guide = empty(cells + 1, "i8")
    cdef double[::1] levels = np.append(hazard, INFINITY), limits = np.append(time, INFINITY)
    cdef int64_t lifetime_bits, limit_bits
    # A last censoring has a vast hazard, which would leave all the others in one cell.
    per_cell = cells / (max(hazard[max(n - 2, 0)], 1e-9) * 1.001)
    with nogil:
        for cell in range(cells + 1):
            while levels[row] * per_cell < cell:
                row += 1
            guide[cell] = row
        for replicate in range(lifetimes.shape[0]):
            for subject in range(n):
                limit = time[subject]
                if event[subject]:
                    level = levels[subject] + waits[replicate, subject]
                    row = guide[<Py_ssize_t>min(level * per_cell, <double>cells)]
                    while levels[row] < level:
                        row += 1
                    limit = limits[row]
                memcpy(&lifetime_bits, &lifetimes[replicate, subject], 8)
                memcpy(&limit_bits, &limit, 8)
                keys[replicate, subject] = <int64_t>min(
                    2 * <uint64_t>lifetime_bits, 2 * <uint64_t>limit_bits + 1
                )
    return result.view("u8")


def jumps(const double[::1] time, const double[:] survival, double last_time):
    cdef Py_ssize_t row, count = 0
    result = empty((2, time.shape[0] + 1))
    cdef double[:, ::1] atoms = result
    cdef double level = 1
    for row in range(time.shape[0]):
        if survival[row] < level:
            level = survival[row]
            atoms[0, count], atoms[1, count] = time[row], level
            count += 1
    if level > 0:
        count += count == 0 or atoms[0, count - 1] < last_time
        atoms[0, count - 1], atoms[1, count - 1] = last_time, 0
    return result[0, :count], result[1, :count], level
