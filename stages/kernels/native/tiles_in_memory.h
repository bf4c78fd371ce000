/* The tables of tiles.h, read a sample at a time. Gather instructions measured slower than plain loads. */

#ifdef OWN_BLEND_TILES
#include "neon_tiles.h"
#else
/* CLAHE's table for one row holds, for each gap between tile centres and each bin, the values of the tiles on
 * both sides as one 32-bit pair. So one load fetches all that a pixel needs, the next bin included. */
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

static void pair_tables(const uint16_t *tables, Tiles tiles, int row, uint16_t *restrict out)
{
    for (int gap = 0; gap <= tiles.columns; gap++, out += 2 * PAIRS_PER_GAP) {
        const uint16_t *left = table_at(tables, tiles, row, gap - 1);
        const uint16_t *right = table_at(tables, tiles, row, gap);
        EACH(bin, LEVELS) out[2 * bin] = left[bin], out[2 * bin + 1] = right[bin];
        out[2 * LEVELS] = left[LEVELS - 1], out[2 * LEVELS + 1] = right[LEVELS - 1];
    }
}

static int blend_tiles(Plane plane, const uint16_t *tables, Plane out, uint32_t per_bin, Tiles tiles,
                       int shift, Strip strip)
{
    const int room = (plane.width + 15) & ~15, size = (tiles.columns + 1) * PAIRS_PER_GAP;
    int32_t *block = calloc((size_t)6 * room + 3 * size, sizeof *block), paired = -1;
    if (!block) return 0;
    const TileRow row = {block,
                         block + room,
                         block + 2 * room,
                         block + 3 * room,
                         .table = (uint32_t *)block + 6 * room,
                         .pairs = (uint32_t *)block + 4 * room};
    uint16_t *table = (uint16_t *)row.table; /* read only through memcpy */
    uint16_t *upper = table + 2 * size, *lower = upper + 2 * size;
    EACH(x, plane.width) {
        between_centres(x, tiles.width, tiles.columns, row.gap + x, row.right + x);
        row.gap[x] *= PAIRS_PER_GAP;
    }
    EACH_ROW(y, strip) {
        int32_t above, down;
        between_centres(y, tiles.height, tiles.rows, &above, &down);
        if (above != paired) {
            pair_tables(tables, tiles, above - 1, upper);
            pair_tables(tables, tiles, above, lower);
            paired = above;
        }
        blend_tables(upper, lower, 2 * size, down, table);
        blend_row(row, plane, out, y, per_bin, shift);
    }
    free(block);
    return 1;
}
#endif

/* A curve, worked out once for every value up to its last bin. */
typedef struct {
    void *memory;
    int length;
} Mapper;

static int open_mapper(Mapper *mapper, Curve curve, Plane plane, int deep_output)
{
    const int length = (int)MIN(((uint32_t)LEVELS << BIN_BITS) / curve.per_bin, plane.deep ? 65536u : LEVELS);
    int32_t *positions = malloc((size_t)length * (sizeof *positions + sizeof(uint16_t)));
    if (!positions) return 0;
    uint16_t *values = (uint16_t *)(positions + length);
    EACH(i, length) values[i] = (uint16_t)i;
    load_positions((Plane){(char *)values, 0, length, 1, 1}, 0, 0, length, curve.per_bin, LEVELS, positions);
    EACH(i, length) {
        const int bin = positions[i] >> 8;
        const int32_t low = curve.table[bin], high = curve.table[MIN(bin + 1, LEVELS - 1)];
        const int32_t exact = low + ((high - low) * (positions[i] & 255) >> 8);
        values[i] = (uint16_t)((exact + (1 << curve.shift >> 1)) >> curve.shift);
    }
    /* The positions have served, and their memory becomes the table. */
    if (deep_output) memcpy(positions, values, length * sizeof *values);
    else
        EACH(i, length) ((uint8_t *)positions)[i] = (uint8_t)values[i];
    *mapper = (Mapper){positions, length};
    return 1;
}

static inline void map_row(const Mapper *mapper, Plane plane, Plane out, int y)
{
    lookup(plane, mapper->memory, mapper->length, out, (Strip){y, y + 1});
}
