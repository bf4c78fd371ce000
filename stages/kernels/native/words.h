/* A vector of 16-bit integers, as wide as the instruction set allows. Compilers widen this kind of
 * arithmetic to 32 bits when left to themselves, which costs the denoiser several times its speed. */

#if !defined(WORD_OP) && (defined(__SSE2__) || defined(_M_X64)) /* every x86-64 has SSE2 */
#include <emmintrin.h>
typedef __m128i Words;
#define WORD_OP(name) _mm_##name
static inline Words size_of(Words a) { return _mm_max_epi16(a, _mm_sub_epi16(_mm_setzero_si128(), a)); }
static inline Words times(Words value, Words share)
{
    const Words high = _mm_mulhi_epi16(value, share), low = _mm_srli_epi16(_mm_mullo_epi16(value, share), 14);
    return _mm_add_epi16(_mm_add_epi16(high, high), _mm_avg_epu16(low, _mm_setzero_si128()));
}
#elif defined(WORD_OP) /* wider x86: the includer gives the type Words and the intrinsics' names */
#define size_of WORD_OP(abs_epi16)
#define times WORD_OP(mulhrs_epi16)
#endif

#if defined(WORD_OP)
#define all(value) WORD_OP(set1_epi16)((int16_t)(value))
#define plus WORD_OP(add_epi16)
#define minus WORD_OP(sub_epi16)
#define product WORD_OP(mullo_epi16)
#define mean_of WORD_OP(avg_epu16)
#define least WORD_OP(min_epi16)
#define most WORD_OP(max_epi16)
#define excess WORD_OP(subs_epu16)
#define half_of(words) WORD_OP(srli_epi16)(words, 1)

#elif defined(__ARM_NEON)
#include <arm_neon.h>
typedef int16x8_t Words;
#define UNSIGNED(operation, a, b) \
    vreinterpretq_s16_u16(operation(vreinterpretq_u16_s16(a), vreinterpretq_u16_s16(b)))
#define all(value) vdupq_n_s16((int16_t)(value))
#define plus vaddq_s16
#define minus vsubq_s16
#define product vmulq_s16
#define times vqrdmulhq_s16
#define mean_of(a, b) UNSIGNED(vrhaddq_u16, a, b)
#define size_of vabsq_s16
#define least vminq_s16
#define most vmaxq_s16
#define excess(a, b) UNSIGNED(vqsubq_u16, a, b)
#define half_of(words) vshrq_n_s16(words, 1)

#else /* one at a time, which also says what each operation means */
typedef int16_t Words;
static inline Words all(int value) { return (Words)value; }
static inline Words plus(Words a, Words b) { return (Words)(a + b); }
static inline Words minus(Words a, Words b) { return (Words)(a - b); }
static inline Words product(Words a, Words b) { return (Words)(a * b); }
static inline Words times(Words value, Words share) { return (Words)(((value * share >> 14) + 1) >> 1); }
static inline Words mean_of(uint16_t a, uint16_t b) { return (Words)((a + b + 1) >> 1); }
static inline Words size_of(Words a) { return (Words)(a < 0 ? -a : a); }
static inline Words least(Words a, Words b) { return a < b ? a : b; }
static inline Words most(Words a, Words b) { return a > b ? a : b; }
static inline Words excess(uint16_t a, uint16_t b) { return (Words)(a > b ? a - b : 0); }
static inline Words half_of(Words a) { return (Words)(a >> 1); }
#endif

enum { WORDS = sizeof(Words) / sizeof(int16_t) };

/* Only for rows that have room for a whole vector past their end. */
#define EACH_WORDS(x, count) for (int x = 0; x < (count); x += WORDS)

static inline Words get(const int16_t *from)
{
    Words words;
    memcpy(&words, from, sizeof words);
    return words;
}

static inline void put(int16_t *to, Words words) { memcpy(to, &words, sizeof words); }
