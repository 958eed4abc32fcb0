# The first three words of numpy.random.default_rng(seed), for a whole number below 2^128:
# O'Neill's seed sequence, then PCG64. NumPy promises both for ever. Its own set-up would take a
# tenth of a small call.

cdef extern from *:
    ctypedef unsigned long long uint128 "unsigned __int128"


cdef inline uint32_t hashed(uint32_t value, uint32_t *constant, uint32_t factor) noexcept nogil:
    value ^= constant[0]
    constant[0] *= factor
    value *= constant[0]
    return value ^ (value >> 16)


def seed_words(uint64_t low, uint64_t high):
    cdef uint32_t[4] pool = [<uint32_t>low, low >> 32, <uint32_t>high, high >> 32]
    cdef uint32_t constant = 0x43B0D7E5U, mixed
    cdef uint128[2] start = [0, 0]
    cdef uint128 state, step, factor = <uint128>0x2360ED051FC65DA4ULL << 64 | 0x4385DF649FCCF645ULL
    cdef uint64_t word, turn
    cdef int i, j
    for i in range(4):
        pool[i] = hashed(pool[i], &constant, 0x931E8875U)
    for i in range(4):
        for j in range(4):
            if i != j:
                mixed = hashed(pool[i], &constant, 0x931E8875U)
                mixed = 0xCA01F9DDU * pool[j] - 0x4973F715U * mixed
                pool[j] = mixed ^ (mixed >> 16)
    constant = 0x8B51F9DDU
    for i in range(8):  # each half of a 128-bit number is little-endian, but the high one is first
        start[i // 4] |= <uint128>hashed(pool[i % 4], &constant, 0x58F38DEDU) << 32 * (i % 4 ^ 2)
    step = start[1] << 1 | 1
    state = (step + start[0]) * factor + step
    words = []
    for i in range(3):
        state = state * factor + step
        word, turn = <uint64_t>(state >> 64) ^ <uint64_t>state, <uint64_t>(state >> 122)
        words.append(word >> turn | word << (-turn & 63))
    return tuple(words)
