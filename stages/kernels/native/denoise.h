/* The denoiser. Rows stream through the temporal step and each spatial scale, so the work stays in cache.
 * The twin's docstrings explain the steps and the constants. */

enum { MARGIN = 1 << (MAX_SCALES - 1), LONE_WEIGHT = 7 };
enum {
    ONE = 32767,
    DIFFERENCE_LIMIT = ONE / 25,
    EXTRA_NOISE = 13435,
    FULL_SHARE = 13107,
    KEEP_BELOW = 17039
};

typedef int16_t Sample;

/* The latest rows of a plane, with room to repeat the edge samples on both sides. */
typedef struct {
    Sample *data;
    int count, pitch, height;
} Ring;

static inline Sample *ring_row(Ring ring, int y)
{
    return ring.data + (size_t)(MAX(0, MIN(y, ring.height - 1)) % ring.count) * ring.pitch + MARGIN;
}

static inline void extend(Sample *row, int width, int reach)
{
    EACH(i, reach) row[-1 - i] = row[0], row[width + i] = row[width - 1];
}

static inline void load_samples(Plane plane, int y, int bits, Sample *restrict out)
{
    const uint16_t top = (uint16_t)((1 << bits) - 1), factor = (uint16_t)(1 << MAX(15 - bits, 0));
    const int width = plane.width;
    if (bits == 16) WITH_ROW(row, plane, y, EACH(x, width) out[x] = (Sample)(row[x] >> 1));
    else WITH_ROW(row, plane, y, EACH(x, width) out[x] = (Sample)(MIN(row[x], top) * factor));
}

static void difference_row(const Sample *restrict now, const Sample *restrict state, Thresholds thresholds,
                           int width, Sample *restrict out)
{
    const int span = thresholds.bright - thresholds.dark;
    const Vector rise = vec_splat(thresholds.bright_share - thresholds.dark_share);
    EACH_VECTOR(x, width) {
        const Vector before = vec_load(state + x);
        const Vector above = vec_min(vec_sub_saturated(before, vec_splat(thresholds.dark)), vec_splat(span));
        const Vector position = vec_mul_low(above, vec_splat(ONE / span));
        const Vector share = vec_add(vec_splat(thresholds.dark_share), vec_mul_q15(position, rise));
        const Vector scaled = vec_mul_q15(vec_sub(vec_load(now + x), before), share);
        const Vector capped = vec_min(scaled, vec_splat(DIFFERENCE_LIMIT));
        vec_store(out + x, vec_max(capped, vec_splat(-DIFFERENCE_LIMIT)));
    }
}

static inline Vector sum_of(Vector a, Vector b, Vector c, Vector d, Vector e)
{
    return vec_add(vec_add(vec_add(a, b), vec_add(c, d)), e);
}

static inline Vector sum_around(const Sample *at)
{
    return sum_of(vec_load(at - 2), vec_load(at - 1), vec_load(at), vec_load(at + 1), vec_load(at + 2));
}

static void sum_columns(Ring differences, int y, int width, Sample *restrict sums, Sample *restrict abs_sums)
{
    const Sample *rows[5];
    EACH(i, 5) rows[i] = ring_row(differences, y + i - MOTION_REACH);
    EACH_VECTOR(x, width) {
        const Vector a = vec_load(rows[0] + x), b = vec_load(rows[1] + x), c = vec_load(rows[2] + x);
        const Vector d = vec_load(rows[3] + x), e = vec_load(rows[4] + x);
        vec_store(sums + x, sum_of(a, b, c, d, e));
        vec_store(abs_sums + x, sum_of(vec_abs(a), vec_abs(b), vec_abs(c), vec_abs(d), vec_abs(e)));
    }
    extend(sums, width, MOTION_REACH);
    extend(abs_sums, width, MOTION_REACH);
}

typedef struct {
    Vector noise, rise, limit, slope;
} Ramp;

static inline Ramp ramp_from(Sample noise, Sample slope)
{
    const Vector rise = vec_mul_q15(vec_splat(noise), vec_splat(EXTRA_NOISE));
    return (Ramp){vec_splat(noise), rise, vec_splat(ONE / slope), vec_splat(slope)};
}

static inline Vector ramp(Ramp line, Vector sum, Vector last)
{
    const Vector threshold = vec_add(line.noise, vec_mul_q15(line.rise, last));
    return vec_mul_low(vec_min(vec_sub_saturated(sum, threshold), line.limit), line.slope);
}

static void average_row(const Sample *restrict now, const Sample *restrict sums,
                        const Sample *restrict abs_sums, const Sample *restrict differences,
                        const Sample *restrict floors, Thresholds thresholds, int width,
                        Sample *restrict state, Sample *restrict weights, Sample *restrict stillness,
                        Sample *restrict out)
{
    const Ramp shift = ramp_from(thresholds.shift_noise, thresholds.shift_slope);
    const Ramp change = ramp_from(thresholds.change_noise, thresholds.change_slope);
    EACH_VECTOR(x, width) {
        const Vector last = vec_load(weights + x), before = vec_load(state + x);
        const Vector lone = vec_mul_low(vec_abs(vec_load(differences + x)), vec_splat(LONE_WEIGHT));
        const Vector changed = vec_max(sum_around(abs_sums + x), lone);
        const Vector shifted = vec_abs(sum_around(sums + x));
        const Vector moved = vec_max(ramp(shift, shifted, last), ramp(change, changed, last));
        const Vector decay = vec_mul_q15(vec_mul_q15(last, last), vec_sub(vec_splat(ONE), vec_halve(last)));
        const Vector settled = vec_sub(last, decay);
        const Vector weight = vec_max(vec_max(moved, settled), vec_load(floors + x));
        const Vector rest = vec_sub(vec_splat(ONE), weight);
        const Vector after = vec_add(before, vec_mul_q15(vec_sub(vec_load(now + x), before), weight));
        vec_store(weights + x, weight);
        vec_store(stillness + x, vec_mul_q15(rest, rest));
        vec_store(state + x, after);
        vec_store(out + x, after);
    }
}

static void guide_row(Plane guide, Plane plane, int y, Sample lowest, Sample *restrict floors)
{
    const Sample *restrict row = row_of(guide, guide.height == plane.height ? y : 2 * y);
    if (guide.width == plane.width)
        EACH(x, plane.width) floors[x] = MAX(row[x], lowest);
    else
        EACH(x, plane.width) floors[x] = MAX(row[2 * x], lowest);
}

static inline Vector pull(const Sample *before, Vector centre, const Sample *after)
{
    return vec_sub(vec_avg(vec_load(before), vec_load(after)), centre);
}

static inline Vector blurred(const Sample *before, const Sample *centre, const Sample *after)
{
    return vec_avg(vec_avg(vec_load(before), vec_load(after)), vec_load(centre));
}

/* The finest detail in each direction, blurred along the row. */
static void measure_detail(Ring input, int y, int width, Sample *restrict across, Sample *restrict down,
                           Sample *restrict across_out, Sample *restrict down_out)
{
    const Sample *row = ring_row(input, y), *above = ring_row(input, y - 1), *below = ring_row(input, y + 1);
    EACH_VECTOR(x, width) {
        const Vector centre = vec_load(row + x);
        vec_store(across + x, vec_abs(pull(row + x - 1, centre, row + x + 1)));
        vec_store(down + x, vec_abs(pull(above + x, centre, below + x)));
    }
    extend(across, width, 1);
    extend(down, width, 1);
    EACH_VECTOR(x, width) {
        vec_store(across_out + x, blurred(across + x - 1, across + x, across + x + 1));
        vec_store(down_out + x, blurred(down + x - 1, down + x, down + x + 1));
    }
}

typedef struct {
    Vector limit, moving, rise;
} Gate;

static inline Gate gate_from(Slopes slopes)
{
    const int limit = MIN(65535 / slopes.still, ONE);
    return (Gate){vec_splat(limit), vec_splat(slopes.moving), vec_splat(slopes.still - slopes.moving)};
}

static inline Vector share_for(Vector detail, Gate gate, Vector stillness)
{
    const Vector slope = vec_add(gate.moving, vec_mul_q15(gate.rise, stillness));
    const Vector fade = vec_mul_low(vec_min(detail, gate.limit), slope);
    return vec_min(vec_sub_saturated(vec_splat(KEEP_BELOW), fade), vec_splat(FULL_SHARE));
}

/* Two rows that will be needed soon, to fetch while the processor is busy with arithmetic. */
typedef struct {
    const char *first, *second;
} NextRows;

static inline void fetch(NextRows ahead, int x)
{
    prefetch(ahead.first, 2 * x);
    prefetch(ahead.second, 2 * x);
}

static void smooth_finest(Ring input, Ring across, Ring down, int y, int width,
                          const Sample *restrict stillness, Gate gate, NextRows ahead, Sample *restrict out)
{
    const Sample *rows[3], *sideways[3], *upright[3];
    EACH(i, 3) {
        rows[i] = ring_row(input, y + i - 1);
        sideways[i] = ring_row(across, y + i - 1);
        upright[i] = ring_row(down, y + i - 1);
    }
    EACH_VECTOR(x, width) {
        const Vector centre = vec_load(rows[1] + x), still = vec_load(stillness + x);
        const Vector first =
            share_for(blurred(sideways[0] + x, sideways[1] + x, sideways[2] + x), gate, still);
        const Vector second = share_for(blurred(upright[0] + x, upright[1] + x, upright[2] + x), gate, still);
        const Vector horizontal = vec_mul_q15(pull(rows[1] + x - 1, centre, rows[1] + x + 1), first);
        const Vector vertical = vec_mul_q15(pull(rows[0] + x, centre, rows[2] + x), second);
        vec_store(out + x, vec_add(vec_add(centre, horizontal), vertical));
        fetch(ahead, x);
    }
}

static inline Vector gated_pull(const Sample *before, Vector centre, const Sample *after, Gate gate,
                                Vector still)
{
    const Vector to_before = vec_distance(vec_load(before), centre);
    const Vector to_after = vec_distance(vec_load(after), centre);
    const Vector detail = vec_avg(to_before, to_after);
    return vec_mul_q15(pull(before, centre, after), share_for(detail, gate, still));
}

static void smooth_coarser(Ring input, int reach, int y, int width, const Sample *restrict stillness,
                           Gate gate, NextRows ahead, Sample *restrict out)
{
    const Sample *row = ring_row(input, y), *above = ring_row(input, y - reach),
                 *below = ring_row(input, y + reach);
    EACH_VECTOR(x, width) {
        const Vector centre = vec_load(row + x), still = vec_load(stillness + x);
        const Vector horizontal = gated_pull(row + x - reach, centre, row + x + reach, gate, still);
        const Vector vertical = gated_pull(above + x, centre, below + x, gate, still);
        vec_store(out + x, vec_add(vec_add(centre, horizontal), vertical));
        fetch(ahead, x);
    }
}

static void store_samples(Sample *restrict values, Plane plane, int y, Depths depths,
                          Sample *restrict original, Plane out)
{
    const int width = plane.width;
    if (depths.strength < ONE) {
        load_samples(plane, y, depths.bits, original);
        EACH_VECTOR(x, width) {
            const Vector before = vec_load(original + x);
            const Vector change = vec_sub(vec_load(values + x), before);
            vec_store(values + x, vec_add(before, vec_mul_q15(change, vec_splat(depths.strength))));
        }
    }
    if (out.deep && depths.out_bits < 15 && width >= LANES) { /* the usual case, in one pass */
        Sample *row = row_of(out, y);
        const Vector share = vec_splat(1 << depths.out_bits);
        const Vector low = vec_splat(depths.low), high = vec_splat(depths.high);
        EACH_VECTOR(x, width) {
            const int at = MIN(x, width - LANES);
            vec_store(row + at, vec_min(vec_max(vec_mul_q15(vec_load(values + at), share), low), high));
        }
        return;
    }
    if (depths.out_bits < 15)
        EACH_VECTOR(x, width) {
            vec_store(values + x, vec_mul_q15(vec_load(values + x), vec_splat(1 << depths.out_bits)));
        }
    if (depths.out_bits == 16)
        EACH(x, width) values[x] = (Sample)(2 * values[x] + (values[x] >> 14));
    const uint16_t low = (uint16_t)depths.low, high = (uint16_t)depths.high;
    WITH_ROW(
        row, out, y, EACH(x, width) {
            const uint16_t value = (uint16_t)values[x], raised = MAX(value, low);
            row[x] = MIN(raised, high);
        });
}

/* Hands out rings from one block; without a block it only adds up the size. */
static Ring next_ring(Sample *block, size_t *used, int count, Plane plane)
{
    const int pitch = (plane.width + 2 * MARGIN + 31) & ~31;
    const Ring ring = {block ? block + *used : NULL, count, pitch, plane.height};
    *used += (size_t)count * pitch;
    return ring;
}

typedef struct {
    Ring now, differences, stillness, across, down, spare, inputs[MAX_SCALES];
} Rings;

static inline int spatial_lag(int scales) { return 1 << scales; }

static size_t lay_out(Rings *rings, Sample *block, Plane plane, int scales)
{
    size_t used = 0;
    rings->now = next_ring(block, &used, MOTION_REACH + 1, plane);
    rings->differences = next_ring(block, &used, 2 * MOTION_REACH + 1, plane);
    rings->stillness = next_ring(block, &used, spatial_lag(scales) + 1, plane);
    rings->spare = next_ring(block, &used, 4, plane);
    rings->across = next_ring(block, &used, 3, plane);
    rings->down = next_ring(block, &used, 3, plane);
    EACH(scale, scales) rings->inputs[scale] = next_ring(block, &used, MAX(4, (2 << scale) + 1), plane);
    return used;
}

static int denoise(Plane plane, Shared state, Shared weights, const Plane *guide, Thresholds thresholds,
                   const Slopes *slopes, int scales, Depths depths, Plane out, Strip strip)
{
    Rings rings;
    char *memory = calloc(lay_out(&rings, NULL, plane, scales) + 32, sizeof(Sample));
    if (!memory) return 0;
    lay_out(&rings, (Sample *)(memory + (64 - (uintptr_t)memory % 64)), plane, scales);
    const int width = plane.width, height = plane.height, pitch = rings.spare.pitch;
    Sample *first = ring_row(rings.spare, 0), *second = first + pitch, *floors = second + pitch;
    Sample *result = floors + pitch;
    EACH(x, width) floors[x] = thresholds.lowest_weight;

    /* Rows next to the strip are worked on too, as far as its own depend on them. */
    const int lag = denoising_reach(scales), begin = MAX(strip.top - lag, 0);
#define INSIDE(y) ((y) >= begin && (y) < height)
    for (int newest = begin; newest < strip.bottom + lag; newest++) {
        int y = newest;
        if (INSIDE(y)) {
            Sample *now = ring_row(rings.now, y);
            load_samples(plane, y, depths.bits, now);
            difference_row(now, shared_row(state, strip, y), thresholds, width,
                           ring_row(rings.differences, y));
        }
        y -= MOTION_REACH;
        if (INSIDE(y)) {
            if (guide) guide_row(*guide, plane, y, thresholds.lowest_weight, floors);
            sum_columns(rings.differences, y, width, first, second);
            average_row(ring_row(rings.now, y), first, second, ring_row(rings.differences, y), floors,
                        thresholds, width, shared_row(state, strip, y), shared_row(weights, strip, y),
                        ring_row(rings.stillness, y), ring_row(rings.inputs[0], y));
        }
        const int guide_y = guide && guide->height > height ? 2 * y + 2 : y + 1;
        const char *leading = guide ? row_near(*guide, guide_y) : row_near(weights.plane, y);
        const NextRows ahead[] = {{row_near(state.plane, newest + 1), row_near(weights.plane, y + 1)},
                                  {row_near(plane, newest + 1), row_near(out, y - spatial_lag(scales))},
                                  {leading, leading + (guide ? guide->width : 0)}};
        if (INSIDE(y)) extend(ring_row(rings.inputs[0], y), width, 1);
        y--;
        if (INSIDE(y))
            measure_detail(rings.inputs[0], y, width, first, second, ring_row(rings.across, y),
                           ring_row(rings.down, y));
        EACH(scale, scales) {
            const int reach = 1 << scale;
            y -= reach;
            if (!INSIDE(y)) continue;
            const Ring input = rings.inputs[scale];
            const Sample *stillness = ring_row(rings.stillness, y);
            const Gate gate = gate_from(slopes[scale]);
            Sample *smoothed = scale + 1 < scales ? ring_row(rings.inputs[scale + 1], y) : result;
            if (scale)
                smooth_coarser(input, reach, y, width, stillness, gate, ahead[MIN(scale, 2)], smoothed);
            else
                smooth_finest(input, rings.across, rings.down, y, width, stillness, gate, ahead[0], smoothed);
            extend(smoothed, width, MIN(2 * reach, MARGIN));
        }
        if (y >= strip.top) store_samples(result, plane, y, depths, first, out);
    }
    free(memory);
    return 1;
}
