/* Sums over blocks and patches, from which a picture's light and noise are judged. */

static int block_means(Plane plane, float *out, int rows, int columns, int step, float zero, float factor)
{
    uint32_t *restrict sums = malloc((size_t)plane.width * sizeof *sums);
    if (!sums) return 0;
    EACH(block_row, rows) {
        const int top = (int)((int64_t)block_row * plane.height / rows);
        const int bottom = (int)((int64_t)(block_row + 1) * plane.height / rows);
        int lines = 0;
        memset(sums, 0, (size_t)plane.width * sizeof *sums);
        for (int y = top; y < bottom; y += step, lines++)
            WITH_ROW(row, plane, y, EACH(x, plane.width) sums[x] += row[x]);
        for (int column = 0, left = 0; column < columns; column++) {
            const int right = (int)((uint32_t)(column + 1) * plane.width / columns);
            uint64_t total = 0;
            for (int x = left; x < right; x++) total += sums[x];
            *out++ = ((float)((double)total / ((double)lines * (right - left))) - zero) * factor;
            left = right;
        }
    }
    free(sums);
    return 1;
}

/* Values are ranked so many at a time, and their arrays have room for that. */
enum { RANK_GROUP = 16 };

/* How many values lie below each. For a few hundred this beats a sort, whose branches are unpredictable. */
static void count_below(const float *restrict values, int count, int32_t *restrict below)
{
    for (int start = 0; start < count; start += RANK_GROUP) {
        int32_t found[RANK_GROUP] = {0};
        EACH(other, count)
            EACH_IN_VECTOR(i, RANK_GROUP) found[i] += values[other] < values[start + i];
        memcpy(below + start, found, sizeof found);
    }
}

/* The value that would be at `rank` if they were sorted. */
static float at_rank(const float *values, const int32_t *below, int count, int rank)
{
    int chosen = 0, best = -1;
    EACH(i, count) {
        const int is_better = below[i] <= rank && below[i] > best;
        best = is_better ? below[i] : best, chosen = is_better ? i : chosen;
    }
    return values[chosen];
}

static int compare_light(const float *before, const float *after, int count, LightTerms terms, float *out)
{
    const int pitch = count + RANK_GROUP;
    float *ratios = calloc((size_t)3 * pitch, sizeof *ratios);
    if (!ratios) return 0;
    float *steps = ratios + pitch, low = 1, ratio = 1, high = 1, scatter = 1, step = 0;
    int32_t *below = (int32_t *)(steps + pitch);
    int usable = 0, changed = 0, lit = 0;
    EACH(i, count) {
        const float old = MAX(before[i], 0), new = MAX(after[i], 0);
        ratios[usable] = (new + terms.offset) / (old + terms.offset), steps[usable] = new - old;
        usable += MIN(old, new) > terms.darkest && MAX(old, new) < terms.brightest;
    }
    if (usable) {
        count_below(ratios, usable, below);
        low = at_rank(ratios, below, usable, usable / 4);
        high = at_rank(ratios, below, usable, 3 * usable / 4);
        ratio = at_rank(ratios, below, usable, usable / 2);
        EACH(i, usable) ratios[i] = MAX(ratios[i], ratio) / MIN(ratios[i], ratio);
        count_below(ratios, usable, below);
        scatter = at_rank(ratios, below, usable, usable / 2);
        count_below(steps, usable, below);
        step = at_rank(steps, below, usable, usable / 2);
    }
    EACH(i, count) {
        const float old = MAX(before[i], 0), new = MAX(after[i], 0);
        const float expected = (old + terms.offset) * ratio - terms.offset;
        const float larger = MAX(new, expected), smaller = MIN(new, expected);
        changed += larger - smaller > terms.tolerance + terms.tolerance_share * larger;
        lit += MAX(old, new) > terms.black;
    }
    const float findings[LIGHT_FINDINGS] = {(float)usable, low,  ratio,          high,
                                            scatter,       step, (float)changed, (float)lit};
    memcpy(out, findings, sizeof findings);
    free(ratios);
    return 1;
}

/* Rows keep a pitch of PATCH_SIDE at every scale. */
static inline int32_t immerkaer_sum(const int32_t *restrict values, int side)
{
    int32_t total = 0;
    EACH(y, side - 2) {
        const int32_t *row = values + y * PATCH_SIDE;
        int32_t down[PATCH_SIDE];
        EACH(x, side) down[x] = row[x] + row[2 * PATCH_SIDE + x] - 2 * row[PATCH_SIDE + x];
        EACH(x, side - 2) total += abs(down[x] + down[x + 2] - 2 * down[x + 1]);
    }
    return total;
}

static inline void sum_fours(const int32_t *restrict values, int side, int32_t *restrict out)
{
    EACH(y, side / 2) {
        const int32_t *upper = values + 2 * y * PATCH_SIDE, *lower = upper + PATCH_SIDE;
        EACH(x, side / 2)
            out[y * PATCH_SIDE + x] = upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1];
    }
}

static void patch_sums(const int32_t *patches, int count, double *out)
{
    enum { AREA = PATCH_SIDE * PATCH_SIDE, LARGEST = 65535 };
    EACH(patch, count) {
        int32_t values[AREA], halved[AREA], quartered[AREA];
        int32_t sum = 0, low = LARGEST, high = -LARGEST, flat = 0;
        int64_t squares = 0;
        EACH(i, AREA) {
            const int32_t raised = MAX(patches[(size_t)patch * AREA + i], -LARGEST);
            const int32_t value = MIN(raised, LARGEST);
            values[i] = value, sum += value, squares += (int64_t)value * value;
            low = MIN(low, value), high = MAX(high, value);
        }
        for (int i = PATCH_SIDE; i < AREA; i++)
            flat +=
                (i % PATCH_SIDE != 0) & (values[i] == values[i - 1]) & (values[i] == values[i - PATCH_SIDE]);
        sum_fours(values, PATCH_SIDE, halved);
        sum_fours(halved, PATCH_SIDE / 2, quartered);
        const double sums[PATCH_SUMS] = {sum,
                                         (double)squares,
                                         high - low,
                                         flat,
                                         immerkaer_sum(values, PATCH_SIDE),
                                         immerkaer_sum(halved, PATCH_SIDE / 2),
                                         immerkaer_sum(quartered, PATCH_SIDE / 4)};
        EACH(i, PATCH_SUMS) out[(size_t)i * count + patch] = sums[i];
    }
}
