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

enum { LANES = 16 };
typedef int32_t Ints __attribute__((vector_size(64)));
#ifdef LUMALIFT_EMULATE_X86 /* SIMDe lacks these three */
#define BY_LANE(...) ({ Ints lanes; EACH(lane, LANES) lanes[lane] = (__VA_ARGS__); lanes; })
#define gather(words, at) BY_LANE((words)[at[lane]] | (uint32_t)(words)[at[lane] + 1] << 16)
#define widen_bytes(from) BY_LANE((from)[lane])
#define widen_words widen_bytes
#else
#define gather(words, at) ((Ints)_mm512_i32gather_epi32((__m512i)(at), (words), 2))
#define widen_bytes(from) ((Ints)_mm512_cvtepu8_epi32(_mm_loadu_si128((const void *)(from))))
#define widen_words(from) ((Ints)_mm512_cvtepu16_epi32(_mm256_loadu_si256((const void *)(from))))
#endif
#include "gather.h"

typedef __m512i Words;
#define WORD_OP(name) _mm512_##name

#define KERNELS avx512_kernels
#include "loops.h"
END_TARGET
#endif
