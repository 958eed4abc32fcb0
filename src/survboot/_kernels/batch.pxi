# Many samples in one call. Their replicates lie side by side, so the readers' outputs run on.

def read_batch(
    const double[::1] time, const uint8_t[::1] event, const int64_t[::1] ends,
    double tie_tolerance, queries, const int64_t[::1] offsets, Py_ssize_t each, key,
    uint64_t substream, uint64_t substream_step,
):
    cdef Py_ssize_t samples = offsets.shape[0] - 1, sample, first, row, index
    cdef double[::1] counts = empty(offsets[samples] - offsets[0])
    cdef Key unmixed
    cdef Source source
    cdef Scan scan
    memset(&source, 0, sizeof(Source))
    memset(&scan, 0, sizeof(Scan))
    source.mechanism, source.start, source.stop = GIVEN, 0, 1
    if key is not None:
        unmixed.words[0], unmixed.words[1], unmixed.words[2] = key
        source.mechanism, source.stop = MULTINOMIAL, each
    scan.rows, scan.time = 1, &time[0]
    cdef Workspace space = Workspace()
    space.furnish(&scan, CHUNK * GROUP, len(queries))
    results = prepare_readers(&scan, queries, tie_tolerance, samples * each)
    with nogil:
        for sample in range(samples):
            first = offsets[sample]
            scan.rows = source.rows = source.units = offsets[sample + 1] - first
            scan.time, scan.event, source.ends = &time[first], &event[first], &ends[first]
            source.draws = source.ends[source.rows - 1]
            scan.small = source.draws < SMALL_TOTAL
            if source.mechanism == GIVEN:
                for row in range(source.rows):
                    counts[row] = row_count(&source, row)
                source.table = &counts[0]
            else:
                source.key = substream_key(unmixed, substream + sample * substream_step)
            for index in range(scan.reader_count):
                if scan.readers[index].read == read_quantile:
                    scan.readers[index].tolerance = copysign(
                        quantile_tolerance(scan.rows), scan.readers[index].tolerance
                    )
            for first from 0 <= first < each by GROUP:
                begin_panel(&scan, min(GROUP, each - first))
                if source.mechanism == GIVEN:
                    stream_given(&source, first, &scan)
                else:
                    stream_multinomial(&source, first, &scan)
                end_panel(&scan)
    space.check()
    return results


cdef void scan_sorted(
    Scan *scan, const uint64_t *keys, double *time, uint8_t *event
) noexcept nogil:
    """One resample with a subject on each row, in the first lane of an octet and its copies."""
    cdef Py_ssize_t row, start, size
    cdef uint64_t bits
    cdef double survival = 1, left = scan.rows
    for row in range(scan.rows):
        bits, event[row] = keys[row] >> 1, 1 - (keys[row] & 1)
        memcpy(time + row, &bits, sizeof(double))
    begin_panel(scan, OCTET)
    fill(scan.undrawn, scan.rows, OCTET)
    for start from 0 <= start < scan.rows by CHUNK:
        size = min(CHUNK, scan.rows - start)
        if scan.errors:
            if advance_by_counts(scan, size, scan.mass):
                break
            continue
        for row in range(size):  # events fall at random, so this loop does not branch on them
            survival *= (left - event[start + row]) / left
            left -= 1
            fill(scan.survival + (row + 1) * OCTET, survival, OCTET)
        if show_readers(scan, size, scan.mass):
            break
    end_panel(scan)


def read_sorted(keys, double tie_tolerance, queries, bint errors):
    cdef const int64_t[:, ::1] rows = keys.view("i8")
    cdef Py_ssize_t replicate, n = rows.shape[1]
    cdef Scan scan
    cdef Workspace space = Workspace()
    cdef double *time = space.take(n * (sizeof(double) + 1))
    cdef uint8_t *event = <uint8_t *>(time + n)
    memset(&scan, 0, sizeof(Scan))
    scan.rows, scan.subjects, scan.time, scan.event, scan.errors = n, n, time, event, errors
    cdef uint64_t last = <uint64_t>rows[0, n - 1] >> 1  # the readers take their unit from it
    memcpy(time + n - 1, &last, sizeof(double))
    space.furnish(&scan, CHUNK * OCTET, len(queries))
    fill(scan.mass, 1, CHUNK * OCTET)
    results = prepare_readers(&scan, queries, tie_tolerance, OCTET * rows.shape[0])
    with nogil:
        for replicate in range(rows.shape[0]):
            if scan.until_pause >= 0:
                scan_sorted(&scan, <const uint64_t *>&rows[replicate, 0], time, event)
    space.check()
    return [
        tuple([part if part is None else part[:, ::OCTET].copy() for part in answer])
        for answer in results
    ]
