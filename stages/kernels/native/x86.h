/* Compiles what follows, up to END_TARGET, for the instruction sets that TARGET names.
 * With LUMALIFT_EMULATE_X86, SIMDe stands in for them, so that any machine can test this code. */
#include <stdlib.h>
#include <string.h>

#define PRAGMA_TEXT(text) _Pragma(#text)
#define PRAGMA(text) PRAGMA_TEXT(text)

#if defined(LUMALIFT_EMULATE_X86)
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#ifndef _mm512_mulhi_epu16 /* SIMDe 0.7 lacks it */
static inline __m512i _mm512_mulhi_epu16(__m512i a, __m512i b)
{
    uint16_t first[32], second[32];
    memcpy(first, &a, sizeof a), memcpy(second, &b, sizeof b);
    for (int i = 0; i < 32; i++) first[i] = (uint16_t)((uint32_t)first[i] * second[i] >> 16);
    return _mm512_loadu_si512(first);
}
#endif
#define END_TARGET
#elif defined(__clang__)
#include <immintrin.h>
PRAGMA(clang attribute push(__attribute__((target(TARGET))), apply_to = function))
#define END_TARGET PRAGMA(clang attribute pop)
#elif defined(_MSC_VER)
/* MSVC takes a target only for a whole file. Keep every function here static: of an inline function that
 * files share, the linker keeps one copy, and it might be this one on a processor that cannot run it. */
#ifndef __AVX2__
#error "this file needs its /arch flag from setup.py"
#endif
#include <immintrin.h>
#define END_TARGET
#else
#include <immintrin.h>
PRAGMA(GCC target(TARGET))
#define END_TARGET
#endif

#include "rows.h"
