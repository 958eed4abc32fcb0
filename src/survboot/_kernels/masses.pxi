# `Masses`: what a block of replicates puts on each row, drawn when it is read.

cdef inline Py_ssize_t next_lanes(
    const Source *source, Py_ssize_t first, Py_ssize_t widest
) noexcept nogil:
    return min(widest, GROUP - first % GROUP, whole_octets(source.stop - first))


cdef Py_ssize_t lanes_within(const Source *source, Py_ssize_t cells) noexcept nogil:
    """The most lanes for which a number for each row fits in `cells`."""
    cdef Py_ssize_t lanes = GROUP
    while lanes > OCTET and lanes * max(source.rows, source.units) > cells:
        lanes //= 2
    return min(lanes, whole_octets(source.stop - source.start))


cdef void fill_panel(
    const Source *source, Py_ssize_t first, Py_ssize_t lanes, Panel *panel, Py_ssize_t units
) noexcept nogil:
    if source.mechanism == PAIRED or panel.group != first - first % GROUP:
        panel.group, panel.used = first - first % GROUP, 0
        memset(panel.slot, -1, units * sizeof(int32_t))
        if source.mechanism == PAIRED:
            draw_paired(source, first, lanes, panel)
        else:
            draw_multinomial(source, panel.group, panel)


cdef void store_masses(
    const Source *source, Py_ssize_t first, Py_ssize_t lanes, double *by_unit, double *mass
) noexcept nogil:
    """For the mechanisms that have no panel."""
    if source.mechanism == WEIRD:
        draw_weird(source, first, lanes, mass)
    elif source.mechanism == GIVEN:
        gather_given(source, first, lanes, 0, source.units, mass)
    elif source.strata:
        draw_grouped_dirichlet(source, first, lanes, by_unit, mass)
    else:
        draw_dirichlet(source, first, lanes, mass)


cdef void export_panel(
    const Source *source, const Panel *panel, Py_ssize_t first, Py_ssize_t lanes, double *out,
    bint as_integers,
) noexcept nogil:
    cdef Source own_source = source[0]  # as in `pass_chunk`
    cdef Panel own_panel = panel[0]
    cdef Py_ssize_t lane, count = min(lanes, source.stop - first)
    if as_integers and not panel.used and not source.multiplicity:
        out += (first - source.start) * source.rows
        export_bytes(source, panel, first % GROUP, count, <int64_t *>out)
        return
    for lane from 0 <= lane < count by WIDTH:
        export_lanes(
            &own_source, &own_panel, NULL, 0, first % GROUP + lane, source.stop - first - lane,
            out + (first - source.start + lane) * source.rows, as_integers,
        )


cdef enum Route:
    STREAMED  # scanned as they are drawn
    GATHERED  # from a panel, a chunk at a time
    STORED    # from doubles on all the rows


@cython.no_gc
cdef class Masses:
    cdef Source source
    cdef bint fractional
    cdef object owner  # keeps alive the arrays that `source` points into

    cdef inline bint has_panel(self) noexcept nogil:
        return self.source.mechanism == MULTINOMIAL or self.source.mechanism == PAIRED

    def on_rows(self, const int64_t[::1] unit_of_row, const double[::1] multiplicity, total):
        cdef Masses masses = Masses.__new__(Masses)
        masses.source, masses.fractional = self.source, self.fractional
        masses.owner = self.owner, unit_of_row, multiplicity
        masses.source.rows, masses.source.draws = unit_of_row.shape[0], total
        masses.source.unit_of_row = &unit_of_row[0]
        if multiplicity is not None:
            masses.source.multiplicity = &multiplicity[0]
        return masses

    def to_array(self):
        cdef const Source *source = &self.source
        cdef Py_ssize_t first = source.start, lanes, lane, rows = source.rows
        cdef Py_ssize_t widest = GROUP if self.has_panel() else lanes_within(source, STORED_CELLS)
        result = empty((source.stop - first, rows))
        cdef double[:, ::1] out = result
        cdef Workspace space = Workspace()
        cdef Panel *panel = space.take_panel(source.units) if self.has_panel() else NULL
        cdef double *mass = space.take(0 if panel else widest * (rows + source.units) * 8)
        with nogil:
            while first < source.stop:
                lanes = next_lanes(source, first, widest)
                if panel:
                    fill_panel(source, first, lanes, panel, source.units)
                    export_panel(source, panel, first, lanes, &out[0, 0], False)
                else:
                    store_masses(source, first, lanes, mass + widest * rows, mass)
                    for lane from 0 <= lane < min(lanes, source.stop - first) by WIDTH:
                        export_lanes(
                            source, NULL, mass, lanes, lane, source.stop - first - lane,
                            &out[first - source.start + lane, 0], False,
                        )
                first += lanes
        space.check()
        return result

    def to_bytes(self):
        cdef const Source *source = &self.source
        if not self.has_panel() or source.multiplicity:
            return None
        cdef Py_ssize_t first = source.start, lanes, octet, row
        result = empty((whole_octets(source.stop - first) // OCTET, source.rows, OCTET), "u1")
        cdef uint8_t[:, :, ::1] out = result
        cdef uint8_t *target = &out[0, 0, 0]
        cdef Workspace space = Workspace()
        cdef Panel *panel = space.take_panel(source.units)
        with nogil:
            while first < source.stop:
                lanes = next_lanes(source, first, GROUP)
                fill_panel(source, first, lanes, panel, source.units)
                if panel.used:
                    break
                for octet from first % GROUP <= octet < first % GROUP + lanes by OCTET:
                    for row in range(source.rows):
                        memcpy(target, panel.bytes + unit_of(source, row) * GROUP + octet, OCTET)
                        target += OCTET
                first += lanes
        space.check()
        return result if first >= source.stop else None

    def on_inputs(self, inputs, tuple key, uint64_t substream):
        cdef const int64_t[::1] unit_of_input, tied, before, starts
        cdef const double[::1] factors
        unit_of_input, factors, tied, before, starts = inputs
        cdef Source source = self.source
        cdef Key mixed = make_key(key, substream)
        cdef Py_ssize_t first = source.start, lanes, units = source.units + before.shape[0] - 1
        source.rows, source.unit_of_row = unit_of_input.shape[0], &unit_of_input[0]
        source.multiplicity = NULL
        if factors is not None:
            source.multiplicity = &factors[0]
        result = empty((source.stop - first, source.rows), "i8")
        cdef int64_t[:, ::1] out = result
        cdef Workspace space = Workspace()
        cdef Panel *panel = space.take_panel(units)
        with nogil:
            while first < source.stop:
                lanes = next_lanes(&source, first, GROUP)
                fill_panel(&source, first, lanes, panel, units)
                if tied.shape[0]:
                    share_counts(
                        panel, source.units, &tied[0], &before[0], &starts[0], tied.shape[0], &mixed
                    )
                export_panel(&source, panel, first, lanes, <double *>&out[0, 0], True)
                first += lanes
        space.check()
        return result

    cdef Route route(self, const Scan *scan) noexcept:
        if self.has_panel() and (scan.splitter or not (scan.weights and scan.joined)):
            if self.source.mechanism == PAIRED or self.source.strata or scan.weights or scan.joined:
                return GATHERED
            return STREAMED
        if self.source.mechanism == GIVEN and not (scan.rescale or scan.joined):
            return STREAMED
        return STORED

    def read(self, layout, queries, bint errors):
        cdef const Source *source = &self.source
        cdef const double[::1] time, weights
        cdef const uint8_t[::1] event
        cdef const int64_t[::1] joiners, joined, cause
        cdef double tie_tolerance
        cdef Scan scan
        memset(&scan, 0, sizeof(Scan))
        time, event, weights, joiners, joined, cause, scan.subjects, tie_tolerance = layout
        if time.shape[0] != source.rows:
            raise ValueError("the masses and the sample differ in their number of rows")
        scan.rows, scan.time, scan.event, scan.errors = source.rows, &time[0], &event[0], errors
        if weights is not None:
            scan.weights = &weights[0]
        if joined is not None:
            scan.joiners, scan.joined = &joiners[0], &joined[0]
        if cause is not None:
            scan.cause = &cause[0]
        scan.rescale = self.fractional or weights is not None
        scan.small = self.has_panel() and not scan.rescale and self.most() < SMALL_TOTAL
        if self.has_panel() and scan.weights and scan.joined:
            scan.splitter = splitter_of(&scan, self.most())

        cdef Route route = self.route(&scan)
        cdef Py_ssize_t widest = lanes_within(source, STORED_CELLS) if route == STORED else GROUP
        cdef Py_ssize_t lanes, first = source.start
        cdef Workspace space = Workspace()
        cdef Panel *panel = NULL
        cdef double *spare = NULL
        space.furnish(&scan, (scan.rows if route == STORED else CHUNK) * widest, len(queries))
        if self.has_panel() and route != STREAMED:
            panel = space.take_panel(source.units)
        if route == GATHERED and scan.weights and not scan.joined:
            spare = space.take((scan.rows // CHUNK + 1) * GROUP * sizeof(double))
        elif source.strata and not panel:
            spare = space.take(source.units * widest * sizeof(double))
        results = prepare_readers(&scan, queries, tie_tolerance, source.stop - first)
        with nogil:
            while first < source.stop and scan.until_pause >= 0:
                lanes = next_lanes(source, first, widest)
                begin_panel(&scan, lanes)
                scan_lanes(source, first, &scan, route, panel, spare)
                end_panel(&scan)
                first += lanes
        space.check()
        return results

    cdef double most(self) noexcept:
        """No replicate's total is larger."""
        cdef double subjects = 0, draws = 0
        cdef Py_ssize_t index
        if self.source.draws:
            return self.source.draws
        for index in range(self.source.rows):
            subjects += self.source.multiplicity[index] if self.source.multiplicity else 1
        for index in range(self.source.strata):
            draws = max(draws, self.source.ends[self.source.stratum_start[index + 1] - 1])
        return subjects * draws

    def read_left(self, layout, queries):
        cdef const double[::1] time
        cdef const uint8_t[::1] event, exact_downward
        cdef const int64_t[::1] downward
        cdef double tie_tolerance
        time, event, exact_downward, downward, tie_tolerance = layout
        cdef Source source = self.source
        cdef Scan down
        cdef Scan sides[2]
        cdef Py_ssize_t first = source.start, lanes, side, index
        cdef Py_ssize_t widest = lanes_within(&source, 32 * STORED_CELLS)
        cdef Workspace space = Workspace()
        cdef Panel *panel = space.take_panel(source.units)
        cdef double *curves = space.take((source.rows + 2) * widest * sizeof(double))
        memset(&down, 0, sizeof(Scan))
        down.rows, down.time, down.event = source.rows + 1, &time[0], &event[0]
        results = []
        for side in range(2):
            sides[side] = down
            space.furnish(&sides[side], CHUNK * GROUP, len(queries))
            results.append(
                prepare_readers(&sides[side], queries, tie_tolerance, source.stop - first)
            )
            for index in range(len(queries)):  # 1 - F has the absolute rounding of F
                sides[side].readers[index].slack = quantile_tolerance(source.rows)
        source.unit_of_row = &downward[0]
        down.rows, down.event = source.rows, &exact_downward[0]
        down.small = source.draws < SMALL_TOTAL
        space.furnish(&down, CHUNK * GROUP, 1)
        down.readers[0].read = keep_curves
        with nogil:
            while first < source.stop and down.until_pause >= 0:
                lanes = next_lanes(&source, first, widest)
                fill_panel(&source, first, lanes, panel, source.units)
                begin_panel(&down, lanes)
                down.readers[0].state = curves + (source.rows + 1) * lanes
                scan_gathered(&source, panel, &down, first % GROUP)
                fill(curves, 1, lanes)
                read_curves(&sides[0], lanes, curves)
                if not panel.out_of_memory:
                    postpone(panel, first % GROUP, lanes, curves)
                read_curves(&sides[1], lanes, curves)
                first += lanes
        space.check()
        return results


cdef void scan_lanes(
    const Source *source, Py_ssize_t first, Scan *scan, Route route, Panel *panel, double *spare
) noexcept nogil:
    if panel:
        fill_panel(source, first, scan.lanes, panel, source.units)
    if route == STREAMED and source.mechanism == GIVEN:
        stream_given(source, first, scan)
    elif route == STREAMED:
        stream_multinomial(source, first, scan)
    elif route == STORED:
        if panel:
            load_rows(source, panel, first % GROUP, scan.lanes, 0, scan.rows, scan.mass)
        else:
            store_masses(source, first, scan.lanes, spare, scan.mass)
        scan_stored(scan)
    elif scan.weights and scan.joined:
        scan_weighted_entering(source, panel, scan, first % GROUP)
    elif scan.weights:
        scan_weighted(source, panel, scan, first % GROUP, spare)
    elif scan.joined:
        scan_entering(source, panel, scan, first % GROUP)
    else:
        scan_gathered(source, panel, scan, first % GROUP)


cdef Masses random_masses(
    Mechanism mechanism, const int64_t[::1] ends, tuple key, uint64_t substream,
    Py_ssize_t start, Py_ssize_t stop,
):
    if start % OCTET or not 0 <= start < stop:
        raise ValueError("a block must start at a multiple of 8 and hold a replicate")
    cdef Masses masses = Masses.__new__(Masses)
    cdef Source *source = &masses.source
    masses.owner, masses.fractional = ends.base, mechanism == DIRICHLET
    source.mechanism, source.key = mechanism, make_key(key, substream)
    source.ends, source.rows, source.units = &ends[0], ends.shape[0], ends.shape[0]
    source.start, source.stop = start, stop
    return masses


def multinomial(ends, draws, key, substream, start, stop):
    cdef Masses masses = random_masses(MULTINOMIAL, ends, key, substream, start, stop)
    masses.source.draws = draws
    return masses


def dirichlet(ends, key, substream, start, stop):
    return random_masses(DIRICHLET, ends, key, substream, start, stop)


def stratified(
    ends, const int64_t[::1] starts, const int64_t[::1] numbers, bint whole, key, substream,
    start, stop,
):
    cdef Mechanism mechanism = MULTINOMIAL if whole else DIRICHLET
    cdef Masses masses = random_masses(mechanism, ends, key, substream, start, stop)
    masses.owner, masses.source.strata = (ends, starts, numbers), numbers.shape[0]
    masses.source.stratum_start, masses.source.stratum_number = &starts[0], &numbers[0]
    return masses


def paired(
    ends, const double[:, ::1] table, const int32_t[:, ::1] guides,
    const int32_t[::1] choices, key, substream, start, stop,
):
    cdef Masses masses = random_masses(PAIRED, ends, key, substream, start, stop)
    masses.owner = ends, table.base, guides.base
    masses.source.table, masses.source.guides = &table[0, 0], &guides[0, 0]
    masses.source.cells = guides.shape[1]
    masses.source.draws = masses.source.ends[masses.source.rows - 1]
    if choices is not None:
        masses.owner += (choices.base,)
        masses.source.choices = &choices[0]
    return masses


def weird(ends, const double[:, ::1] table, key, substream, start, stop):
    cdef Masses masses = random_masses(WEIRD, ends, key, substream, start, stop)
    masses.owner, masses.source.table = (ends, table.base), &table[0, 0]
    return masses


def given(const double[:, ::1] values, bint whole):
    cdef Masses masses = Masses.__new__(Masses)
    masses.owner, masses.fractional = values.base, not whole
    masses.source.mechanism, masses.source.table = GIVEN, &values[0, 0]
    masses.source.stop = values.shape[0]
    masses.source.rows = masses.source.units = values.shape[1]
    return masses


def placed(values, const int64_t[::1] row_of_column, Py_ssize_t rows):
    cdef Masses masses = given(values, False)
    masses.owner = values, row_of_column
    masses.source.rows, masses.source.row_of_unit = rows, &row_of_column[0]
    return masses
