/* What the module and the loops share. The twins in ../reference say what each kernel computes. */
#ifndef LUMALIFT_KERNELS_H
#define LUMALIFT_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#if defined(__MINGW32__) && !defined(__clang__)
/* GCC cannot align the stack for wide vectors on Windows (its bug 54412), so it gets the portable loops. */
#elif defined(__x86_64__) || defined(_M_X64) || defined(LUMALIFT_EMULATE_X86)
#define HAVE_X86_VARIANTS 1
#endif

/* No fused multiply-adds. setup.py says so to GCC and Clang; MSVC has no flag for it. */
#if defined(_MSC_VER) && !defined(__clang__)
#pragma fp_contract(off)
#endif

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "these loops assume little-endian words; the reference kernels will run instead"
#endif

enum { LEVELS = 256, BIN_BITS = 22, MAX_BINS = 1000, MAX_SCALES = 6, ROW_MULTIPLE = 32 };

typedef struct {
    char *data;
    ptrdiff_t stride; /* in bytes, possibly negative */
    int width, height;
    int deep; /* uint16 samples, not uint8 */
} Plane;

/* The rows that one call works on. `top` is a multiple of STRIP_MULTIPLE, and so is `bottom` unless it is
 * last. */
typedef struct {
    int top, bottom;
} Strip;

enum { STRIP_MULTIPLE = 4 };

/* A plane that a kernel updates in place. Other threads change the rows next to the strip meanwhile, so those
 * are read from `margins`: a copy of as many rows above the strip as below it. */
typedef struct {
    Plane plane, margins;
} Shared;

typedef struct {
    int rows, columns, width, height;
} Tiles;

/* An entry for each of LEVELS bins: an output value, shifted left by `shift`. */
typedef struct {
    const uint16_t *table;
    uint32_t per_bin;
    int shift;
} Curve;

typedef struct {
    float low, high;
} Limits;

typedef struct {
    float zero, factor, new_zero;
    Limits limits;
} RatioTerms;

enum { CURVE_SEGMENTS = 8, MAX_SLOPE = (1 << 14) - 1 };

typedef struct {
    int bits, out_bits, low, high;
} Rescale;

typedef struct {
    float black, unit, new_black, new_unit, zero, chroma_unit, new_zero, new_span, offset, cast_cb, cast_cr;
    float gain_share, gain_per_luma;
    float red_cr, green_cb, green_cr, blue_cb, ceiling;
    Limits limits;
} ChromaTerms;

enum { OPACITY, BOOST, LOCAL_MEAN, VEIL_GRIDS };

typedef struct {
    float unit, airlight, dark_room, bright_room, softness, faint, lift, strength;
} Veil;

typedef struct {
    float zero, factor, airlight, new_zero;
    Limits limits;
} VeilTerms;

typedef struct {
    int16_t dark, bright, dark_share, bright_share;
    int16_t shift_noise, shift_slope, change_noise, change_slope, lowest_weight;
} Thresholds;

typedef struct {
    int16_t still, moving;
} Slopes;

typedef struct {
    int bits, out_bits, low, high;
    int16_t strength;
} Depths;

enum { MATCH_BLOCK = 8, BLOCK_FINDINGS = 5, PHASES = 32, TAPS = 6, MAX_WARP_BLOCK = 64, MAX_MERGED = 9 };
enum { SAMPLE_BITS = 15, MOTION_REACH = 2, MERGING_REACH = 4 };

/* How many rows away a denoised sample still depends on the input. */
static inline int denoising_reach(int scales) { return MOTION_REACH + (1 << scales); }

/* A plane, and how many bits its values have. */
typedef struct {
    Plane plane;
    int bits;
} Samples;

typedef struct {
    int16_t x, y;
} Offset;

typedef struct {
    const Offset *offsets;
    int rows, columns, width, height; /* of the grid, then of a block */
} Field;

typedef struct {
    float by_block, by_coefficient, allowance;
} Rejection;

typedef struct {
    Rejection earlier, later;
    float variance_per_weight, least_variance, later_variance;
    float noise_at_zero, noise_slope, least_noise, most_noise, neighbours;
} MergeTerms;

enum { PATCH_SIDE = 16, PATCH_SCALES = 3, PATCH_SUMS = 4 + PATCH_SCALES };

/* value * factor + offset, after the value is brought within low..high. */
typedef struct {
    double low, high, factor, offset;
} Encoding;

typedef struct {
    float offset, darkest, brightest, tolerance, tolerance_share, black;
} LightTerms;

enum { LIGHT_FINDINGS = 8 };

typedef struct {
    double share, least;
} Damping;

/* Those that return int give 0 when memory ran out. */
typedef struct {
    int (*histogram)(Plane plane, const Plane *mask, uint32_t *out, int bins, uint32_t per_bin, Tiles tiles,
                     int step);
    int (*block_means)(Plane plane, float *out, int rows, int columns, int step, float zero, float factor);
    int (*compare_light)(const float *before, const float *after, int count, LightTerms terms, float *out);
    void (*patch_sums)(const int32_t *patches, int count, double *out);
    void (*tabulate)(const double *curve, int bins, double bin_width, Encoding encoding, void *out,
                     int length, int item_size);
    void (*lookup)(Plane plane, const void *table, int length, Plane out, Strip strip);
    int (*apply_curve)(Plane plane, Curve curve, Plane out, Strip strip);
    int (*blend_tiles)(Plane plane, const uint16_t *tables, Plane out, uint32_t per_bin, Tiles tiles,
                       int shift, Strip strip);
    int (*blend_curves)(Plane plane, const Curve *first, const int16_t *knots, const int16_t *slopes,
                        Tiles tiles, Rescale depths, Plane out, Strip strip);
    int (*follow_luma)(const Plane *planes, Plane after, const float *gains, int length, ChromaTerms terms,
                       const Plane *out, Strip strip);
    int (*rank_window)(Plane padded, float *out, int side, uint32_t per_bin, int limit, int first, int last,
                       Strip strip);
    void (*affine)(Plane plane, Plane out, const float *gains, float zero, float new_zero, Limits limits,
                   Strip strip);
    void (*crossfade)(Plane first, Plane second, Plane weights, Plane out, Strip strip);
    int (*mix)(const Plane *planes, const float *matrix, const Limits *limits, const Plane *out, Strip strip);
    int (*unveil)(const Plane *planes, const float *to_rgb, const float *grids, int grid_rows,
                  int grid_columns, Veil veil, const VeilTerms *terms, const Plane *out, Strip strip);
    int (*sharpen)(Plane plane, Plane out, float amount, float threshold, Strip strip);
    int (*intensity)(const Plane *planes, const float *matrix, Plane out, float white, Strip strip);
    int (*scale_ratio)(const Plane *planes, const float *to_rgb, Plane before, Plane after,
                       const RatioTerms *terms, const Plane *out, float unit, Strip strip);
    int (*recolor)(const Plane *planes, const float *matrix, const float *gains, int length, const Plane *out,
                   float zero, Limits limits, Strip strip);
    int (*denoise)(Plane plane, Shared state, Shared weights, const Plane *guide, Thresholds thresholds,
                   const Slopes *slopes, int scales, Depths depths, Plane out, Strip strip);
    void (*match_blocks)(Plane plane, Plane other, Field guesses, int steps, Offset *out, Strip strip);
    void (*compare_blocks)(Samples own, Samples other, Field field, const int16_t *taps, Damping damping,
                           double *out, Strip strip);
    void (*warp)(Samples from, Field field, const int16_t *taps, Plane out, Strip strip);
    int (*merge)(const Samples *frames, int count, const float *spectra, MergeTerms terms, Depths depths,
                 Plane state, Shared weights, Plane out, Strip strip);
} Kernels;

extern const Kernels portable_kernels;
#ifdef HAVE_X86_VARIANTS
extern const Kernels avx2_kernels, avx512_kernels;
#endif

#endif
