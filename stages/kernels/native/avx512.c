/* The loops compiled for AVX-512, with VBMI's byte permutes for the table look-up. */
#include "kernels.h"
#ifdef HAVE_X86_VARIANTS
#define TARGET "avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi"
#include "x86.h"

#define OWN_LOOKUP_BYTES
static int lookup_bytes(const uint8_t *row, const uint8_t *table, uint8_t *out, int count)
{
    __m512i quarters[4];
    EACH(i, 4) quarters[i] = _mm512_loadu_si512(table + 64 * i);
    int x = 0;
    for (; x + 64 <= count; x += 64) {
        const __m512i samples = _mm512_loadu_si512(row + x);
        const __m512i dark = _mm512_permutex2var_epi8(quarters[0], samples, quarters[1]);
        const __m512i bright = _mm512_permutex2var_epi8(quarters[2], samples, quarters[3]);
        _mm512_storeu_si512(out + x, _mm512_mask_blend_epi8(_mm512_movepi8_mask(samples), dark, bright));
    }
    return x;
}

typedef __m512i Vector;
#define INTRINSIC(name) _mm512_##name

#define KERNELS avx512_kernels
#include "loops.h"
END_TARGET
#endif
