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

static int blend_curves(Plane plane, const Curve *first, const int16_t *knots, const int16_t *slopes,
                        Tiles tiles, Rescale depths, Plane out, Strip strip)
{
    const int width = plane.width, pitch = (width + ROW_MULTIPLE - 1) & -ROW_MULTIPLE;
    const int size = CURVE_SEGMENTS * pitch, up = 16 - depths.bits, down = 16 - depths.out_bits;
    int32_t *before = calloc((size_t)4 * pitch + size, sizeof *before);
    Mapper mapper = {0};
    if (!before || (first && !open_mapper(&mapper, *first, plane, 1))) {
        free(before);
        return 0;
    }
    int32_t *right = before + pitch;
    int16_t *samples = (int16_t *)(right + pitch), *changes = samples + pitch;
    int16_t *upper = changes + pitch, *rises = upper + size;
    /* With a first curve, each row passes through one scratch row. */
    const Plane input = first ? (Plane){(char *)(rises + size), 0, width, plane.height, 1} : plane;
    EACH(x, width) between_centres(x, tiles.width, tiles.columns, before + x, right + x);
    Vector starts[CURVE_SEGMENTS], lengths[CURVE_SEGMENTS], factors[CURVE_SEGMENTS];
    EACH(k, CURVE_SEGMENTS) {
        const int length = knots[k + 1] - knots[k];
        starts[k] = vec_splat(knots[k]), lengths[k] = vec_splat(length);
        factors[k] = vec_splat(32767 / length);
    }
    const uint16_t top = (uint16_t)((1 << depths.bits) - 1), widen = (uint16_t)(1 << up);
    const int32_t low = depths.low, high = depths.high;
    int32_t filled = -1;
    EACH_ROW(y, strip) {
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
        if (first) map_row(&mapper, plane, input, y);
        WITH_ROW(row, input, y, EACH(x, width) samples[x] = (uint16_t)(MIN(row[x], top) * widen) >> 1);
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
        WITH_ROW(row, input, y,
                 WITH_ROW(
                     result, out, y, EACH(x, width) {
                         const int32_t sum = (uint16_t)(MIN(row[x], top) * widen) + 2 * changes[x];
                         const int32_t value = (sum + (1 << down >> 1)) >> down, raised = MAX(value, low);
                         result[x] = MIN(raised, high);
                     }));
    }
    free(mapper.memory);
    free(before);
    return 1;
}

/* How far the brightest of R, G and B lies above luma. */
static inline float chroma_peak(float cb, float cr, const ChromaTerms *terms)
{
    return largest_of(cr * terms->red_cr, cb * terms->green_cb + cr * terms->green_cr, cb * terms->blue_cb);
}

static inline float luma_level(int32_t sum, float black, float unit)
{
    const float level = (sum * 0.25f - black) * unit, raised = MAX(level, 0.0f);
    return MIN(raised, 1.0f);
}

/* As `sum_luma`. With halved chroma, each pair of samples is read as one word, which needs no shuffles. */
static inline void sum_luma_by_pairs(Plane luma, Plane chroma, int y, int32_t *columns, int32_t *restrict out)
{
    if (luma.width != 2 * chroma.width || luma.height != 2 * chroma.height) {
        sum_luma(luma, chroma, y, columns, out);
        return;
    }
    const char *upper = row_of(luma, 2 * y), *lower = row_of(luma, 2 * y + 1);
#define SUM_PAIRS(Pair, bits)                                                   \
    EACH(x, chroma.width) {                                                     \
        Pair a, b;                                                              \
        memcpy(&a, upper + x * sizeof a, sizeof a);                             \
        memcpy(&b, lower + x * sizeof b, sizeof b);                             \
        const Pair first = (1 << bits) - 1;                                     \
        out[x] = (Pair)((a & first) + (a >> bits) + (b & first) + (b >> bits)); \
    }
    if (luma.deep) SUM_PAIRS(uint32_t, 16)
    else SUM_PAIRS(uint16_t, 8)
}

static inline void prefetch_row(Plane plane, int y, int from, int count)
{
    for (int at = from << plane.deep; at < (from + count) << plane.deep; at += 64)
        prefetch(row_near(plane, y), at);
}

static int follow_luma(const Plane *planes, Plane after, const float *gains, int length, ChromaTerms terms,
                       const Plane *out, Strip strip)
{
    enum { CHUNK = 64 };
    const int pitch = pitch_for(planes[0]), width = planes[1].width;
    const int down = planes[1].height != planes[0].height, across = width != planes[0].width;
    int32_t *columns = malloc((size_t)3 * pitch * sizeof *columns);
    float *restrict gain = new_rows(planes[0], 1);
    const Strip rows = strip_within(planes[1], planes[0], strip);
    for (int y = rows.top; columns && gain && y < rows.bottom; y++) {
        int32_t *restrict sums = columns + pitch, *restrict new_sums = columns + 2 * pitch;
        sum_luma_by_pairs(planes[0], planes[1], y, columns, sums);
        sum_luma_by_pairs(after, planes[1], y, columns, new_sums);
        if (gains) {
            EACH(x, width) columns[x] = MIN(sums[x] >> 2, length - 1);
            EACH(x, width) gain[x] = gains[columns[x]];
        } else
            EACH(x, width) gain[x] = 1 / (luma_level(sums[x], terms.black, terms.unit) + terms.offset);
        for (int start = 0; start < width; start += CHUNK) {
            const int count = MIN(CHUNK, width - start);
            const int32_t *restrict old_sum = sums + start, *restrict new_sum = new_sums + start;
            const float *restrict own_gain = gain + start;
            float blue[CHUNK], red[CHUNK];
            EACH(i, 2) {
                prefetch_row(planes[0], ((y + 1) << down) + i, start << across, CHUNK << across);
                prefetch_row(after, ((y + 1) << down) + i, start << across, CHUNK << across);
                prefetch_row(planes[1 + i], y + 1, start, CHUNK);
                float *restrict chroma = i ? red : blue;
                WITH_ROW(row, planes[1 + i], y, row += start;
                         EACH(x, count) chroma[x] = (row[x] - terms.zero) * terms.chroma_unit);
            }
            EACH(x, count) {
                const float old = luma_level(old_sum[x], terms.black, terms.unit);
                const float new = luma_level(new_sum[x], terms.new_black, terms.new_unit);
                const float factor = own_gain[x] * (terms.gain_share + terms.gain_per_luma * new);
                const float cb = (blue[x] - terms.cast_cb) * factor, cr = (red[x] - terms.cast_cr) * factor;
                const float reached = old + chroma_peak(blue[x], red[x], &terms);
                const float room = larger_of(reached, terms.ceiling) - new,
                            peak = chroma_peak(cb, cr, &terms);
                const float scale = room / MAX(peak, room) * terms.new_span;
                blue[x] = cb * scale + terms.new_zero, red[x] = cr * scale + terms.new_zero;
            }
            EACH(i, 2) {
                const float *restrict chroma = i ? red : blue;
                WITH_ROW(row, out[i], y, row += start;
                         EACH(x, count) row[x] = rounded(chroma[x], &terms.limits));
            }
        }
    }
    const int had_memory = columns && gain;
    free(columns);
    free(gain);
    return had_memory;
}
