/* Arithmetic across planes. The order of the float operations is part of the result. */

static inline void load_floats(Plane plane, int y, float *restrict out)
{
    WITH_ROW(row, plane, y, EACH(x, plane.width) out[x] = row[x]);
}

static inline void store_floats(const float *restrict values, Plane plane, int y, Limits limits)
{
    WITH_ROW(row, plane, y, EACH(x, plane.width) {
        float value = values[x] + 0.5f;
        value = MAX(value, limits.low);
        row[x] = (int32_t)MIN(value, limits.high);
    });
}

/* Scratch rows of floats, each with room for the extra sample of an odd width. */
static inline int pitch_for(Plane plane) { return (plane.width + 17) & ~15; }
static inline float *new_rows(Plane plane, int count) { return calloc((size_t)count * pitch_for(plane), 4); }

/* Averages two rows, which may be the same one, down to `small`'s width. */
static inline void reduce(float *upper, const float *lower, int width, Plane small, float *restrict out)
{
    if (upper != lower) EACH(x, width) upper[x] = (upper[x] + lower[x]) * 0.5f;
    upper[width] = upper[width - 1];
    if (small.width == width) memcpy(out, upper, (size_t)width * sizeof *out);
    else EACH(x, small.width) out[x] = (upper[2 * x] + upper[2 * x + 1]) * 0.5f;
}

/* A 3x4 matrix applied to a trio row by row. Its chroma part is reused while the chroma row stays. */
typedef struct {
    const Plane *planes;
    const float *matrix;
    int pitch, chroma_y;
    float *first, *chroma_part, *small;
} Transform;

enum { TRANSFORM_ROWS = 7 };

static inline Transform transform_in(float *rows, const Plane *planes, const float *matrix)
{
    const int pitch = pitch_for(planes[0]);
    return (Transform){planes, matrix, pitch, -1, rows, rows + pitch, rows + 4 * pitch};
}

static void transform_row(Transform *transform, int y)
{
    const Plane *planes = transform->planes;
    const int chroma_y = planes[1].height == planes[0].height ? y : y / 2, count = planes[1].width;
    load_floats(planes[0], y, transform->first);
    if (chroma_y == transform->chroma_y) return;
    transform->chroma_y = chroma_y;
    float *restrict b = transform->small, *restrict c = b + transform->pitch;
    load_floats(planes[1], chroma_y, b);
    load_floats(planes[2], chroma_y, c);
    EACH(i, 3) {
        const float *row = transform->matrix + 4 * i, of_b = row[1], of_c = row[2], offset = row[3];
        float *restrict part = transform->chroma_part + i * transform->pitch;
        if (count == planes[0].width) EACH(x, count) part[x] = b[x] * of_b + c[x] * of_c + offset;
        else EACH(x, count) part[2 * x] = part[2 * x + 1] = b[x] * of_b + c[x] * of_c + offset;
    }
}

/* Runs the statement for each pixel x of the current row, with the three results in red, green and blue. */
#define EACH_TRANSFORMED(transform, ...)                                                              \
    do {                                                                                              \
        const float *restrict first = (transform).first, *restrict part = (transform).chroma_part;    \
        const float *of = (transform).matrix, to_red = of[0], to_green = of[4], to_blue = of[8];      \
        const int gap = (transform).pitch, count = (transform).planes[0].width;                       \
        EACH(x, count) {                                                                              \
            const float red = first[x] * to_red + part[x], green = first[x] * to_green + part[gap + x]; \
            const float blue = first[x] * to_blue + part[2 * gap + x];                                \
            __VA_ARGS__;                                                                              \
        }                                                                                             \
    } while (0)

static inline float brightest_of(float red, float green, float blue)
{
    const float brighter = MAX(red, green);
    return MAX(brighter, blue);
}

/* Whether row y is the last that a row of `small` covers; if so, which row that is and whether it has two. */
static inline int completes(Plane small, Plane full, int y, int *small_y, int *paired)
{
    const int halved = small.height != full.height;
    *small_y = y >> halved;
    *paired = halved && y % 2;
    return !halved || y % 2 || y == full.height - 1;
}

static int affine(Plane plane, Plane out, const float *gains, float zero, float new_zero, Limits limits)
{
    float *values = new_rows(plane, 1);
    if (!values) return 0;
    EACH(y, plane.height) {
        const float gain = gains[y];
        WITH_ROW(row, plane, y, EACH(x, plane.width) values[x] = (row[x] - zero) * gain + new_zero);
        store_floats(values, out, y, limits);
    }
    free(values);
    return 1;
}

#define CROSSFADE(type)                                                                       \
    EACH(y, out.height) {                                                                     \
        const type *restrict from = row_of(first, y), *restrict to = row_of(second, y);       \
        const uint8_t *restrict share = row_of(weights, y);                                   \
        type *restrict result = row_of(out, y);                                               \
        EACH(x, out.width) result[x] = (from[x] * (255u - share[x]) + to[x] * share[x] + 127) / 255; \
    }

static void crossfade(Plane first, Plane second, Plane weights, Plane out)
{
    if (out.deep) CROSSFADE(uint16_t)
    else CROSSFADE(uint8_t)
}

static int mix(const Plane *planes, const float *matrix, const Limits *limits, const Plane *out)
{
    float *rows = new_rows(planes[0], TRANSFORM_ROWS + 7);
    if (!rows) return 0;
    Transform transform = transform_in(rows, planes, matrix);
    const int pitch = transform.pitch;
    float *results = rows + TRANSFORM_ROWS * pitch, *small = results + 6 * pitch;
    EACH(y, planes[0].height) {
        float *now = results + y % 2 * 3 * pitch;
        transform_row(&transform, y);
        EACH(i, 3) {
            const float *restrict first = transform.first, *restrict part = transform.chroma_part + i * pitch;
            const float factor = matrix[4 * i];
            float *restrict result = now + i * pitch;
            EACH(x, planes[0].width) result[x] = first[x] * factor + part[x];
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

static int intensity(const Plane *planes, const float *to_rgb, Plane out, int brightest, float white)
{
    float *rows = new_rows(out, TRANSFORM_ROWS + 1);
    if (!rows) return 0;
    Transform transform = transform_in(rows, planes, to_rgb);
    float *restrict values = rows + TRANSFORM_ROWS * transform.pitch;
    const float third = white / 3;
    EACH(y, out.height) {
        transform_row(&transform, y);
        if (brightest) EACH_TRANSFORMED(transform, values[x] = brightest_of(red, green, blue) * white);
        else EACH_TRANSFORMED(transform, values[x] = (red + green + blue) * third);
        store_floats(values, out, y, (Limits){0, white});
    }
    free(rows);
    return 1;
}

static inline void scale_row(Plane plane, int y, const float *restrict gains, RatioTerms terms,
                             float *restrict values, Plane out)
{
    WITH_ROW(row, plane, y,
             EACH(x, plane.width) values[x] = (row[x] - terms.zero) * terms.factor * gains[x] + terms.new_zero);
    store_floats(values, out, y, terms.limits);
}

static int scale_ratio(const Plane *planes, const float *to_rgb, Plane before, Plane after,
                       const RatioTerms *terms, const Plane *out, float unit)
{
    float *rows = new_rows(before, TRANSFORM_ROWS + 4);
    if (!rows) return 0;
    Transform transform = transform_in(rows, planes, to_rgb);
    const int pitch = transform.pitch;
    float *gain_rows = rows + TRANSFORM_ROWS * pitch, *small = gain_rows + 2 * pitch, *values = small + pitch;
    EACH(y, before.height) {
        const uint16_t *restrict old = row_of(before, y), *restrict new = row_of(after, y);
        float *gains = gain_rows + y % 2 * pitch;
        transform_row(&transform, y);
        EACH_TRANSFORMED(transform, {
            const float wanted = new[x] * unit, present = MAX(old[x], 1);
            const float at_white = wanted * brightest_of(red, green, blue);
            const float gain = wanted / MAX(present, at_white);
            gains[x] = old[x] ? gain : 0;
        });
        scale_row(planes[0], y, gains, terms[0], values, out[0]);
        int small_y, paired;
        if (!completes(planes[1], before, y, &small_y, &paired)) continue;
        reduce(paired ? gain_rows : gains, gains, before.width, planes[1], small);
        for (int i = 1; i < 3; i++) scale_row(planes[i], small_y, small, terms[i], values, out[i]);
    }
    free(rows);
    return 1;
}

static int recolor(const Plane *planes, const float *matrix, const float *gains, int length, const Plane *out,
                   float zero, Limits limits)
{
    float *rows = new_rows(planes[0], 6);
    if (!rows) return 0;
    const int pitch = pitch_for(planes[0]), width = planes[1].width;
    const int halved = planes[1].height != planes[0].height;
    float *upper = rows, *lower = upper + pitch, *luma = lower + pitch, *gain = luma + pitch;
    float *cb = gain + pitch, *cr = cb + pitch;
    EACH(y, planes[1].height) {
        load_floats(planes[0], y << halved, upper);
        if (halved) load_floats(planes[0], MIN(2 * y + 1, planes[0].height - 1), lower);
        reduce(upper, halved ? lower : upper, planes[0].width, planes[1], luma);
        EACH(x, width) gain[x] = gains[MIN((int32_t)luma[x], length - 1)];
        load_floats(planes[1], y, cb);
        load_floats(planes[2], y, cr);
        EACH(i, 2) {
            const float *row = matrix + 4 * i, of_luma = row[0], of_cb = row[1], of_cr = row[2], offset = row[3];
            EACH(x, width) upper[x] = (luma[x] * of_luma + (cb[x] * of_cb + cr[x] * of_cr + offset)) * gain[x] + zero;
            store_floats(upper, out[i], y, limits);
        }
    }
    free(rows);
    return 1;
}
