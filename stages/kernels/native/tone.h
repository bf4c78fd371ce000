/* Counting levels and mapping them through tables. */

/* Bin positions with 8 fraction bits, for `count` samples from column `x`. */
static inline void load_positions(Plane plane, int y, int x, int count, uint32_t per_bin, int bins,
                                  int32_t *restrict out)
{
    const uint32_t largest = ((uint32_t)bins << BIN_BITS) / per_bin; /* keeps the product in 32 bits */
    const int32_t last = (bins - 1) << 8;
    WITH_ROW(
        row, plane, y, row += x; EACH(i, count) {
            uint32_t product = MIN((uint32_t)row[i], largest) * per_bin;
            int32_t position = (int32_t)((product + (1u << (BIN_BITS - 9))) >> (BIN_BITS - 8));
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

static void tabulate(const double *curve, int bins, double bin_width, Encoding encoding, void *out, int length,
                     int item_size)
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
        EACH(i, count) values[i] = (curve[MIN(below[i] + 1, bins - 1)] - curve[below[i]]) * values[i] + curve[below[i]];
        EACH(i, count) {
            const double raised = MAX(values[i], encoding.low);
            values[i] = MIN(raised, encoding.high) * encoding.factor + encoding.offset;
        }
        if (item_size == 1) EACH(i, count) ((uint8_t *)out)[start + i] = (uint8_t)(int32_t)values[i];
        if (item_size == 2) EACH(i, count) ((uint16_t *)out)[start + i] = (uint16_t)(int32_t)values[i];
        if (item_size == 4) EACH(i, count) ((float *)out)[start + i] = (float)values[i];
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

/* CLAHE's table for one row holds, for each gap between tile centres and each bin, the values of the tiles on
 * both sides as one 32-bit pair. So one load fetches all that a pixel needs, the next bin included.
 * Plain loads are used because gather instructions measured slower. */
enum { PAIRS_PER_GAP = LEVELS + 1 };

typedef struct {
    int32_t *gap,
        *right; /* per pixel: where its gap starts in the table, and the right tile's 15-bit weight */
    int32_t *positions, *at;
    uint32_t *table, *pairs;
} TileRow;

static inline int32_t across(uint32_t pair, int32_t weight)
{
    const int32_t left = pair & 0xffff, right = pair >> 16;
    return left + ((right - left) * weight >> 15);
}

/* Copies `size` pairs for each pixel; `at` is zero-filled to a multiple of 8. */
static void fetch_pairs(TileRow row, int width, int size, const char *ahead)
{
#define FETCH(size)                                                                        \
    for (int x = 0; x < width; x += 8) {                                                   \
        prefetch(ahead, size * x);                                                         \
        EACH(i, 4) {                                                                       \
            uint64_t two;                                                                  \
            memcpy(&two, row.at + x + 2 * i, sizeof two);                                  \
            memcpy(row.pairs + size * (x + 2 * i), row.table + (uint32_t)two, 4 * size);   \
            memcpy(row.pairs + size * (x + 2 * i + 1), row.table + (two >> 32), 4 * size); \
        }                                                                                  \
    }
    if (size == 1) FETCH(1)
    else FETCH(2)
}

static void blend_row(TileRow tiles, Plane plane, Plane out, int y, uint32_t per_bin, int shift)
{
    const int width = plane.width, half = 1 << shift >> 1;
    const int32_t *restrict gap = tiles.gap, *restrict right = tiles.right;
    const uint32_t *pairs = tiles.pairs;
    int32_t *positions = tiles.positions, *at = tiles.at;
    if (plane.deep) {
        load_positions(plane, y, 0, width, per_bin, LEVELS, positions);
        EACH(x, width) at[x] = gap[x] + (positions[x] >> 8);
        fetch_pairs(tiles, width, 2, row_near(plane, y + 1));
        WITH_ROW(
            result, out, y, EACH(x, width) {
                const int32_t low = across(pairs[2 * x], right[x]), high = across(pairs[2 * x + 1], right[x]);
                result[x] = (low + ((high - low) * (positions[x] & 255) >> 8) + half) >> shift;
            });
    } else {
        const uint8_t *row = row_of(plane, y);
        EACH(x, width) at[x] = gap[x] + row[x];
        fetch_pairs(tiles, width, 1, row_near(plane, y + 1));
        WITH_ROW(result, out, y, EACH(x, width) result[x] = (across(pairs[x], right[x]) + half) >> shift);
    }
}

static inline void between_centres(int index, int tile, int tiles, int32_t *before, int32_t *weight)
{
    *before = MIN((2 * index + tile) / (2 * tile), tiles);
    *weight = (int32_t)(((int64_t)((2 * index + tile) % (2 * tile)) << 14) / tile);
}

static int blend_tiles(Plane plane, const uint16_t *tables, Plane out, uint32_t per_bin, Tiles tiles,
                       int shift, Strip strip)
{
    const int room = (plane.width + 15) & ~15, size = (tiles.columns + 1) * PAIRS_PER_GAP;
    int32_t *block = calloc((size_t)6 * room + size, sizeof *block);
    if (!block) return 0;
    const TileRow row = {block,
                         block + room,
                         block + 2 * room,
                         block + 3 * room,
                         .table = (uint32_t *)block + 6 * room,
                         .pairs = (uint32_t *)block + 4 * room};
    EACH(x, plane.width) {
        between_centres(x, tiles.width, tiles.columns, row.gap + x, row.right + x);
        row.gap[x] *= PAIRS_PER_GAP;
    }
    EACH_ROW(y, strip) {
        int32_t above, down;
        between_centres(y, tiles.height, tiles.rows, &above, &down);
        const uint16_t *upper = tables + (size_t)above * 2 * size, *lower = upper + 2 * size;
        uint16_t *restrict table = (uint16_t *)row.table; /* read only through memcpy */
        volatile uint16_t opaque = (uint16_t)(2 * down);  /* or the compiler widens the products below */
        const uint32_t weight = opaque;
        EACH(i, 2 * size)
            table[i] = upper[i] - (uint16_t)(upper[i] * weight >> 16) + (uint16_t)(lower[i] * weight >> 16);
        blend_row(row, plane, out, y, per_bin, shift);
    }
    free(block);
    return 1;
}

/* One histogram per column slides down and the window's slides across, so the cost per pixel is constant
 * (Perreault and Hebert, "Median Filtering in Constant Time"). */
static int rank_window(Plane padded, float *out, int side, uint32_t per_bin, int limit, int first, int last, Strip strip)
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
