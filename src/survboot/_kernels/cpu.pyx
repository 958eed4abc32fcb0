"""Which instruction sets were built, and are supported by the processor and the system."""

from libc.stdlib cimport getenv

cdef extern from *:
    """
    #if defined(__x86_64__)
    #define HAS(feature) __builtin_cpu_supports(feature)
    #else
    #define HAS(feature) 0
    #endif
    #ifndef BUILT_AVX2
    #define BUILT_AVX2 1
    #endif
    #ifndef BUILT_AVX512
    #define BUILT_AVX512 1
    #endif
    #define HAS_AVX2() (HAS("avx2") && HAS("popcnt"))
    #define HAS_AVX512() (HAS("avx512f") && HAS("avx512bw") && HAS("avx512dq") && HAS("avx512vl"))
    """
    bint BUILT_AVX2
    bint BUILT_AVX512
    bint HAS_AVX2()
    bint HAS_AVX512()


def supported_paths():
    paths = ["portable"]
    if BUILT_AVX2 and HAS_AVX2():
        paths.append("avx2")
    if BUILT_AVX512 and HAS_AVX512():
        paths.append("avx512")
    return tuple(paths)


def forced_path():
    cdef const char *value = getenv(b"SURVBOOT_SIMD")
    return value.decode("utf-8", "replace") if value else ""
