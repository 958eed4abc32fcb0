/* Vector primitives for scan.pyx, in portable, AVX2 and AVX-512 form.
 *
 * Bits is 512 bits on every path, so random streams do not depend on the register width.
 * vdouble has the register's width; no operation on it mixes lanes, so neither do results.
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
#endif

#define WIDTH (REGISTER_BYTES / 8)
#define BUNDLE (WIDTH == 8 ? 8 : 4) /* vectors for which three values each fit the registers */
#define PARTS (64 / REGISTER_BYTES)
#define INLINE static inline __attribute__((always_inline))
#define EACH_PART _Pragma("GCC unroll 4") for (int p = 0; p < PARTS; p++)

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

/* WIDTH bytes as doubles. */
INLINE vdouble widen(const uint8_t *from) {
#if defined(LANES_AVX512)
    return _mm512_cvtepi64_pd(_mm512_cvtepu8_epi64(_mm_loadl_epi64((const __m128i *)from)));
#elif defined(LANES_AVX2)
    int32_t four;
    memcpy(&four, from, 4);
    vword words = (vword)_mm256_cvtepu8_epi64(_mm_cvtsi32_si128(four));
    return (vdouble)(words | 0x4330000000000000) - 0x1p52;
#else
    return (vdouble)((vword){from[0], from[1]} | 0x4330000000000000) - 0x1p52;
#endif
}

/* ---- random bits: eight SFC64 generators in step ---- */

typedef struct { Bits a, b, c; vword counter; } Streams;

INLINE Bits load_bits(const void *from) { Bits x; memcpy(&x, from, 64); return x; }
INLINE Bits no_bits(void) { Bits x; EACH_PART x.part[p] = (vword){0}; return x; }

INLINE void set_streams(Streams *s, const uint64_t *a, const uint64_t *b, const uint64_t *c) {
    s->a = load_bits(a), s->b = load_bits(b), s->c = load_bits(c);
    s->counter = (vword){0} + 1;
}

INLINE Bits next_bits(Streams *s) {
    Bits out;
    EACH_PART {
        vword b = s->b.part[p], c = s->c.part[p];
        out.part[p] = s->a.part[p] + b + s->counter;
        s->a.part[p] = b ^ (b >> 11);
        s->b.part[p] = c + (c << 3);
        s->c.part[p] = ((c << 24) | (c >> 40)) + out.part[p];
    }
    s->counter += 1;
    return out;
}

/* Eight uniforms on the odd multiples of 2^-53, so never 0 or 1. */
INLINE void store_uniforms(double *to, Bits x) {
    EACH_PART store(to + p * WIDTH,
                    (vdouble)((x.part[p] >> 12) | 0x3FF0000000000000) - (1 - 0x1p-53));
}

INLINE void store_bits(void *to, Bits x) { memcpy(to, &x, 64); }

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

/* Bytewise as well as wordwise, provided that no lane carries or borrows. */
INLINE Bits plus(Bits x, Bits y) { EACH_PART x.part[p] += y.part[p]; return x; }
INLINE Bits minus(Bits x, Bits y) { EACH_PART x.part[p] -= y.part[p]; return x; }

INLINE int any_set(Bits x) {
    vword all = {0};
    EACH_PART all |= x.part[p];
#if defined(LANES_AVX512)
    return _mm512_test_epi64_mask(NATIVE(all), NATIVE(all)) != 0;
#elif defined(LANES_AVX2)
    return !_mm256_testz_si256(NATIVE(all), NATIVE(all));
#else
    return (all[0] | all[1]) != 0;
#endif
}

INLINE vword byte_popcounts(vword x) {
    const uint64_t nibbles = 0x0F0F0F0F0F0F0F0F;
#ifdef X86
    vword table = (vword)EVERY_128(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    return (vword)X86(shuffle_epi8)(NATIVE(table), NATIVE(x & nibbles))
         + (vword)X86(shuffle_epi8)(NATIVE(table), NATIVE((x >> 4) & nibbles));
#else
    x -= (x >> 1) & 0x5555555555555555;
    x = (x & 0x3333333333333333) + ((x >> 2) & 0x3333333333333333);
    return (x + (x >> 4)) & nibbles;
#endif
}

/* In each byte, take up to 8 from `tosses` and count the ones in that many low bits of `coins`. */
INLINE Bits toss_bytes(Bits coins, Bits *tosses) {
    EACH_PART {
        vbyte left = (vbyte)tosses->part[p];
#ifdef X86
        vword table = (vword)EVERY_128(
            _mm_setr_epi8(0, 1, 3, 7, 15, 31, 63, 127, -1, 0, 0, 0, 0, 0, 0, 0));
        vbyte taken = (vbyte)X86(min_epu8)(NATIVE(left), X86(set1_epi8)(8));
        vword mask = (vword)X86(shuffle_epi8)(NATIVE(table), NATIVE(taken));
#else
        vbyte few = (vbyte)((left & 0xF8) == 0);
        vbyte taken = (left & few) | (8 & ~few);
        vword two = (vword)((left & 2) == 2), four = (vword)((left & 4) == 4);
        vword low = (vword)(left & 1);
        low = (two & ((low << 2) | 0x0303030303030303)) | low;
        low = (four & ((low << 4) | 0x0F0F0F0F0F0F0F0F)) | low;
        vword mask = low | ~(vword)few;
#endif
        tosses->part[p] = (vword)(left - taken);
        coins.part[p] = byte_popcounts(coins.part[p] & mask);
    }
    return coins;
}

INLINE Bits all_bytes_one(void) { Bits x; EACH_PART x.part[p] = (vword)((vbyte){0} + 1); return x; }

/* Of the bytes marked 1 in `undecided`, mark those below `digit`; keep those equal to it. */
INLINE Bits decide_bytes(Bits random, uint8_t digit, Bits *undecided) {
    EACH_PART {
        vbyte x = (vbyte)random.part[p];
        random.part[p] = undecided->part[p] & (vword)(x < digit);
        undecided->part[p] &= (vword)(x == digit);
    }
    return random;
}

/* As toss_bytes in each word, taking up to 64. */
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
        sums += sums >> 8, sums += sums >> 16, sums += sums >> 32;
        coins.part[p] = sums & 0x7F;
#endif
    }
    return coins;
}

#endif
