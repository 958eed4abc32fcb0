# What the parts of scan.pyx share.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t


cdef enum:
    CHUNK = 16        # rows scanned at a time: their masses, risk sets and curves fit in L1
    BATCH = 32        # subjects drawn at a time for an octet of replicates
    READER_STATE = 8  # numbers that a reader may carry for each replicate


cdef struct Key:
    uint64_t words[3]


cdef enum Mechanism:
    MULTINOMIAL
    DIRICHLET
    PAIRED
    WEIRD
    GIVEN


# Where the masses of a block of replicates come from. They are drawn on units, which are the rows
# themselves unless there are strata or clusters.
cdef struct Source:
    Mechanism mechanism
    Py_ssize_t start              # the first replicate
    Py_ssize_t stop
    Key key
    Py_ssize_t rows
    Py_ssize_t units
    const int64_t *ends           # the running count of draws' slots, by unit, within each stratum
    int64_t draws                 # each replicate's total over the rows; 0 if that varies
    Py_ssize_t strata             # 0 if all units are drawn from one stream
    const int64_t *stratum_start  # the first unit of each, and then `units`
    const int64_t *stratum_number
    const int64_t *unit_of_row    # NULL if each row is its own unit
    const double *multiplicity    # the subjects of a row that one draw of its unit brings, or NULL
    const double *table           # the mechanism's own; for GIVEN, masses[replicates][units]
    const int64_t *row_of_unit    # GIVEN: NULL if each unit is its own row, and -1 for none
    const int32_t *guides         # PAIRED: see paired.pxi
    const int32_t *choices
    Py_ssize_t cells


# The whole counts of one group of replicates on every unit. A count is its byte, plus its entry in
# `wide` for the few units that have one.
cdef struct Panel:
    uint8_t *bytes                # [units][GROUP]
    int32_t *slot                 # [units] the unit's place in `wide`, or -1
    double *wide                  # [capacity][GROUP]
    Py_ssize_t used
    Py_ssize_t capacity
    Py_ssize_t group              # the first replicate of the group that it holds, or -1
    bint out_of_memory


cdef enum Kind:  # as in estimators/curves.py
    SURVIVAL
    FINAL
    AREA
    EXPECTATION
    QUANTILE_AREA
    ORDER_SUM
    LOWER
    UPPER
    ENDS
    INCIDENCE
    TIME_LOST
    LINEAR


cdef struct Chunk:
    Py_ssize_t first              # its first row in the sample
    Py_ssize_t size
    Py_ssize_t lanes              # replicates side by side; the stride of the arrays below
    bint is_last
    const double *time            # from the chunk's first row
    const uint8_t *event
    const int64_t *cause          # NULL without competing risks
    const double *mass            # [size][lanes] what the resample puts on each row
    const double *survival        # [size + 1][lanes] before the first row, then after each
    const double *spread          # the same for S times Greenwood's sum; NULL without errors


ctypedef bint (*ReadChunk)(Reader *, const Chunk *) noexcept nogil

cdef struct Reader:
    ReadChunk read
    const double *arguments       # ascending
    Py_ssize_t size
    Py_ssize_t cursor             # the first argument still without its answer
    double option                 # one more parameter, whose meaning depends on the query's kind
    double tolerance
    double slack                  # for a quantile: the absolute part of the rounding in S
    bint interpolates             # whether a quantile is read off lines between the event times
    double unit                   # a power of two near the largest area, to keep squares in range
    double reached                # for a cause or interpolation: the time of the last event
    double risen                  # for a cause: the time of its last event
    double *value                 # [size][stride], from the panel's first replicate
    double *error
    Py_ssize_t stride
    Py_ssize_t first              # replicates of the block before this panel
    double *state                 # [READER_STATE][GROUP]


cdef struct Scan:
    Py_ssize_t rows
    const double *time
    const uint8_t *event
    const int64_t *cause
    const double *weights         # NULL if all are 1
    const int64_t *joiners        # delayed entry: the rows, in the order in which they come at risk
    const int64_t *joined         # [rows + 1] joiners[joined[i]:joined[i + 1]] join at row i
    double subjects
    bint rescale                  # whether masses are weights, whose scale says nothing
    bint small                    # whether they are whole, with a total that suits `over_count`
    double splitter               # see `splitter_of`; 0 unless there are weights and entry
    Reader *readers
    Py_ssize_t reader_count
    bint errors
    bint needs_mass               # whether a reader looks at more than the curve
    Py_ssize_t lanes
    Py_ssize_t done               # rows that the readers have seen
    Py_ssize_t until_pause        # rows to scan before Python may next interrupt
    void *interruptions           # a list, which takes the exception if it does
    double *survival              # [CHUNK + 1][lanes]
    double *spread                # [CHUNK + 1][lanes]
    double *mass                  # [rows][lanes] if stored, [CHUNK][lanes] if streamed
    double *remaining             # the same: the mass at risk once each row has left
    # The rest have one value for each lane.
    double *undrawn               # if streamed: the mass at risk
    double *per_subject           # the mean mass of a subject, which is Greenwood's unit
    double *share                 # these four belong to the current run of events
    double *carried
    double *gain
    double *fallen
