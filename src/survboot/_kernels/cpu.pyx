"""Which instruction sets the processor and the operating system support."""

from libc.stdlib cimport getenv

cdef extern from *:
    """
    #if defined(__x86_64__)
    #define HAS(feature) __builtin_cpu_supports(feature)
    #else
    #define HAS(feature) 0
    #endif
    #define HAS_AVX2() (HAS("avx2") && HAS("popcnt"))
    #define HAS_AVX512() (HAS("avx512f") && HAS("avx512bw") && HAS("avx512dq") && HAS("avx512vl"))
    """
    bint HAS_AVX2()
    bint HAS_AVX512()


def supported_paths():
    return ("portable",) + ("avx2",) * HAS_AVX2() + ("avx512",) * HAS_AVX512()


def forced_path():
    cdef const char *value = getenv(b"SURVBOOT_SIMD")
    return value.decode("utf-8", "replace") if value else ""
