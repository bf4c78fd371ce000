/* Merging aligned frames in overlapping 8x8 DCT blocks. The twin's docstrings explain the steps.
 * Every innermost loop runs over GROUP neighbouring blocks, so vectorising it needs no shuffles. */

enum { SIDE = 8, HOP = 4, AREA = SIDE * SIDE, GROUP = 16 };

#define EACH_LANE(lane) EACH_IN_VECTOR(lane, GROUP)

typedef float Lanes[GROUP];
typedef Lanes Blocks[SIDE][SIDE]; /* by row or vertical frequency, then by horizontal frequency */

static const float COS1 = 0.98078528f, SIN1 = 0.19509032f, COS3 = 0.83146961f, SIN3 = 0.55557023f;
static const float ROOT2 = 1.41421356f, ROOT2_COS2 = 1.30656296f, ROOT2_SIN2 = 0.54119610f;
static const float TAPER[SIDE] = {1 / 64.f, 3 / 64.f, 5 / 64.f, 7 / 64.f,
                                  7 / 64.f, 5 / 64.f, 3 / 64.f, 1 / 64.f};

static inline void dct(float *x)
{
    const float s0 = x[0] + x[7], s1 = x[1] + x[6], s2 = x[2] + x[5], s3 = x[3] + x[4];
    const float d0 = x[0] - x[7], d1 = x[1] - x[6], d2 = x[2] - x[5], d3 = x[3] - x[4];
    const float e0 = s0 + s3, e1 = s1 + s2, e2 = s1 - s2, e3 = s0 - s3;
    const float a = COS3 * d0 - SIN3 * d3, b = SIN3 * d0 + COS3 * d3;
    const float c = COS1 * d1 - SIN1 * d2, d = SIN1 * d1 + COS1 * d2;
    x[0] = e0 + e1, x[4] = e0 - e1;
    x[2] = ROOT2_COS2 * e3 + ROOT2_SIN2 * e2, x[6] = ROOT2_SIN2 * e3 - ROOT2_COS2 * e2;
    x[1] = (a + d) + (b + c), x[7] = (a + d) - (b + c);
    x[3] = ROOT2 * (a - d), x[5] = ROOT2 * (b - c);
}

static inline void inverse_dct(float *x)
{
    const float e0 = x[0] + x[4], e1 = x[0] - x[4];
    const float e2 = ROOT2_SIN2 * x[2] - ROOT2_COS2 * x[6], e3 = ROOT2_COS2 * x[2] + ROOT2_SIN2 * x[6];
    const float s0 = e0 + e3, s1 = e1 + e2, s2 = e1 - e2, s3 = e0 - e3;
    const float sum = x[1] + x[7], difference = x[1] - x[7], third = ROOT2 * x[3], fifth = ROOT2 * x[5];
    const float a = sum + third, b = difference + fifth, c = difference - fifth, d = sum - third;
    const float d0 = COS3 * a + SIN3 * b, d3 = COS3 * b - SIN3 * a;
    const float d1 = COS1 * c + SIN1 * d, d2 = COS1 * d - SIN1 * c;
    x[0] = s0 + d0, x[1] = s1 + d1, x[2] = s2 + d2, x[3] = s3 + d3;
    x[7] = s0 - d0, x[6] = s1 - d1, x[5] = s2 - d2, x[4] = s3 - d3;
}

/* A band is HOP rows of a plane, transformed along the rows. Two bands make a row of blocks. */
typedef Lanes Band[HOP][SIDE];

static void transform_row(const Sample *restrict samples, int groups, int y, float *restrict phases,
                          Band *restrict out)
{
    const int count = groups * GROUP + GROUP;
    EACH(i, count)
        EACH(p, HOP) phases[p * count + i] = samples[HOP * i + p];
    EACH(group, groups)
        EACH_LANE(lane) {
            float x[SIDE];
            EACH(i, SIDE) x[i] = phases[i % HOP * count + group * GROUP + lane + i / HOP];
            dct(x);
            EACH(i, SIDE) out[group][y][i][lane] = x[i];
        }
}

static inline void transform_columns(const Band upper, const Band lower, Lanes (*restrict out)[SIDE])
{
    EACH(u, SIDE)
        EACH_LANE(lane) {
            float x[SIDE];
            EACH(i, HOP) x[i] = upper[i][u][lane], x[HOP + i] = lower[i][u][lane];
            dct(x);
            EACH(i, SIDE) out[i][u][lane] = x[i];
        }
}

/* Completes the upper band, which `carried` began, and begins the lower one there. */
static inline void restore_columns(Blocks blocks, Lanes (*restrict carried)[SIDE],
                                   Lanes (*restrict done)[SIDE])
{
    EACH(u, SIDE)
        EACH_LANE(lane) {
            float x[SIDE];
            EACH(i, SIDE) x[i] = blocks[i][u][lane];
            inverse_dct(x);
            EACH(i, HOP) done[i][u][lane] = carried[i][u][lane] + TAPER[i] * x[i];
            EACH(i, HOP) carried[i][u][lane] = TAPER[HOP + i] * x[HOP + i];
        }
}

/* `left` and `right` are scratch rows for the halves of the blocks; each right half overlaps the next left.
 */
static void restore_row(Band *restrict band, int groups, int y, float *restrict left, float *restrict right,
                        Sample *restrict out)
{
    EACH(group, groups)
        EACH_LANE(lane) {
            float x[SIDE];
            EACH(i, SIDE) x[i] = band[group][y][i][lane];
            inverse_dct(x);
            EACH(i, HOP) left[HOP * (group * GROUP + lane) + i] = TAPER[i] * x[i];
            EACH(i, HOP) right[HOP * (group * GROUP + lane) + i] = TAPER[HOP + i] * x[HOP + i];
        }
    EACH(x, groups * GROUP * HOP) {
        const float value = right[x] + left[x + HOP] + 0.5f;
        out[x] = (Sample)(int32_t)MIN(MAX(value, 0.f), (float)ONE);
    }
}

/* What is known of a group of blocks. Variances are in units of one frame's noise. */
typedef struct {
    Blocks values, variances;
    Lanes mean_variance, by_brightness;
} Estimate;

static inline void begin_estimate(Estimate *restrict estimate, MergeTerms terms)
{
    EACH(v, SIDE)
        EACH(u, SIDE)
            EACH_LANE(lane) estimate->variances[v][u][lane] = 1;
    EACH_LANE(lane) {
        const float noise = terms.noise_at_zero + terms.noise_slope * estimate->values[0][0][lane];
        estimate->by_brightness[lane] = 1 / MIN(MAX(noise, terms.least_noise), terms.most_noise);
        estimate->mean_variance[lane] = 1;
    }
}

static inline void merge_blocks(Estimate *restrict estimate, Lanes (*restrict other)[SIDE],
                                const float *restrict variance, const float *restrict precisions,
                                Rejection rejection)
{
    Blocks energies;
    Lanes total = {0}, mismatch, left = {0};
    EACH(v, SIDE)
        EACH(u, SIDE)
            EACH_LANE(lane) {
                const float difference = other[v][u][lane] -= estimate->values[v][u][lane];
                energies[v][u][lane] =
                    difference * difference * precisions[v * SIDE + u] * estimate->by_brightness[lane];
                if (u + v) total[lane] += energies[v][u][lane];
            }
    EACH_LANE(lane) {
        const float excess = total[lane] / AREA - (estimate->mean_variance[lane] + variance[lane]);
        mismatch[lane] = rejection.by_block * MAX(excess, 0.f);
    }
    EACH(v, SIDE)
        EACH(u, SIDE)
            EACH_LANE(lane) {
                const float own = estimate->variances[v][u][lane], expected = own + variance[lane];
                const float seen = mismatch[lane] + rejection.by_coefficient * energies[v][u][lane];
                const float gain = own / (expected + MAX(seen - rejection.allowance * expected, 0.f));
                estimate->values[v][u][lane] += gain * other[v][u][lane];
                left[lane] += estimate->variances[v][u][lane] = own - gain * own;
            }
    EACH_LANE(lane) estimate->mean_variance[lane] = left[lane] / AREA;
}

static inline void shrink(Estimate *restrict estimate, const float *restrict spectra, float neighbours)
{
    const float *precisions = spectra, *amounts = spectra + AREA, *floors = spectra + 2 * AREA;
    Lanes energies[SIDE + 2][SIDE + 2], mean; /* with a mirrored border */
    EACH(v, SIDE)
        EACH(u, SIDE)
            EACH_LANE(lane) {
                const float value = estimate->values[v][u][lane];
                energies[v + 1][u + 1][lane] =
                    value * value * precisions[v * SIDE + u] * estimate->by_brightness[lane];
            }
    EACH_LANE(lane) energies[1][1][lane] = (energies[1][2][lane] + energies[2][1][lane]) / 2;
    EACH(i, SIDE)
        EACH_LANE(lane) {
            energies[0][i + 1][lane] = energies[2][i + 1][lane];
            energies[SIDE + 1][i + 1][lane] = energies[SIDE - 1][i + 1][lane];
            energies[i + 1][0][lane] = energies[i + 1][2][lane];
            energies[i + 1][SIDE + 1][lane] = energies[i + 1][SIDE - 1][lane];
        }
    EACH_LANE(lane) mean[lane] = estimate->values[0][0][lane];
    EACH(v, SIDE)
        EACH(u, SIDE)
            EACH_LANE(lane) {
                const float around = (energies[v][u + 1][lane] + energies[v + 2][u + 1][lane]) +
                                     (energies[v + 1][u][lane] + energies[v + 1][u + 2][lane]);
                const float signal = energies[v + 1][u + 1][lane] + neighbours * around;
                const float noise =
                    estimate->variances[v][u][lane] * amounts[v * SIDE + u] + floors[v * SIDE + u];
                estimate->values[v][u][lane] *= signal * signal / (signal * signal + noise * noise);
            }
    EACH_LANE(lane) estimate->values[0][0][lane] = mean[lane];
}

/* Asks for a group's part of a band, to arrive while the processor is busy with arithmetic. */
static inline void fetch_band(Plane plane, int band, int group)
{
    EACH(y, HOP)
        EACH(line, 1 + plane.deep)
            prefetch(row_near(plane, HOP * band + y), (group * (1 + plane.deep) + line) * GROUP * HOP);
}

static int merge(const Samples *frames, int count, const float *spectra, MergeTerms terms, Depths depths,
                 Plane state, Shared weights, Plane out, Strip strip)
{
    const int width = out.width, height = out.height, columns = (width + HOP - 1) / HOP + 1;
    const int groups = (columns + GROUP - 1) / GROUP, padded = groups * GROUP + GROUP;
    const size_t bands = (size_t)groups * (2 * count + 4), floats = (size_t)padded * (SIDE + 1);
    char *memory =
        calloc(bands * sizeof(Band) + floats * sizeof(float) + 2 * HOP * padded * sizeof(Sample) + 64, 1);
    if (!memory) return 0;
    /* Each of these holds `groups` bands for the average, then as many for the result. */
    Band *carried = (Band *)(memory + (64 - (uintptr_t)memory % 64)), *done = carried + 2 * groups;
    Band *inputs = done + 2 * groups;
    float *phases = (float *)(carried + bands), *variances = phases + SIDE * padded;
    Sample *row = (Sample *)(variances + padded), *spare = row + HOP * padded;

#define INPUT(frame, band) (inputs + (2 * (frame) + ((band) & 1)) * groups)
    const int first_band = strip.top / HOP;
    for (int band = first_band - 1; band <= (strip.bottom + HOP - 1) / HOP; band++) {
        EACH(frame, count)
            EACH(y, HOP) {
                load_samples(frames[frame].plane, clamped(HOP * band + y, height), frames[frame].bits,
                             row + HOP);
                extend(row + HOP, width, HOP);
                for (int x = HOP + width; x < HOP * (columns + 1); x++) row[x] = row[x - 1];
                transform_row(row, groups, y, phases, INPUT(frame, band));
            }
        if (band < first_band) continue;
        const int top = HOP * (band - 1);
        const uint16_t *last = shared_row(weights, strip, top);
        EACH(i, groups * GROUP)
            variances[i] =
                MAX(last[MIN(HOP * i, width - 1)] * terms.variance_per_weight, terms.least_variance);
        EACH(group, groups) {
            Estimate estimate;
            Blocks other;
            float *variance = variances + group * GROUP;
            EACH(frame, count) fetch_band(frames[frame].plane, band + 1, group);
            fetch_band(state, band - 1, group), fetch_band(weights.plane, band - 1, group),
                fetch_band(out, band - 1, group);
            transform_columns(INPUT(0, band - 1)[group], INPUT(0, band)[group], estimate.values);
            begin_estimate(&estimate, terms);
            transform_columns(INPUT(1, band - 1)[group], INPUT(1, band)[group], other);
            merge_blocks(&estimate, other, variance, spectra, terms.earlier);
            restore_columns(estimate.values, carried[group], done[group]);
            Lanes later_variance;
            EACH_LANE(lane)
                variance[lane] = estimate.mean_variance[lane], later_variance[lane] = terms.later_variance;
            for (int frame = 2; frame < count; frame++) {
                transform_columns(INPUT(frame, band - 1)[group], INPUT(frame, band)[group], other);
                merge_blocks(&estimate, other, later_variance, spectra, terms.later);
            }
            shrink(&estimate, spectra, terms.neighbours);
            restore_columns(estimate.values, carried[groups + group], done[groups + group]);
        }
        if (top < strip.top) continue;
        const int rows = MIN(HOP, height - top);
        EACH(i, columns)
            EACH(p, HOP) row[HOP * i + p] = (Sample)(int32_t)(variances[i] * ONE);
        EACH(y, rows) memcpy(row_of(weights.plane, top + y), row, width * sizeof(Sample));
        EACH(y, rows) {
            restore_row(done, groups, y, phases, phases + HOP * padded, row);
            memcpy(row_of(state, top + y), row, width * sizeof(Sample));
            restore_row(done + groups, groups, y, phases, phases + HOP * padded, row);
            store_samples(row, frames[0].plane, top + y, depths, spare, out);
        }
    }
    free(memory);
    return 1;
}
