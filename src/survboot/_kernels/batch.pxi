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
