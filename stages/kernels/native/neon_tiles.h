/* `blend_tiles` for NEON. One load fetches a pixel's values from all four tiles around it, and both blends
 * are done in 16-bit lanes, so no table is rebuilt for each row. Values are kept less 32768, since NEON has
 * the high half of a product only for signed lanes. */

typedef struct {
    int16_t upper_left, upper_right, lower_left, lower_right;
} Corners;

enum { CORNERS_PER_GAP = LEVELS + 1, CENTRE = 32768 };

/* For each gap between tile centres, an entry for each bin, and the last one again. */
static void fill_corners(const uint16_t *tables, Tiles tiles, int row, Corners *restrict out)
{
    for (int gap = 0; gap <= tiles.columns; gap++, out += CORNERS_PER_GAP) {
        const uint16_t *around[4];
        EACH(i, 4) around[i] = table_at(tables, tiles, row - 1 + i / 2, gap - 1 + i % 2);
        EACH(bin, LEVELS)
            out[bin] = (Corners){around[0][bin] - CENTRE, around[1][bin] - CENTRE, around[2][bin] - CENTRE,
                                 around[3][bin] - CENTRE};
        out[LEVELS] = out[LEVELS - 1];
    }
}

/* The upper pairs of two pixels, then their lower pairs. */
static inline int64x2_t two_pixels(const Corners *first, const Corners *second)
{
    const int32x2_t a = vreinterpret_s32_s16(vld1_s16((const int16_t *)first));
    const int32x2_t b = vreinterpret_s32_s16(vld1_s16((const int16_t *)second));
    return vreinterpretq_s64_s32(vzip1q_s32(vcombine_s32(a, vdup_n_s32(0)), vcombine_s32(b, vdup_n_s32(0))));
}

/* The left and right values of four pixels, blended down as `blend_tables` does. Bins are `step` bytes apart.
 */
static inline Vector four_pixels(const Corners *table, const uint8_t *bins, int step, Vector down)
{
    const int64x2_t first = two_pixels(table + bins[0], table + bins[step]);
    const int64x2_t second = two_pixels(table + bins[2 * step], table + bins[3 * step]);
    const Vector upper = vreinterpretq_s16_s64(vzip1q_s64(first, second));
    const Vector lower = vreinterpretq_s16_s64(vzip2q_s64(first, second));
    return vec_add(vec_sub(upper, vqdmulhq_s16(upper, down)), vqdmulhq_s16(lower, down));
}

/* from + floor((to - from) * share / 32768) */
static inline Vector between(Vector from, Vector to, Vector share)
{
    int32x4_t low = vshll_n_s16(vget_low_s16(from), 15), high = vshll_high_n_s16(from, 15);
    low = vmlal_s16(low, vget_low_s16(to), vget_low_s16(share));
    low = vmlsl_s16(low, vget_low_s16(from), vget_low_s16(share));
    high = vmlsl_high_s16(vmlal_high_s16(high, to, share), from, share);
    return vshrn_high_n_s32(vshrn_n_s32(low, 15), high, 15);
}

static inline Vector eight_pixels(const Corners *table, const uint8_t *bins, int step, Vector down,
                                  Vector right)
{
    const Vector first = four_pixels(table, bins, step, down);
    const Vector second = four_pixels(table, bins + 4 * step, step, down);
    return between(vuzp1q_s16(first, second), vuzp2q_s16(first, second), right);
}

static inline void store_rounded(uint16_t *to, Vector centred, int shift)
{
    const uint16x8_t values = veorq_u16(vreinterpretq_u16_s16(centred), vdupq_n_u16(CENTRE));
    vst1q_u16(to, vrshlq_u16(values, vdupq_n_s16((int16_t)-shift)));
}

/* Scratch rows, each with room for a vector past its end. */
typedef struct {
    int32_t *positions; /* of a deep plane's samples */
    uint8_t *bytes;     /* or the samples themselves */
    int16_t *right;     /* the right tile's 15-bit weight */
    uint16_t *values;
} BlendRows;

/* Columns start..end, which lie in one gap. It writes whole vectors. */
static inline void blend_span(const Corners *table, BlendRows rows, int deep, ptrdiff_t start, ptrdiff_t end,
                              Vector down, int shift)
{
    if (!deep) {
        for (ptrdiff_t x = start; x < end; x += LANES)
            store_rounded(rows.values + x,
                          eight_pixels(table, rows.bytes + x, 1, down, vec_load(rows.right + x)), shift);
        return;
    }
    for (ptrdiff_t x = start; x < end; x += LANES) {
        const uint8_t *position = (const uint8_t *)(rows.positions + x); /* a fraction, a bin and two zeros */
        const Vector right = vec_load(rows.right + x);
        const Vector own = eight_pixels(table, position + 1, sizeof(int32_t), down, right);
        const Vector next = eight_pixels(table + 1, position + 1, sizeof(int32_t), down, right);
        const Vector fraction = vreinterpretq_s16_u16(vshll_n_u8(vld4_u8(position).val[0], 7));
        store_rounded(rows.values + x, between(own, next, fraction), shift);
    }
}

static int blend_tiles(Plane plane, const uint16_t *tables, Plane out, uint32_t per_bin, Tiles tiles,
                       int shift, Strip strip)
{
    const int width = plane.width, pitch = width + LANES, entries = (tiles.columns + 1) * CORNERS_PER_GAP;
    Corners *corners = calloc((size_t)entries + pitch, sizeof *corners);
    if (!corners) return 0;
    int32_t *positions = (int32_t *)(corners + entries), filled = -1;
    int16_t *weights = (int16_t *)(positions + pitch);
    const BlendRows rows = {positions, (uint8_t *)positions, weights, (uint16_t *)weights + pitch};
    EACH(x, width) {
        int32_t gap, right;
        between_centres(x, tiles.width, tiles.columns, &gap, &right);
        weights[x] = (int16_t)right;
    }
    EACH_ROW(y, strip) {
        int32_t above, down;
        between_centres(y, tiles.height, tiles.rows, &above, &down);
        if (above != filled) fill_corners(tables, tiles, above, corners);
        filled = above;
        if (plane.deep) load_positions(plane, y, 0, width, per_bin, LEVELS, rows.positions);
        else memcpy(rows.bytes, row_of(plane, y), width);
        for (int gap = 0, start = 0, end; start < width; gap++, start = end) {
            end = gap == tiles.columns ? width : MIN(width, gap * tiles.width + (tiles.width + 1) / 2);
            blend_span(corners + gap * CORNERS_PER_GAP, rows, plane.deep, start, end, vec_splat(down), shift);
        }
        WITH_ROW(row, out, y, EACH(x, width) row[x] = rows.values[x]);
    }
    free(corners);
    return 1;
}
