/* Taking off haze, and sharpening. The order of the float operations is part of the result. */

/* The two cells of a grid that a pixel lies between, and how far it is from the first to the second. */
typedef struct {
    int first, second;
    float share;
} Between;

static inline Between between_cells(int pixel, int pixels, int cells)
{
    const float centred = (pixel + 0.5f) * ((float)cells / pixels) - 0.5f, position = MAX(centred, 0);
    const int first = MIN((int)position, cells - 1);
    return (Between){first, MIN(first + 1, cells - 1), position - first};
}

static void widen_cells(const float *restrict cells, int count, float *restrict out, int width)
{
    EACH(x, width) {
        const Between at = between_cells(x, width, count);
        out[x] = cells[at.first] + at.share * (cells[at.second] - cells[at.first]);
    }
}

static inline void unveil_row(Plane plane, int y, const float *restrict gains, const float *restrict veils,
                              VeilTerms terms, Plane out)
{
    WITH_ROW(row, plane, y,
             WITH_ROW(
                 result, out, y, EACH(x, plane.width) {
                     const float scaled = (row[x] - terms.zero) * terms.factor * gains[x];
                     result[x] = rounded(scaled - veils[x] * terms.airlight + terms.new_zero, &terms.limits);
                 }));
}

#define GRID_AT(grid) (upper[(grid) * gap + x] + down * (lower[(grid) * gap + x] - upper[(grid) * gap + x]))

/* Row y's gains, and the multiples of the airlight to take off after them. Luma's includes the boost. */
static void solve_row(Transform *transform, int y, const float *restrict upper, const float *restrict lower,
                      float down, Veil veil, float black, float *restrict gains, float *restrict veils,
                      float *restrict luma_veils)
{
    const float rounding = 0.25f / veil.softness, per_airlight = 1 / veil.airlight;
    EACH_PEAK(*transform, y, {
        const float luma = (first[x] - black) * veil.unit, wanted = GRID_AT(OPACITY);
        const float dark = -peak * veil.dark_room, bright = (1 - luma) * veil.bright_room;
        const float room = MIN(dark, bright), least = MIN(wanted, room), most = MAX(wanted, room);
        const float closeness = veil.softness - (most - least), bend = MAX(closeness, 0);
        const float softened = least - bend * bend * rounding, taken = MAX(softened, 0);
        const float transmission = 1 - taken, rest = luma - taken * veil.airlight;
        const float positive = MAX(rest, 0), scene = MIN(positive, transmission);
        const float gain = veil.strength * veil.lift / (transmission + (veil.lift - 1) * scene);

        const float to_white = transmission - scene, margin = 0.5f * MIN(scene, to_white);
        const float limit = smaller_of(margin, veil.faint), detail = luma - GRID_AT(LOCAL_MEAN);
        const float raised = MAX(detail, -limit), added = GRID_AT(BOOST) * MIN(raised, limit);
        gains[x] = gain + (1 - veil.strength);
        veils[x] = gain * taken;
        luma_veils[x] = gain * (taken - added * per_airlight);
    });
}

static int unveil(const Plane *planes, const float *to_rgb, const float *grids, int grid_rows,
                  int grid_columns, Veil veil, const VeilTerms *terms, const Plane *out, Strip strip)
{
    float *rows = new_rows(planes[0], TRANSFORM_ROWS + 6 + 2 * VEIL_GRIDS), negated[12];
    if (!rows) return 0;
    EACH(i, 12) negated[i] = -to_rgb[i]; /* so that the largest result is minus the dark channel */
    Transform transform = transform_in(rows, planes, negated);
    const int pitch = transform.pitch, width = planes[0].width;
    float *gain_rows = rows + TRANSFORM_ROWS * pitch, *veil_rows = gain_rows + 2 * pitch;
    float *spare = veil_rows + 2 * pitch, *wide = spare + 2 * pitch;
    /* A row of the grids stays in its slot while it turns from the lower of two into the upper. */
    float *slots[2] = {wide, wide + VEIL_GRIDS * pitch};
    int widened[2] = {-1, -1};
    EACH_ROW(y, strip) {
        const Between at = between_cells(y, planes[0].height, grid_rows);
        for (int row = at.first; row <= at.second; widened[row % 2] = row, row++)
            for (int grid = 0; widened[row % 2] != row && grid < VEIL_GRIDS; grid++)
                widen_cells(grids + ((size_t)grid * grid_rows + row) * grid_columns, grid_columns,
                            slots[row % 2] + grid * pitch, width);
        float *gains = gain_rows + y % 2 * pitch, *veils = veil_rows + y % 2 * pitch;
        solve_row(&transform, y, slots[at.first % 2], slots[at.second % 2], at.share, veil, terms[0].zero,
                  gains, veils, spare);
        unveil_row(planes[0], y, gains, spare, terms[0], out[0]);
        int small_y, paired;
        if (!completes(planes[1], planes[0], y, &small_y, &paired)) continue;
        reduce(paired ? gain_rows : gains, gains, width, planes[1], spare);
        reduce(paired ? veil_rows : veils, veils, width, planes[1], spare + pitch);
        for (int i = 1; i < 3; i++) unveil_row(planes[i], small_y, spare, spare + pitch, terms[i], out[i]);
    }
    free(rows);
    return 1;
}

enum { SHARPEN_REACH = 2 };

static inline void repeat_ends(int32_t *row, int width)
{
    EACH(i, SHARPEN_REACH) row[-1 - i] = row[0], row[width + i] = row[width - 1];
}

#define SHARPEN(type)                                                                                  \
    EACH_ROW(y, strip) {                                                                               \
        const type *restrict far_up = (const type *)row_near(plane, y - 2),                            \
                             *restrict up = (const type *)row_near(plane, y - 1),                      \
                             *restrict row = (const type *)row_near(plane, y),                         \
                             *restrict down = (const type *)row_near(plane, y + 1),                    \
                             *restrict far_down = (const type *)row_near(plane, y + 2);                \
        type *restrict result = row_of(out, y);                                                        \
        EACH(x, width) sums[x] = far_up[x] + far_down[x] + 4 * (up[x] + down[x]) + 6 * row[x];         \
        EACH(x, width) lows[x] = MIN(MIN(up[x], down[x]), row[x]);                                     \
        EACH(x, width) highs[x] = MAX(MAX(up[x], down[x]), row[x]);                                    \
        repeat_ends(sums, width), repeat_ends(lows, width), repeat_ends(highs, width);                 \
        EACH(x, width) {                                                                               \
            const int32_t blurred =                                                                    \
                sums[x - 2] + sums[x + 2] + 4 * (sums[x - 1] + sums[x + 1]) + 6 * sums[x];             \
            const float detail = (256 * row[x] - blurred) * (1.0f / 256);                              \
            const float raised = MAX(detail, -threshold), noise = MIN(raised, threshold);              \
            const int32_t low = MIN(lows[x - 1], lows[x + 1]), high = MAX(highs[x - 1], highs[x + 1]); \
            const Limits range = {(float)MIN(low, lows[x]), (float)MAX(high, highs[x])};               \
            result[x] = rounded(row[x] + amount * (detail - noise), &range);                           \
        }                                                                                              \
    }

static int sharpen(Plane plane, Plane out, float amount, float threshold, Strip strip)
{
    const int width = plane.width, pitch = width + 2 * SHARPEN_REACH;
    int32_t *rows = malloc((size_t)3 * pitch * sizeof *rows);
    if (!rows) return 0;
    int32_t *sums = rows + SHARPEN_REACH, *lows = sums + pitch, *highs = lows + pitch;
    if (plane.deep) SHARPEN(uint16_t)
    else SHARPEN(uint8_t)
    free(rows);
    return 1;
}
