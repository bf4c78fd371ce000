/* The loops compiled for AVX2, with the table look-ups that a compiler cannot vectorise written out. */
#include "kernels.h"
#ifdef HAVE_X86_VARIANTS
#define TARGET "avx2"
#include "x86.h"

/* A shuffle reads 16 entries, and gives zero where the index is negative. Each step lowers the index by 16
 * and XORs in the difference between neighbouring slices of the table, until the index drops below zero. */
#define OWN_LOOKUP_BYTES
static int lookup_bytes(const uint8_t *row, const uint8_t *table, uint8_t *out, int count)
{
    __m256i slices[16];
    EACH(i, 16) slices[i] = _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)(table + 16 * i)));
    for (int i = 15; i > 0; i--)
        if (i != 8) slices[i] = _mm256_xor_si256(slices[i], slices[i - 1]);
    int x = 0;
    for (; x + 32 <= count; x += 32) {
        const __m256i samples = _mm256_loadu_si256((const void *)(row + x));
        __m256i index = _mm256_and_si256(samples, _mm256_set1_epi8(127));
        __m256i dark = _mm256_setzero_si256(), bright = dark;
        EACH(i, 8) {
            dark = _mm256_xor_si256(dark, _mm256_shuffle_epi8(slices[i], index));
            bright = _mm256_xor_si256(bright, _mm256_shuffle_epi8(slices[8 + i], index));
            index = _mm256_sub_epi8(index, _mm256_set1_epi8(16));
        }
        _mm256_storeu_si256((void *)(out + x), _mm256_blendv_epi8(dark, bright, samples));
    }
    return x;
}

typedef __m256i Vector;
#define INTRINSIC(name) _mm256_##name

#define KERNELS avx2_kernels
#include "loops.h"
END_TARGET
#endif
