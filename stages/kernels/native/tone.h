/* Counting levels and mapping them through tables. */

/* A sample's position among the bins, with 8 fraction bits. `largest` keeps the product in 32 bits. */
static inline uint32_t position_of(uint32_t sample, uint32_t largest, uint32_t per_bin)
{
    return (MIN(sample, largest) * per_bin + (1u << (BIN_BITS - 9))) >> (BIN_BITS - 8);
}

/* For `count` samples from column `x`. */
static inline void load_positions(Plane plane, int y, int x, int count, uint32_t per_bin, int bins,
                                  int32_t *restrict out)
{
    const uint32_t largest = ((uint32_t)bins << BIN_BITS) / per_bin;
    const int32_t last = (bins - 1) << 8;
    WITH_ROW(
        row, plane, y, row += x; EACH(i, count) {
            const int32_t position = (int32_t)position_of(row[i], largest, per_bin);
            out[i] = MIN(position, last);
        });
}

/* Dark pictures hit one bin again and again; separate tallies keep those increments from queueing. */
enum { TALLIES = 8 };
#define TALLY(tallies, bins, values, count)                                              \
    do {                                                                                 \
        int i = 0;                                                                       \
        for (; i + TALLIES <= (count); i += TALLIES)                                     \
            EACH(lane, TALLIES) (tallies)[lane * (bins) + (size_t)(values)[i + lane]]++; \
        for (; i < (count); i++) (tallies)[(values)[i]]++;                               \
    } while (0)

/* Rows of tallies are a little longer than the bins, so that they fall in different cache sets. */
enum { NARROW = LEVELS + 8, WIDE = MAX_BINS + 8 };

static void tally_span(Plane plane, const Plane *mask, int y, int x, int count, uint32_t per_bin, int bins,
                       int32_t *restrict scratch, uint32_t *restrict tallies)
{
    if (!plane.deep && !mask && bins == LEVELS) {
        const uint8_t *row = (const uint8_t *)row_of(plane, y) + x;
        TALLY(tallies, NARROW, row, count);
        return;
    }
    load_positions(plane, y, x, count, per_bin, bins, scratch);
    EACH(i, count) scratch[i] = (scratch[i] + 128) >> 8;
    if (mask) {
        const uint8_t *restrict counted = (const uint8_t *)row_of(*mask, y) + x;
        EACH(i, count) scratch[i] = counted[i] ? scratch[i] : bins; /* a spare bin that is never read */
    }
    if (bins == LEVELS) TALLY(tallies, NARROW, scratch, count);
    else TALLY(tallies, WIDE, scratch, count);
}

static int histogram(Plane plane, const Plane *mask, uint32_t *out, int bins, uint32_t per_bin, Tiles tiles,
                     int step)
{
    const int pitch = bins == LEVELS ? NARROW : WIDE;
    uint32_t *tallies = malloc(((size_t)TALLIES * pitch + tiles.width) * sizeof *tallies);
    if (!tallies) return 0;
    int32_t *scratch = (int32_t *)tallies + TALLIES * pitch;
    EACH(row, tiles.rows)
        EACH(column, tiles.columns) {
            memset(tallies, 0, (size_t)TALLIES * pitch * sizeof *tallies);
            const int left = column * tiles.width, inside = MAX(0, MIN(tiles.width, plane.width - left));
            for (int line = step / 2; line < tiles.height; line += step) {
                const int y = mirrored(row * tiles.height + line, plane.height);
                if (inside) tally_span(plane, mask, y, left, inside, per_bin, bins, scratch, tallies);
                for (int x = left + inside; x < left + tiles.width; x++)
                    tally_span(plane, mask, y, mirrored(x, plane.width), 1, per_bin, bins, scratch, tallies);
            }
            EACH(bin, bins) {
                uint32_t sum = 0;
                EACH(lane, TALLIES) sum += tallies[lane * pitch + bin];
                out[bin] = sum;
            }
            out += bins;
        }
    free(tallies);
    return 1;
}

static void tabulate(const double *curve, int bins, double bin_width, Encoding encoding, void *out,
                     int length, int item_size)
{
    enum { CHUNK = 256 };
    for (int start = 0; start < length; start += CHUNK) {
        const int count = MIN(CHUNK, length - start);
        double values[CHUNK];
        int32_t below[CHUNK];
        EACH(i, count) {
            const double position = (start + i) / bin_width, within = MIN(position, bins - 1);
            below[i] = (int32_t)within, values[i] = within - below[i];
        }
        EACH(i, count)
            values[i] = (curve[MIN(below[i] + 1, bins - 1)] - curve[below[i]]) * values[i] + curve[below[i]];
        EACH(i, count) {
            const double raised = MAX(values[i], encoding.low);
            values[i] = MIN(raised, encoding.high) * encoding.factor + encoding.offset;
        }
        if (item_size == 1)
            EACH(i, count) ((uint8_t *)out)[start + i] = (uint8_t)(int32_t)values[i];
        if (item_size == 2)
            EACH(i, count) ((uint16_t *)out)[start + i] = (uint16_t)(int32_t)values[i];
        if (item_size == 4)
            EACH(i, count) ((float *)out)[start + i] = (float)values[i];
    }
}

/* Looks up as many bytes as a vector unit can, and says how many that was. */
#ifndef OWN_LOOKUP_BYTES
static inline int lookup_bytes(const uint8_t *row, const uint8_t *table, uint8_t *out, int count)
{
    (void)row, (void)table, (void)out, (void)count;
    return 0;
}
#endif

#define LOOK_UP(row, table, result, from, count)                               \
    do {                                                                       \
        int x = (from);                                                        \
        for (; x + 4 <= (count); x += 4) {                                     \
            size_t a = row[x], b = row[x + 1], c = row[x + 2], d = row[x + 3]; \
            result[x] = table[a], result[x + 1] = table[b];                    \
            result[x + 2] = table[c], result[x + 3] = table[d];                \
        }                                                                      \
        for (; x < (count); x++) result[x] = table[row[x]];                    \
    } while (0)

static void lookup(Plane plane, const void *table, int length, Plane out, Strip strip)
{
    enum { CHUNK = 512 };
    const uint8_t *bytes = table;
    const uint16_t *words = table, last = (uint16_t)(length - 1);
    EACH_ROW(y, strip) {
        if (!plane.deep && !out.deep && length >= LEVELS) {
            const uint8_t *row = row_of(plane, y);
            uint8_t *result = row_of(out, y);
            LOOK_UP(row, bytes, result, lookup_bytes(row, bytes, result, plane.width), plane.width);
            continue;
        }
        for (int start = 0; start < plane.width; start += CHUNK) {
            const int count = MIN(CHUNK, plane.width - start);
            uint16_t index[CHUNK];
            WITH_ROW(row, plane, y, row += start; EACH(i, count) index[i] = MIN(row[i], last));
            if (out.deep) {
                uint16_t *result = (uint16_t *)row_of(out, y) + start;
                LOOK_UP(index, words, result, 0, count);
            } else {
                uint8_t *result = (uint8_t *)row_of(out, y) + start;
                LOOK_UP(index, bytes, result, 0, count);
            }
        }
    }
}

/* One histogram per column slides down and the window's slides across, so the cost per pixel is constant
 * (Perreault and Hebert, "Median Filtering in Constant Time"). */
static int rank_window(Plane padded, float *out, int side, uint32_t per_bin, int limit, int first, int last,
                       Strip strip)
{
    const int width = padded.width - side + 1, area = side * side;
    uint16_t *columns = calloc((size_t)padded.width, LEVELS * sizeof *columns + sizeof(int32_t));
    if (!columns) return 0;
    int32_t *positions = (int32_t *)(columns + (size_t)padded.width * LEVELS);
    out += (size_t)strip.top * width;
    for (int y = strip.top; y < MIN(strip.bottom + side - 1, padded.height); y++) {
        if (y >= strip.top + side) {
            load_positions(padded, y - side, 0, padded.width, per_bin, LEVELS, positions);
            EACH(x, padded.width) columns[x * LEVELS + ((positions[x] + 128) >> 8)]--;
        }
        load_positions(padded, y, 0, padded.width, per_bin, LEVELS, positions);
        EACH(x, padded.width) columns[x * LEVELS + ((positions[x] + 128) >> 8)]++;
        if (y < strip.top + side - 1) continue;

        int32_t window[LEVELS + 1] = {0};
        EACH(x, side - 1)
            EACH(bin, LEVELS) window[bin] += columns[x * LEVELS + bin];
        load_positions(padded, y - (side - 1) + side / 2, side / 2, width, per_bin, LEVELS, positions);
        EACH(x, width) {
            const uint16_t *leaving = columns + x * LEVELS, *entering = leaving + (side - 1) * LEVELS;
            const int32_t level = positions[x] >> 8, fraction = positions[x] & 255;
            const int32_t next = level < LEVELS - 1 ? window[level + 1] + entering[level + 1] : 0;
            int32_t total = 0, below = 0;
            EACH(bin, LEVELS) {
                const int32_t count = window[bin] + entering[bin], clipped = MIN(count, limit);
                total += clipped;
                below += bin <= level ? clipped : 0;
                window[bin] = count - leaving[bin];
            }
            double spread = (positions[x] / 256.0 - first + 1) / (last - first + 1);
            spread = MAX(0, MIN(spread, 1));
            const double ranked = below + MIN(next, limit) * fraction / 256.0;
            *out++ = (float)((ranked + (area - total) * spread) / area);
        }
    }
    free(columns);
    return 1;
}
