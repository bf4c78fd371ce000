/* The loops compiled for AVX-512, with permutes for the table look-ups. */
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

#define OWN_WORD_LOOKUP
typedef struct {
    __m512i eighths[8];
} WordTable;

static inline WordTable load_table(const uint16_t *entries)
{
    WordTable table;
    EACH(i, 8) table.eighths[i] = _mm512_loadu_si512(entries + 32 * i);
    return table;
}

/* A permute reads 64 entries, by the low six bits of each index. The next two bits choose among four such. */
static inline __m512i vec_look_up(WordTable table, __m512i index)
{
    __m512i found[4];
    EACH(i, 4) found[i] = _mm512_permutex2var_epi16(table.eighths[2 * i], index, table.eighths[2 * i + 1]);
    const uint32_t odd = _mm512_test_epi16_mask(index, _mm512_set1_epi16(64));
    const uint32_t upper = _mm512_test_epi16_mask(index, _mm512_set1_epi16(128));
    return _mm512_mask_blend_epi16(upper, _mm512_mask_blend_epi16(odd, found[0], found[1]),
                                   _mm512_mask_blend_epi16(odd, found[2], found[3]));
}

/* from + floor((to - from) * share / 65536), all unsigned. A negative difference wraps, which adds `share`.
 */
static inline __m512i vec_between(__m512i from, __m512i to, __m512i share)
{
    const __m512i sum = _mm512_add_epi16(from, _mm512_mulhi_epu16(_mm512_sub_epi16(to, from), share));
    return _mm512_mask_blend_epi16(_mm512_cmpge_epu16_mask(to, from), _mm512_sub_epi16(sum, share), sum);
}

typedef __m512i Vector;
#define INTRINSIC(name) _mm512_##name

#define KERNELS avx512_kernels
#include "loops.h"
END_TARGET
#endif
