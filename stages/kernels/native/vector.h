/* A vector of 16-bit integers, as wide as the instruction set allows. Compilers widen this kind of
 * arithmetic to 32 bits when left to themselves, which costs the denoiser several times its speed.
 * The plain C at the end says what each operation does to a lane. */

#if !defined(INTRINSIC) && (defined(__SSE2__) || defined(_M_X64)) /* every x86-64 has SSE2 */
#include <emmintrin.h>
typedef __m128i Vector;
#define INTRINSIC(name) _mm_##name
static inline Vector vec_abs(Vector a) { return _mm_max_epi16(a, _mm_sub_epi16(_mm_setzero_si128(), a)); }
static inline Vector vec_mul_q15(Vector a, Vector b)
{
    const Vector high = _mm_mulhi_epi16(a, b), low = _mm_srli_epi16(_mm_mullo_epi16(a, b), 14);
    return _mm_add_epi16(_mm_add_epi16(high, high), _mm_avg_epu16(low, _mm_setzero_si128()));
}
#elif defined(INTRINSIC) /* wider x86: the includer gives the type Vector and the intrinsics' prefix */
static inline Vector vec_abs(Vector a) { return INTRINSIC(abs_epi16)(a); }
static inline Vector vec_mul_q15(Vector a, Vector b) { return INTRINSIC(mulhrs_epi16)(a, b); }
#endif

#if defined(INTRINSIC)
static inline Vector vec_splat(int value) { return INTRINSIC(set1_epi16)((int16_t)value); }
static inline Vector vec_add(Vector a, Vector b) { return INTRINSIC(add_epi16)(a, b); }
static inline Vector vec_sub(Vector a, Vector b) { return INTRINSIC(sub_epi16)(a, b); }
static inline Vector vec_mul_low(Vector a, Vector b) { return INTRINSIC(mullo_epi16)(a, b); }
static inline Vector vec_avg(Vector a, Vector b) { return INTRINSIC(avg_epu16)(a, b); }
static inline Vector vec_min(Vector a, Vector b) { return INTRINSIC(min_epi16)(a, b); }
static inline Vector vec_max(Vector a, Vector b) { return INTRINSIC(max_epi16)(a, b); }
static inline Vector vec_sub_saturated(Vector a, Vector b) { return INTRINSIC(subs_epu16)(a, b); }
static inline Vector vec_halve(Vector a) { return INTRINSIC(srli_epi16)(a, 1); }

#elif defined(__ARM_NEON)
#include <arm_neon.h>
typedef int16x8_t Vector;
#define UNSIGNED(operation, a, b) \
    vreinterpretq_s16_u16(operation(vreinterpretq_u16_s16(a), vreinterpretq_u16_s16(b)))
#define vec_splat(value) vdupq_n_s16((int16_t)(value))
#define vec_add vaddq_s16
#define vec_sub vsubq_s16
#define vec_mul_low vmulq_s16
#define vec_mul_q15 vqrdmulhq_s16
#define vec_avg(a, b) UNSIGNED(vrhaddq_u16, a, b)
#define vec_abs vabsq_s16
#define vec_min vminq_s16
#define vec_max vmaxq_s16
#define vec_sub_saturated(a, b) UNSIGNED(vqsubq_u16, a, b)
#define vec_halve(lanes) vshrq_n_s16(lanes, 1)

#else /* one lane at a time */
typedef int16_t Vector;
static inline Vector vec_splat(int value) { return (Vector)value; }
static inline Vector vec_add(Vector a, Vector b) { return (Vector)(a + b); }
static inline Vector vec_sub(Vector a, Vector b) { return (Vector)(a - b); }
static inline Vector vec_mul_low(Vector a, Vector b) { return (Vector)(a * b); }
/* The rounded product, where 32768 would stand for 1. */
static inline Vector vec_mul_q15(Vector a, Vector b) { return (Vector)(((a * b >> 14) + 1) >> 1); }
static inline Vector vec_avg(uint16_t a, uint16_t b) { return (Vector)((a + b + 1) >> 1); }
static inline Vector vec_abs(Vector a) { return (Vector)(a < 0 ? -a : a); }
static inline Vector vec_min(Vector a, Vector b) { return a < b ? a : b; }
static inline Vector vec_max(Vector a, Vector b) { return a > b ? a : b; }
static inline Vector vec_sub_saturated(uint16_t a, uint16_t b) { return (Vector)(a > b ? a - b : 0); }
static inline Vector vec_halve(Vector a) { return (Vector)(a >> 1); }
#endif

enum { LANES = sizeof(Vector) / sizeof(int16_t) };

/* Only for rows that have room for a whole vector past their end. */
#define EACH_VECTOR(x, count) for (int x = 0; x < (count); x += LANES)

#if defined(__ARM_NEON) && !defined(INTRINSIC) /* after memcpy, GCC works each address out anew */
#define vec_load vld1q_s16
#define vec_store vst1q_s16
#define vec_distance vabdq_s16
#else
static inline Vector vec_load(const int16_t *from)
{
    Vector lanes;
    memcpy(&lanes, from, sizeof lanes);
    return lanes;
}

static inline void vec_store(int16_t *to, Vector lanes) { memcpy(to, &lanes, sizeof lanes); }

/* Between values that are not negative. */
static inline Vector vec_distance(Vector a, Vector b) { return vec_abs(vec_sub(a, b)); }
#endif
