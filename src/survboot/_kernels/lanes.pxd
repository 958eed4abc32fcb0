# Declarations for lanes.h. Loops over lanes use `for ... from ... by`, since Cython compiles
# range() to C only when its step is a literal.

from libc.stdint cimport uint8_t, uint64_t


cdef extern from "lanes.h" nogil:
    enum:
        WIDTH
        BUNDLE
        SUMS
        VECTORS
        PARTS

    # A vector; declared as a scalar so that Cython passes + - * / through to C.
    ctypedef double vdouble

    ctypedef uint64_t vword
    # Return types that carry an attribute of the function.
    ctypedef void specialised "SPECIALISED void"
    ctypedef void apart "KEPT_APART void"

    ctypedef struct Packed:
        pass

    ctypedef struct Bits:
        pass

    ctypedef struct Streams:
        pass

    vdouble load(const double *source)
    void store(double *target, vdouble x)
    vdouble splat(double x)
    void copy_group(vdouble *target, const vdouble *source)
    vdouble if_greater(vdouble x, vdouble y, vdouble yes, vdouble no)
    vdouble smaller(vdouble x, vdouble y)
    uint64_t greater_bits(vdouble x, vdouble y)
    int count_greater(vdouble x, vdouble y)
    vdouble split_exponent(vdouble x, vdouble *exponent)
    void transpose(vdouble *x)

    void store_integers(void *target, vdouble x)
    Packed load_packed(const uint8_t *source)
    vdouble widen(const uint8_t *source)
    void transpose_bytes(const uint8_t **rows, uint8_t *target, Py_ssize_t stride)
    vdouble as_base(vdouble x)
    vdouble with_bytes(vdouble base, Packed x, int v)
    vdouble over_count(vdouble x, vdouble y, int v)

    Bits load_bits(const void *source)
    Bits no_bits()
    void set_streams(Streams *s, const uint64_t *a, const uint64_t *b, const uint64_t *c)
    Bits next_bits(Streams *s)
    void store_uniforms(double *target, Bits x)
    void store_bits(void *target, Bits x)
    void split_words(Bits x, int bits, uint64_t *index, double *fraction)
    void find_instructions()
    Bits plus(Bits x, Bits y)
    Bits minus(Bits x, Bits y)
    Bits minus_saturating(Bits x, Bits y)
    Bits mark_equal(Bits x, Bits y)
    int largest_byte(Bits x)
    bint any_set(Bits x)
    Bits toss_bytes(Streams *s, const Bits *tosses, int rounds)
    Bits same_bytes(uint8_t value)
    Bits decide_bytes(Bits random, uint8_t digit, Bits *undecided)
    Bits toss_words(Bits coins, Bits *tosses)

cdef enum:
    OCTET = 8    # replicates in the narrowest panel: one to a word of Bits
    GROUP = 64   # replicates in the widest: one to a byte


cdef inline void fill(double *target, double value, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t lane
    for lane from 0 <= lane < lanes by WIDTH:
        store(target + lane, splat(value))


cdef inline void copy(double *target, const double *source, Py_ssize_t lanes) noexcept nogil:
    cdef Py_ssize_t lane
    for lane from 0 <= lane < lanes by WIDTH:
        store(target + lane, load(source + lane))
