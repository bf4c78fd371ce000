/* Local tone mapping: a grid of curves for luma, and colour that follows the gain. */

/* A row of tiles' slopes at every column of pixels, a segment after another. */
static void fill_between_tiles(const int16_t *slopes, const int32_t *before, const int32_t *right,
                               Tiles tiles, int width, int pitch, int16_t *out)
{
    EACH(k, CURVE_SEGMENTS)
        for (int start = 0, end = 0; start < width; start = end) {
            const int gap = before[start];
            end = gap == tiles.columns ? width : MIN(width, gap * tiles.width + (tiles.width + 1) / 2);
            const int32_t first = slopes[MAX(gap - 1, 0) * CURVE_SEGMENTS + k];
            const int32_t rise = slopes[MIN(gap, tiles.columns - 1) * CURVE_SEGMENTS + k] - first;
            int16_t *restrict row = out + k * pitch;
            for (int x = start; x < end; x++) row[x] = (int16_t)(first + (rise * right[x] >> 15));
        }
}

static int blend_curves(Plane plane, const int16_t *knots, const int16_t *slopes, Tiles tiles, Rescale depths,
                        Plane out)
{
    const int width = plane.width, pitch = (width + ROW_MULTIPLE - 1) & -ROW_MULTIPLE;
    const int size = CURVE_SEGMENTS * pitch, up = 16 - depths.bits, down = 16 - depths.out_bits;
    int32_t *before = calloc((size_t)3 * pitch + size, sizeof *before);
    if (!before) return 0;
    int32_t *right = before + pitch;
    int16_t *samples = (int16_t *)(right + pitch), *changes = samples + pitch;
    int16_t *upper = changes + pitch, *rises = upper + size;
    EACH(x, width) between_centres(x, tiles.width, tiles.columns, before + x, right + x);
    Vector starts[CURVE_SEGMENTS], lengths[CURVE_SEGMENTS], factors[CURVE_SEGMENTS];
    EACH(k, CURVE_SEGMENTS) {
        const int length = knots[k + 1] - knots[k];
        starts[k] = vec_splat(knots[k]), lengths[k] = vec_splat(length);
        factors[k] = vec_splat(32767 / length);
    }
    const uint16_t top = (uint16_t)((1 << depths.bits) - 1), widen = (uint16_t)(1 << up);
    int32_t filled = -1;
    EACH(y, plane.height) {
        int32_t above, weight;
        between_centres(y, tiles.height, tiles.rows, &above, &weight);
        if (above != filled) {
            const int rows[2] = {MAX(above - 1, 0), MIN(above, tiles.rows - 1)};
            EACH(i, 2)
                fill_between_tiles(slopes + (size_t)rows[i] * tiles.columns * CURVE_SEGMENTS, before, right,
                                   tiles, width, pitch, i ? rises : upper);
            EACH(i, size) rises[i] = (int16_t)(rises[i] - upper[i]);
            filled = above;
        }
        WITH_ROW(row, plane, y, EACH(x, width) samples[x] = (uint16_t)(MIN(row[x], top) * widen) >> 1);
        const char *ahead = row_near(plane, y + 1);
        EACH_VECTOR(x, width) {
            prefetch(ahead, x << plane.deep);
            const Vector sample = vec_load(samples + x);
            Vector change = vec_splat(0);
            EACH(k, CURVE_SEGMENTS) {
                const Vector rise = vec_mul_q15(vec_load(rises + k * pitch + x), vec_splat(weight));
                const Vector slope = vec_add(vec_load(upper + k * pitch + x), rise);
                const Vector along = vec_min(vec_sub_saturated(sample, starts[k]), lengths[k]);
                change = vec_add(change, vec_mul_q15(slope, vec_mul_low(along, factors[k])));
            }
            vec_store(changes + x, change);
        }
        WITH_ROW(row, plane, y, WITH_ROW(result, out, y, EACH(x, width) {
                     const int32_t sum = (uint16_t)(MIN(row[x], top) * widen) + 2 * changes[x];
                     const int32_t value = (sum + (1 << down >> 1)) >> down, raised = MAX(value, depths.low);
                     result[x] = MIN(raised, depths.high);
                 }));
    }
    free(before);
    return 1;
}

/* How far the brightest of R, G and B lies above luma. */
static inline float chroma_peak(float cb, float cr, ChromaTerms terms)
{
    return largest_of(cr * terms.red_cr, cb * terms.green_cb + cr * terms.green_cr, cb * terms.blue_cb);
}

static inline void luma_levels(const int32_t *restrict sums, int width, float black, float unit,
                               float *restrict out)
{
    EACH(x, width) {
        const float level = (sums[x] * 0.25f - black) * unit, raised = MAX(level, 0.0f);
        out[x] = MIN(raised, 1.0f);
    }
}

static int follow_luma(const Plane *planes, Plane after, const float *gains, int length, ChromaTerms terms,
                       const Plane *out)
{
    const int pitch = pitch_for(planes[0]), width = planes[1].width;
    int32_t *columns = malloc((size_t)2 * pitch * sizeof *columns);
    float *rows = new_rows(planes[0], 5);
    for (int y = 0; columns && rows && y < planes[1].height; y++) {
        int32_t *sums = columns + pitch;
        float *restrict old = rows, *restrict new = rows + pitch, *restrict gain = rows + 2 * pitch;
        float *restrict blue = rows + 3 * pitch, *restrict red = rows + 4 * pitch;
        sum_luma(after, planes[1], y, columns, sums);
        luma_levels(sums, width, terms.new_black, terms.new_unit, new);
        sum_luma(planes[0], planes[1], y, columns, sums);
        luma_levels(sums, width, terms.black, terms.unit, old);
        if (gains) {
            EACH(x, width) columns[x] = MIN(sums[x] >> 2, length - 1);
            EACH(x, width) gain[x] = gains[columns[x]];
        } else
            EACH(x, width) gain[x] = (new[x] + terms.offset) / (old[x] + terms.offset);
        WITH_ROW(row, planes[1], y, EACH(x, width) blue[x] = (row[x] - terms.zero) * terms.chroma_unit);
        WITH_ROW(row, planes[2], y, EACH(x, width) red[x] = (row[x] - terms.zero) * terms.chroma_unit);
        EACH(x, width) {
            const float cb = (blue[x] - terms.cast_cb) * gain[x], cr = (red[x] - terms.cast_cr) * gain[x];
            const float reached = old[x] + chroma_peak(blue[x], red[x], terms);
            const float room = MAX(reached, terms.ceiling) - new[x], peak = chroma_peak(cb, cr, terms);
            const float scale = room / MAX(peak, room) * terms.new_span;
            blue[x] = cb * scale + terms.new_zero, red[x] = cr * scale + terms.new_zero;
        }
        store_floats(blue, out[0], y, terms.limits);
        store_floats(red, out[1], y, terms.limits);
    }
    const int had_memory = columns && rows;
    free(columns);
    free(rows);
    return had_memory;
}
