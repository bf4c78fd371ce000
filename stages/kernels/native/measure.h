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
        EACH(x, side / 2) out[y * PATCH_SIDE + x] = upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1];
    }
}

static void patch_sums(const int32_t *patches, int count, double *out)
{
    enum { AREA = PATCH_SIDE * PATCH_SIDE, LARGEST = 65535 };
    EACH(patch, count) {
        int32_t values[AREA], halved[AREA], quartered[AREA], sum = 0, low = LARGEST, high = -LARGEST, flat = 0;
        int64_t squares = 0;
        EACH(i, AREA) {
            const int32_t raised = MAX(patches[(size_t)patch * AREA + i], -LARGEST), value = MIN(raised, LARGEST);
            values[i] = value, sum += value, squares += (int64_t)value * value;
            low = MIN(low, value), high = MAX(high, value);
        }
        for (int i = PATCH_SIDE; i < AREA; i++)
            flat += (i % PATCH_SIDE != 0) & (values[i] == values[i - 1]) & (values[i] == values[i - PATCH_SIDE]);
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
