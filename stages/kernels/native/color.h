/* Arithmetic across planes. The order of the float operations is part of the result. */

/* MSVC vectorises no loop that passes a struct by value, or that gives a struct's member to MIN or MAX. */
static inline float smaller_of(float a, float b) { return MIN(a, b); }
static inline float larger_of(float a, float b) { return MAX(a, b); }

static inline int32_t rounded(float value, const Limits *limits)
{
    return (int32_t)smaller_of(larger_of(value + 0.5f, limits->low), limits->high);
}

static inline void store_floats(const float *restrict values, Plane plane, int y, Limits limits)
{
    WITH_ROW(row, plane, y, EACH(x, plane.width) row[x] = rounded(values[x], &limits));
}

/* Scratch rows of floats, each with room for the extra sample of an odd width. */
static inline int pitch_for(Plane plane) { return (plane.width + 17) & ~15; }
static inline float *new_rows(Plane plane, int count) { return calloc((size_t)count * pitch_for(plane), 4); }

/* Averages two rows, which may be the same one, down to `small`'s width. */
static inline void reduce(float *upper, const float *lower, int width, Plane small, float *restrict out)
{
    if (upper != lower)
        EACH(x, width) upper[x] = (upper[x] + lower[x]) * 0.5f;
    upper[width] = upper[width - 1];
    if (small.width == width) memcpy(out, upper, (size_t)width * sizeof *out);
    else
        EACH(x, small.width) out[x] = (upper[2 * x] + upper[2 * x + 1]) * 0.5f;
}

/* A 3x4 matrix applied to a trio row by row. Its chroma part is reused while the chroma row stays. */
typedef struct {
    const Plane *planes;
    const float *matrix;
    int pitch, chroma_y;
    float *parts, *small;
} Transform;

enum { TRANSFORM_ROWS = 6 };

static inline Transform transform_in(float *rows, const Plane *planes, const float *matrix)
{
    const int pitch = pitch_for(planes[0]);
    return (Transform){planes, matrix, pitch, -1, rows, rows + 3 * pitch};
}

static inline float largest_of(float a, float b, float c) { return larger_of(larger_of(a, b), c); }

/* Fills `parts` for row y: all three of them, or if `merged` only the first, with the largest. */
static void chroma_parts(Transform *transform, int y, int merged)
{
    const Plane *planes = transform->planes;
    const int chroma_y = planes[1].height == planes[0].height ? y : y / 2, count = planes[1].width;
    if (chroma_y == transform->chroma_y) return;
    transform->chroma_y = chroma_y;
    const int pitch = transform->pitch, halved = count != planes[0].width;
    float *results = halved ? transform->small : transform->parts, m[12];
    memcpy(m, transform->matrix, sizeof m);
#define PART(i) (b[x] * m[4 * (i) + 1] + c[x] * m[4 * (i) + 2] + m[4 * (i) + 3])
    WITH_ROW(b, planes[1], chroma_y, WITH_ROW(c, planes[2], chroma_y, {
                 if (merged)
                     EACH(x, count) results[x] = largest_of(PART(0), PART(1), PART(2));
                 else
                     EACH(i, 3)
                         EACH(x, count) results[i * pitch + x] = PART(i);
             }));
    for (int i = 0; halved && i < (merged ? 1 : 3); i++) {
        const float *restrict small = results + i * pitch;
        float *restrict part = transform->parts + i * pitch;
        EACH(x, count) part[2 * x] = part[2 * x + 1] = small[x];
    }
}

/* Runs the statement for each pixel x of row y, with the largest of the three results in `peak`.
 * From YUV all three take the same share of luma, so the largest can be chosen once per chroma sample. */
#define EACH_PEAK(transform, y, ...)                                                           \
    do {                                                                                       \
        const float red = (transform).matrix[0], green = (transform).matrix[4],                \
                    blue = (transform).matrix[8];                                              \
        const int merged = red == green && red == blue, gap = (transform).pitch;               \
        const Plane full = (transform).planes[0];                                              \
        chroma_parts(&(transform), y, merged);                                                 \
        const float *restrict part = (transform).parts;                                        \
        WITH_ROW(first, full, y, {                                                             \
            if (merged)                                                                        \
                EACH(x, full.width) {                                                          \
                    const float peak = first[x] * red + part[x];                               \
                    __VA_ARGS__;                                                               \
                }                                                                              \
            else                                                                               \
                EACH(x, full.width) {                                                          \
                    const float peak =                                                         \
                        largest_of(first[x] * red + part[x], first[x] * green + part[gap + x], \
                                   first[x] * blue + part[2 * gap + x]);                       \
                    __VA_ARGS__;                                                               \
                }                                                                              \
        });                                                                                    \
    } while (0)

/* Whether row y is the last that a row of `small` covers; if so, which row that is and whether it has two. */
static inline int completes(Plane small, Plane full, int y, int *small_y, int *paired)
{
    const int halved = small.height != full.height;
    *small_y = y >> halved;
    *paired = halved && y % 2;
    return !halved || y % 2 || y == full.height - 1;
}

static void affine(Plane plane, Plane out, const float *gains, float zero, float new_zero, Limits limits,
                   Strip strip)
{
    EACH_ROW(y, strip) {
        const float gain = gains[y];
        WITH_ROW(row, plane, y, WITH_ROW(result, out, y, {
                     EACH(x, plane.width) result[x] = rounded((row[x] - zero) * gain + new_zero, &limits);
                 }));
    }
}

#define CROSSFADE(type)                                                                              \
    EACH_ROW(y, strip) {                                                                             \
        const type *restrict from = row_of(first, y), *restrict to = row_of(second, y);              \
        const uint8_t *restrict share = row_of(weights, y);                                          \
        type *restrict result = row_of(out, y);                                                      \
        EACH(x, out.width) result[x] = (from[x] * (255u - share[x]) + to[x] * share[x] + 127) / 255; \
    }

static void crossfade(Plane first, Plane second, Plane weights, Plane out, Strip strip)
{
    if (out.deep) CROSSFADE(uint16_t)
    else CROSSFADE(uint8_t)
}

static int mix(const Plane *planes, const float *matrix, const Limits *limits, const Plane *out, Strip strip)
{
    float *rows = new_rows(planes[0], TRANSFORM_ROWS + 7);
    if (!rows) return 0;
    Transform transform = transform_in(rows, planes, matrix);
    const int pitch = transform.pitch;
    float *results = rows + TRANSFORM_ROWS * pitch, *small = results + 6 * pitch;
    EACH_ROW(y, strip) {
        float *now = results + y % 2 * 3 * pitch;
        chroma_parts(&transform, y, 0);
        EACH(i, 3) {
            const float *restrict part = transform.parts + i * pitch, factor = matrix[4 * i];
            float *restrict result = now + i * pitch;
            WITH_ROW(first, planes[0], y, EACH(x, planes[0].width) result[x] = first[x] * factor + part[x]);
        }
        EACH(i, 3) {
            int small_y, paired;
            float *result = now + i * pitch;
            if (!completes(out[i], planes[0], y, &small_y, &paired)) continue;
            reduce(paired ? results + i * pitch : result, result, planes[0].width, out[i], small);
            store_floats(small, out[i], small_y, limits[i]);
        }
    }
    free(rows);
    return 1;
}

static int intensity(const Plane *planes, const float *matrix, Plane out, float white, Strip strip)
{
    float *rows = new_rows(out, TRANSFORM_ROWS);
    if (!rows) return 0;
    Transform transform = transform_in(rows, planes, matrix);
    EACH_ROW(y, strip) {
        uint16_t *restrict row = row_of(out, y);
        EACH_PEAK(transform, y, row[x] = (uint16_t)rounded(peak * white, &(Limits){0, white}));
    }
    free(rows);
    return 1;
}

static inline void scale_row(Plane plane, int y, const float *restrict gains, RatioTerms terms, Plane out)
{
    WITH_ROW(row, plane, y,
             WITH_ROW(
                 result, out, y, EACH(x, plane.width) {
                     result[x] = rounded((row[x] - terms.zero) * terms.factor * gains[x] + terms.new_zero,
                                         &terms.limits);
                 }));
}

static int scale_ratio(const Plane *planes, const float *to_rgb, Plane before, Plane after,
                       const RatioTerms *terms, const Plane *out, float unit, Strip strip)
{
    float *rows = new_rows(before, TRANSFORM_ROWS + 3);
    if (!rows) return 0;
    Transform transform = transform_in(rows, planes, to_rgb);
    const int pitch = transform.pitch;
    float *gain_rows = rows + TRANSFORM_ROWS * pitch, *small = gain_rows + 2 * pitch;
    EACH_ROW(y, strip) {
        const uint16_t *restrict old = row_of(before, y), *restrict new = row_of(after, y);
        float *gains = gain_rows + y % 2 * pitch;
        EACH_PEAK(transform, y, {
            const float wanted = new[x] * unit, present = old[x], at_white = wanted *peak;
            gains[x] = present > 0 ? wanted / MAX(present, at_white) : 0;
        });
        scale_row(planes[0], y, gains, terms[0], out[0]);
        int small_y, paired;
        if (!completes(planes[1], before, y, &small_y, &paired)) continue;
        reduce(paired ? gain_rows : gains, gains, before.width, planes[1], small);
        for (int i = 1; i < 3; i++) scale_row(planes[i], small_y, small, terms[i], out[i]);
    }
    free(rows);
    return 1;
}

/* The sum of four luma samples for each chroma sample; where there are fewer, they repeat. */
static inline void sum_luma(Plane luma, Plane chroma, int y, int32_t *restrict columns, int32_t *restrict out)
{
    const int halved = chroma.height != luma.height, width = luma.width;
    WITH_ROW(upper, luma, y << halved, WITH_ROW(lower, luma, MIN((y << halved) + halved, luma.height - 1), {
                 if (chroma.width == width)
                     EACH(x, width) out[x] = 2 * (upper[x] + lower[x]);
                 else
                     EACH(x, width) columns[x] = upper[x] + lower[x];
             }));
    if (chroma.width == width) return;
    columns[width] = columns[width - 1];
    EACH(x, chroma.width) out[x] = columns[2 * x] + columns[2 * x + 1];
}

static int recolor(const Plane *planes, const float *matrix, const float *gains, int length, const Plane *out,
                   float zero, Limits limits, Strip strip)
{
    const int pitch = pitch_for(planes[0]), width = planes[1].width;
    int32_t *columns = malloc((size_t)2 * pitch * sizeof *columns);
    float *restrict gain = new_rows(planes[1], 1);
    const Strip rows = strip_within(planes[1], planes[0], strip);
    for (int y = rows.top; columns && gain && y < rows.bottom; y++) {
        int32_t *restrict sums = columns + pitch;
        sum_luma(planes[0], planes[1], y, columns, sums);
        EACH(x, width) columns[x] = MIN(sums[x] >> 2, length - 1);
        for (int start = 0; start < width; start += 16) {
            const int next = planes[1].height == planes[0].height ? y + 1 : 2 * y + 2;
            EACH(i, 2) {
                prefetch(row_near(planes[0], next + i), 4 * start);
                prefetch(row_near(planes[1 + i], y), 2 * start);
            }
            for (int x = start; x < MIN(start + 16, width); x++) gain[x] = gains[columns[x]];
        }
        EACH(i, 2) {
            const float *row = matrix + 4 * i, of_luma = row[0], of_cb = row[1], of_cr = row[2],
                        offset = row[3];
            if (of_luma == 0 && row[2 - i] == 0) { /* a plain gain, as in most uses */
                const float factor = row[1 + i];
                WITH_ROW(own, planes[1 + i], y,
                         WITH_ROW(
                             result, out[i], y, EACH(x, width) {
                                 result[x] = rounded((own[x] * factor + offset) * gain[x] + zero, &limits);
                             }));
                continue;
            }
            WITH_ROW(cb, planes[1], y,
                     WITH_ROW(cr, planes[2], y,
                              WITH_ROW(
                                  result, out[i], y, EACH(x, width) {
                                      const float chroma = sums[x] * 0.25f * of_luma +
                                                           (cb[x] * of_cb + cr[x] * of_cr + offset);
                                      result[x] = rounded(chroma * gain[x] + zero, &limits);
                                  })));
        }
    }
    const int had_memory = columns && gain;
    free(columns);
    free(gain);
    return had_memory;
}
