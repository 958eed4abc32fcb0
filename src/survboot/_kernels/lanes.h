/* Primitives for the vector kernels, in portable, AVX2 and AVX-512 form.
 * The portable form uses NEON or SSE2, which every processor of its family has, where that helps.
 *
 * Bits is 512 bits on every path, so random streams do not depend on the register width.
 * vdouble has the register's width. No arithmetic mixes its lanes, so results do not depend on it.
 */
#ifndef SURVBOOT_LANES_H
#define SURVBOOT_LANES_H

#include <stdint.h>
#include <string.h>

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "survboot's random streams assume a little-endian machine"
#endif

#if defined(LANES_AVX512)
#include <immintrin.h>
#define REGISTER_BYTES 64
#define X86(name) _mm512_##name
#define NATIVE(x) ((__m512i)(x))
#define EVERY_128(x) _mm512_broadcast_i32x4(x)
#elif defined(LANES_AVX2)
#include <immintrin.h>
#define REGISTER_BYTES 32
#define X86(name) _mm256_##name
#define NATIVE(x) ((__m256i)(x))
#define EVERY_128(x) _mm256_broadcastsi128_si256(x)
#else
#define REGISTER_BYTES 16
#if defined(__aarch64__)
#include <arm_neon.h>
#define NEON
#elif defined(__SSE2__)
#include <emmintrin.h>
#define SSE2
#endif
#endif

#define WIDTH (REGISTER_BYTES / 8)
#define BUNDLE (WIDTH == 8 ? 8 : 4) /* vectors taken together by a loop that keeps three values */
#define SUMS 8 /* vectors taken together by a loop that keeps only a running sum */
#define VECTORS (64 / WIDTH) /* the vectors of a group: a double for each byte of Bits */
#define PARTS (64 / REGISTER_BYTES) /* the registers that one Bits fills */
#define INLINE static inline __attribute__((always_inline))
#define SPECIALISED __attribute__((always_inline)) /* so each call's constants remove branches */
#define KEPT_APART __attribute__((noinline)) /* inlining would make the caller spill registers */
#define EACH_PART _Pragma("GCC unroll 4") for (int p = 0; p < PARTS; p++)
#if defined(X86) || defined(NEON)
#define EACH_PART_IN_TURN EACH_PART
#else /* unrolled, the parts would be interleaved and would overflow the registers */
#define EACH_PART_IN_TURN _Pragma("GCC unroll 1") for (int p = 0; p < PARTS; p++)
#endif

typedef double vdouble __attribute__((vector_size(REGISTER_BYTES)));
typedef uint64_t vword __attribute__((vector_size(REGISTER_BYTES)));
typedef uint8_t vbyte __attribute__((vector_size(REGISTER_BYTES)));
typedef double vdouble_unaligned __attribute__((vector_size(REGISTER_BYTES), aligned(8)));

/* Read as 64 lanes of one byte or as 8 lanes of one word. */
typedef struct { vword part[PARTS]; } Bits;

/* ---- doubles ---- */

INLINE vdouble load(const double *from) { return *(const vdouble_unaligned *)from; }
INLINE void store(double *to, vdouble x) { *(vdouble_unaligned *)to = x; }
INLINE vdouble splat(double x) { return x - (vdouble){0}; }

/* The loop is unrolled, or GCC would make it a string move, which is slow to start. */
INLINE void copy_group(vdouble *to, const vdouble *from) {
    _Pragma("GCC unroll 32") for (int v = 0; v < VECTORS; v++) to[v] = from[v];
}

/* x > y ? yes : no */
INLINE vdouble if_greater(vdouble x, vdouble y, vdouble yes, vdouble no) {
#if defined(LANES_AVX512)
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(x, y, _CMP_GT_OQ), no, yes);
#elif defined(LANES_AVX2)
    return _mm256_blendv_pd(no, yes, _mm256_cmp_pd(x, y, _CMP_GT_OQ));
#else
    vword mask = (vword)(x > y);
    return (vdouble)((mask & (vword)yes) | (~mask & (vword)no));
#endif
}

/* x < y ? x : y */
INLINE vdouble smaller(vdouble x, vdouble y) {
#ifdef X86
    return X86(min_pd)(x, y);
#elif defined(SSE2)
    return _mm_min_pd(x, y);
#else
    return if_greater(y, x, x, y);
#endif
}

/* One bit for each lane in which x > y. */
INLINE uint64_t greater_bits(vdouble x, vdouble y) {
#if defined(LANES_AVX512)
    return _mm512_cmp_pd_mask(x, y, _CMP_GT_OQ);
#elif defined(LANES_AVX2)
    return _mm256_movemask_pd(_mm256_cmp_pd(x, y, _CMP_GT_OQ));
#else
    return (x[0] > y[0]) + 2 * (x[1] > y[1]);
#endif
}

INLINE int count_greater(vdouble x, vdouble y) {
#ifdef X86
    return __builtin_popcountll(greater_bits(x, y));
#else
    return (x[0] > y[0]) + (x[1] > y[1]);
#endif
}

/* Write a positive normal x as m * 2^exponent with m in [sqrt(1/2), sqrt(2)); return m. */
INLINE vdouble split_exponent(vdouble x, vdouble *exponent) {
    const uint64_t one = 0x3FF0000000000000, root_half = 0x3FE6A09E667F3BCD;
    vword shifted = (vword)x + (one - root_half);
    *exponent = (vdouble)((shifted >> 52) | 0x4330000000000000) - (0x1p52 + 1023);
    return (vdouble)((shifted & 0x000FFFFFFFFFFFFF) + root_half);
}

/* Exchange the rows and the columns of WIDTH vectors. */
INLINE void transpose(vdouble *x) {
#if defined(LANES_AVX512)
    vdouble pairs[8], fours[8];
    for (int i = 0; i < 8; i += 2) {
        pairs[i] = _mm512_unpacklo_pd(x[i], x[i + 1]);
        pairs[i + 1] = _mm512_unpackhi_pd(x[i], x[i + 1]);
    }
    for (int i = 0; i < 4; i++) {
        int at = i % 2 + i / 2 * 4;
        fours[at] = _mm512_shuffle_f64x2(pairs[at], pairs[at + 2], 0x88);
        fours[at + 2] = _mm512_shuffle_f64x2(pairs[at], pairs[at + 2], 0xDD);
    }
    for (int i = 0; i < 4; i++) {
        x[i] = _mm512_shuffle_f64x2(fours[i], fours[i + 4], 0x88);
        x[i + 4] = _mm512_shuffle_f64x2(fours[i], fours[i + 4], 0xDD);
    }
#elif defined(LANES_AVX2)
    vdouble a = _mm256_unpacklo_pd(x[0], x[1]), b = _mm256_unpackhi_pd(x[0], x[1]);
    vdouble c = _mm256_unpacklo_pd(x[2], x[3]), d = _mm256_unpackhi_pd(x[2], x[3]);
    x[0] = _mm256_permute2f128_pd(a, c, 0x20), x[1] = _mm256_permute2f128_pd(b, d, 0x20);
    x[2] = _mm256_permute2f128_pd(a, c, 0x31), x[3] = _mm256_permute2f128_pd(b, d, 0x31);
#else
    vdouble a = x[0], b = x[1];
    x[0] = (vdouble){a[0], b[0]}, x[1] = (vdouble){a[1], b[1]};
#endif
}

/* ---- whole numbers ---- */

/* A count is held as the double 2^52 + count, whose low bits are the count as an integer. */
#define BIAS 0x1p52
#define BIAS_BITS 0x4330000000000000
INLINE vword as_count(vdouble x) { return (vword)(x + BIAS); }
INLINE vdouble from_count(vword count) { return (vdouble)count - BIAS; }

INLINE void store_integers(void *to, vdouble x) {
    vword whole = as_count(x) & 0x000FFFFFFFFFFFFF;
    memcpy(to, &whole, REGISTER_BYTES);
}

/* The bytes of BUNDLE vectors, from which `packed_count` takes those of vector v as counts. */
#if defined(NEON)
typedef uint8x16_t Packed;
INLINE Packed load_packed(const uint8_t *from) { return vcombine_u8(vld1_u8(from), vdup_n_u8(0)); }
INLINE vword packed_count(Packed x, int v) {
    vword places = (vword){2 * v, 2 * v + 1} | ~(uint64_t)0xFF; /* the rest keep the bias */
    return (vword)vqtbx1q_u8((uint8x16_t)splat(BIAS), x, (uint8x16_t)places);
}
#elif defined(SSE2)
typedef __m128i Packed;
INLINE Packed load_packed(const uint8_t *from) {
    return _mm_unpacklo_epi8(_mm_loadl_epi64((const __m128i *)from), _mm_setzero_si128());
}
INLINE vword packed_count(Packed x, int v) {
    __m128i zero = _mm_setzero_si128(), bias = _mm_set1_epi32(BIAS_BITS >> 32);
    __m128i half = v < 2 ? _mm_unpacklo_epi16(x, zero) : _mm_unpackhi_epi16(x, zero);
    return (vword)(v % 2 ? _mm_unpackhi_epi32(half, bias) : _mm_unpacklo_epi32(half, bias));
}
#else
typedef const uint8_t *Packed;
INLINE Packed load_packed(const uint8_t *from) { return from; }
INLINE vword packed_count(Packed from, int v) {
#if defined(LANES_AVX512)
    const __m512i places = _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7);
    int64_t eight;
    memcpy(&eight, from + 8 * v, 8);
    return (vword)_mm512_mask_shuffle_epi8(
        NATIVE(splat(BIAS)), 0x0101010101010101, _mm512_set1_epi64(eight), places);
#elif defined(LANES_AVX2)
    /* Each half of `source` has the bytes of two vectors and then the bias, for one shuffle. */
    vword places = ((vword){0, 1, 2, 3} + v % 2 * 4) | 0x0F0E0D0C0B0A0900;
    int64_t eight;
    memcpy(&eight, from + v / 2 * 8, 8);
    __m256i source = _mm256_blend_epi32(_mm256_set1_epi64x(eight), NATIVE(splat(BIAS)), 0xCC);
    return (vword)_mm256_shuffle_epi8(source, NATIVE(places));
#else
    return (vword){from[2 * v], from[2 * v + 1]} | BIAS_BITS;
#endif
}
#endif

/* `with_bytes(as_base(x), bytes, v)` is a whole x plus the bytes of vector v, in one addition. */
INLINE vdouble as_base(vdouble x) { return x - BIAS; }
INLINE vdouble with_bytes(vdouble base, Packed bytes, int v) {
    return (vdouble)packed_count(bytes, v) + base;
}

/* WIDTH bytes as doubles. */
INLINE vdouble widen(const uint8_t *from) {
#if defined(LANES_AVX512)
    return _mm512_cvtepi64_pd(_mm512_cvtepu8_epi64(_mm_loadl_epi64((const __m128i *)from)));
#elif defined(LANES_AVX2)
    int32_t four;
    memcpy(&four, from, 4);
    return from_count((vword)_mm256_cvtepu8_epi64(_mm_cvtsi32_si128(four)) | BIAS_BITS);
#else
    uint16_t two;
    memcpy(&two, from, 2);
    vword both = (vword){0} + two;
    return from_count((both & (vword){0xFF, 0xFF00}) | BIAS_BITS) * (vdouble){1, 0x1p-8};
#endif
}

/* Within each 16 bytes, take those of one half of x and of y in turn. */
INLINE vbyte interleave(vbyte x, vbyte y, int high) {
#if defined(X86)
    return (vbyte)(high ? X86(unpackhi_epi8)(NATIVE(x), NATIVE(y))
                        : X86(unpacklo_epi8)(NATIVE(x), NATIVE(y)));
#else
    const int h = 8 * high;
    return (vbyte){x[h], y[h], x[h + 1], y[h + 1], x[h + 2], y[h + 2], x[h + 3], y[h + 3],
                   x[h + 4], y[h + 4], x[h + 5], y[h + 5], x[h + 6], y[h + 6], x[h + 7], y[h + 7]};
#endif
}

/* Turn 16 rows of 64 bytes into 64 rows of 16, which lie `stride` apart. */
INLINE void transpose_bytes(const uint8_t **rows, uint8_t *to, intptr_t stride) {
    for (int p = 0; p < PARTS; p++) {
        vbyte x[2][16];
        for (int i = 0; i < 16; i++) memcpy(&x[0][i], rows[i] + p * REGISTER_BYTES, REGISTER_BYTES);
        for (int pass = 0; pass < 4; pass++) /* each rotates a byte's address by one bit */
            for (int i = 0; i < 16; i++)
                x[!(pass % 2)][i] = interleave(x[pass % 2][i / 2], x[pass % 2][i / 2 + 8], i % 2);
        for (int i = 0; i < 16; i++)
            for (int at = 0; at < REGISTER_BYTES; at += 16)
                memcpy(to + (p * REGISTER_BYTES + at + i) * stride, (uint8_t *)&x[0][i] + at, 16);
    }
}

/* x / y for whole y below 2^28; any value for y = 0. `v` is the vector's place in its bundle.
 *
 * The AVX-512 divider is slow, so most vectors go round it: a reciprocal good to 2^-41, then one
 * correction by the exact remainder. That leaves an error under 2^-30 of the last place, and such
 * a quotient is never within 2^-29 of a tie, so the result is the correctly rounded one.
 */
INLINE vdouble over_count(vdouble x, vdouble y, int v) {
#if defined(LANES_AVX512)
    if (v % 3) {
        vdouble inverse = _mm512_rcp14_pd(y), error = _mm512_fnmadd_pd(y, inverse, splat(1));
        inverse = _mm512_fmadd_pd(inverse, _mm512_fmadd_pd(error, error, error), inverse);
        vdouble quotient = x * inverse;
        return _mm512_fmadd_pd(_mm512_fnmadd_pd(y, quotient, x), inverse, quotient);
    }
#endif
    return x / y;
}

/* ---- random bits: eight SFC64 generators in step ---- */

typedef struct { Bits a, b, c; vword counter; } Streams;

/* Bits move a whole register at a time. memcpy may move half registers, and loading a register
 * that was just stored as two halves stalls the processor.
 */
typedef vword vword_unaligned __attribute__((aligned(1), may_alias));
INLINE Bits load_bits(const void *from) {
    Bits x;
    EACH_PART x.part[p] = ((const vword_unaligned *)from)[p];
    return x;
}

INLINE Bits no_bits(void) { Bits x; EACH_PART x.part[p] = (vword){0}; return x; }

INLINE void set_streams(Streams *s, const uint64_t *a, const uint64_t *b, const uint64_t *c) {
    s->a = load_bits(a), s->b = load_bits(b), s->c = load_bits(c);
    s->counter = (vword){0} + 1;
}

INLINE vword rotate_24(vword x) {
#if defined(LANES_AVX2) /* it cannot rotate bits, but one shuffle moves three whole bytes */
    __m128i places = _mm_setr_epi8(5, 6, 7, 0, 1, 2, 3, 4, 13, 14, 15, 8, 9, 10, 11, 12);
    return (vword)_mm256_shuffle_epi8(NATIVE(x), _mm256_set_m128i(places, places));
#else
    return (x << 24) | (x >> 40);
#endif
}

/* One step of the generators in part p. The caller advances the counter, which all parts share. */
INLINE vword next_part(Streams *s, int p, vword counter) {
    vword b = s->b.part[p], c = s->c.part[p], out = s->a.part[p] + b + counter;
    s->a.part[p] = b ^ (b >> 11);
    s->b.part[p] = c + (c << 3);
    s->c.part[p] = rotate_24(c) + out;
    return out;
}

INLINE Bits next_bits(Streams *s) {
    Bits out;
    EACH_PART out.part[p] = next_part(s, p, s->counter);
    s->counter += 1;
    return out;
}

/* Eight uniforms on the odd multiples of 2^-53, so never 0 or 1. */
INLINE void store_uniforms(double *to, Bits x) {
    EACH_PART store(to + p * WIDTH,
                    (vdouble)((x.part[p] >> 12) | 0x3FF0000000000000) - (1 - 0x1p-53));
}

INLINE void store_bits(void *to, Bits x) { EACH_PART ((vword_unaligned *)to)[p] = x.part[p]; }

/* Each word's top `bits` bits as an index, and the rest as a fraction in [0, 1). */
INLINE void split_words(Bits x, int bits, uint64_t *index, double *fraction) {
    EACH_PART {
        vword top = x.part[p] >> (64 - bits);
        memcpy(index + p * WIDTH, &top, REGISTER_BYTES);
        store(fraction + p * WIDTH,
              (vdouble)(((x.part[p] << bits) >> 12) | 0x3FF0000000000000) - 1);
    }
}

/* ---- counting coin tosses ---- */

/* These add and subtract words. They also serve for bytes, if no byte carries or borrows. */
INLINE Bits plus(Bits x, Bits y) { EACH_PART x.part[p] += y.part[p]; return x; }
INLINE Bits minus(Bits x, Bits y) { EACH_PART x.part[p] -= y.part[p]; return x; }

INLINE vbyte splat_byte(uint8_t x) { return (vbyte){0} + x; }

/* max(x - y, 0) */
INLINE vbyte excess(vbyte x, vbyte y) {
#if defined(X86)
    return (vbyte)X86(subs_epu8)(NATIVE(x), NATIVE(y));
#elif defined(SSE2)
    return (vbyte)_mm_subs_epu8((__m128i)x, (__m128i)y);
#elif defined(NEON)
    return (vbyte)vqsubq_u8((uint8x16_t)x, (uint8x16_t)y);
#else
    return (x - y) & (vbyte)(x > y);
#endif
}

INLINE vbyte larger_bytes(vbyte x, vbyte y) { return y + excess(x, y); }

INLINE Bits same_bytes(uint8_t value) {
    Bits x;
    EACH_PART x.part[p] = (vword)splat_byte(value);
    return x;
}

/* max(x - y, 0) in each byte. */
INLINE Bits minus_saturating(Bits x, Bits y) {
    EACH_PART x.part[p] = (vword)excess((vbyte)x.part[p], (vbyte)y.part[p]);
    return x;
}

/* The bytes of x, with 255 wherever they equal those of y. */
INLINE Bits mark_equal(Bits x, Bits y) {
    EACH_PART x.part[p] |= (vword)((vbyte)x.part[p] == (vbyte)y.part[p]);
    return x;
}

INLINE int largest_byte(Bits x) {
    vbyte most = (vbyte)x.part[0];
    for (int p = 1; p < PARTS; p++) most = larger_bytes(most, (vbyte)x.part[p]);
    for (int bits = 32; bits >= 8; bits /= 2)
        most = larger_bytes(most, (vbyte)((vword)most >> bits));
    int largest = 0;
    for (int at = 0; at < REGISTER_BYTES; at += 8)
        largest = most[at] > largest ? most[at] : largest;
    return largest;
}

INLINE int any_set(Bits x) {
    vword all = {0};
    EACH_PART all |= x.part[p];
#if defined(LANES_AVX512)
    return _mm512_test_epi64_mask(NATIVE(all), NATIVE(all)) != 0;
#elif defined(LANES_AVX2)
    return !_mm256_testz_si256(NATIVE(all), NATIVE(all));
#elif defined(NEON)
    return vmaxvq_u32((uint32x4_t)all) != 0;
#elif defined(SSE2)
    return _mm_movemask_epi8((__m128i)((vbyte)all == 0)) != 0xFFFF;
#else
    return (all[0] | all[1]) != 0;
#endif
}

/* Later AVX-512 processors count the bits of each byte in one instruction. */
static int counts_bits __attribute__((unused));

INLINE void find_instructions(void) {
#if defined(LANES_AVX512)
    counts_bits = __builtin_cpu_supports("avx512bitalg");
#endif
}

INLINE vword byte_popcounts(vword x) {
    const uint64_t nibbles __attribute__((unused)) = 0x0F0F0F0F0F0F0F0F;
#if defined(LANES_AVX512)
    if (__builtin_expect(counts_bits, 1)) {
        __asm__ volatile("vpopcntb %0, %0" : "+v"(x));
        return x;
    }
#endif
#if defined(NEON)
    return (vword)vcntq_u8((uint8x16_t)x);
#elif defined(X86)
    vword table = (vword)EVERY_128(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    return (vword)X86(shuffle_epi8)(NATIVE(table), NATIVE(x & nibbles))
         + (vword)X86(shuffle_epi8)(NATIVE(table), NATIVE((x >> 4) & nibbles));
#else
    x -= (x >> 1) & 0x5555555555555555;
    x = (x & 0x3333333333333333) + ((x >> 2) & 0x3333333333333333);
    return (x + (x >> 4)) & nibbles;
#endif
}

#if defined(X86) || defined(NEON)
/* In each byte, a mask of its min(count, 8) lowest bits. */
INLINE vword low_bits(vbyte count) {
#ifdef X86
    vword table = (vword)EVERY_128(
        _mm_setr_epi8(0, 1, 3, 7, 15, 31, 63, 127, -1, 0, 0, 0, 0, 0, 0, 0));
    return (vword)X86(shuffle_epi8)(NATIVE(table), X86(min_epu8)(NATIVE(count), X86(set1_epi8)(8)));
#else
    uint8x16_t taken = vminq_u8((uint8x16_t)count, vdupq_n_u8(8));
    return ~(vword)vshlq_u8(vdupq_n_u8(0xFF), (int8x16_t)taken);
#endif
}

/* The heads among the first `tosses` coins of each byte, which gets 8 coins in each round. */
INLINE vword toss_part(Streams *s, int p, vbyte tosses, int rounds) {
    vword heads = {0}, counter = s->counter;
    for (int round = 0; round < rounds; round++, counter += 1) {
        heads += byte_popcounts(next_part(s, p, counter) & low_bits(tosses));
        tosses = excess(tosses, splat_byte(8));
    }
    return heads;
}
#else
/* In each byte, a mask of its count % 8 lowest bits. */
INLINE vword low_bits(vbyte count) {
    vword few = (vword)(count & 3), four = (vword)((count & 4) == 4);
    vword nibble = few | (vword)excess((vbyte)(few << 2), splat_byte(5)); /* 0, 1, 3 or 7 */
    return nibble | (four & ((nibble << 4) | 0x0F0F0F0F0F0F0F0F));
}

/* Without a byte shuffle, masks are slow to make. A byte needs one only in its last round. */
INLINE vword toss_part(Streams *s, int p, vbyte tosses, int rounds) {
    typedef int8_t vsigned __attribute__((vector_size(REGISTER_BYTES)));
    /* A round is full if tosses > 8 * round + 7. SSE2 compares only signed bytes, so both sides
     * are subtracted from 127. */
    vbyte reversed = 127 - tosses, limit = splat_byte(127 - 7);
    vword heads = {0}, counter = s->counter, remainder = low_bits(tosses);
    for (int round = 0; round < rounds; round++, counter += 1, limit -= 8) {
        vword full = (vword)((vsigned)reversed < (vsigned)limit);
        heads += byte_popcounts(next_part(s, p, counter) & (full | remainder));
        remainder &= full;
    }
    return heads;
}
#endif

/* In each byte, the heads in min(tosses, 8 * rounds) tosses, for at most 32 rounds.
 * A part goes through all its rounds before the next, so that its generators stay in registers.
 */
INLINE Bits toss_bytes(Streams *s, const Bits *tosses, int rounds) {
    Bits heads;
    EACH_PART_IN_TURN heads.part[p] = toss_part(s, p, (vbyte)tosses->part[p], rounds);
    s->counter += (uint64_t)rounds;
    return heads;
}

/* Of the bytes marked 1 in `undecided`, mark those below `digit`; keep those equal to it. */
INLINE Bits decide_bytes(Bits random, uint8_t digit, Bits *undecided) {
    EACH_PART {
        vbyte x = (vbyte)random.part[p];
        random.part[p] = undecided->part[p] & (vword)(x < digit);
        undecided->part[p] &= (vword)(x == digit);
    }
    return random;
}

/* In each word, take up to 64 from `tosses`; count the ones in that many low bits of `coins`. */
INLINE Bits toss_words(Bits coins, Bits *tosses) {
    EACH_PART {
        vword left = tosses->part[p];
        vword beyond = left - 64;
        vword many = (beyond >> 63) - 1;
        tosses->part[p] = beyond & many;
#ifdef X86
        vword unused = (vword)X86(sllv_epi64)(X86(set1_epi8)(-1), NATIVE(left));
        vword bytes = byte_popcounts(coins.part[p] & ~unused);
        coins.part[p] = (vword)X86(sad_epu8)(NATIVE(bytes), X86(set1_epi8)(0));
#else
        vword unused = (~(vword){0} << (left & 63)) & ~many;
        vword sums = byte_popcounts(coins.part[p] & ~unused);
#if defined(NEON)
        coins.part[p] = (vword)vpaddlq_u32(vpaddlq_u16(vpaddlq_u8((uint8x16_t)sums)));
#elif defined(SSE2)
        coins.part[p] = (vword)_mm_sad_epu8((__m128i)sums, _mm_setzero_si128());
#else
        sums += sums >> 8, sums += sums >> 16, sums += sums >> 32;
        coins.part[p] = sums & 0x7F;
#endif
#endif
    }
    return coins;
}

#endif
