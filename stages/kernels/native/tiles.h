/* Curves given as 16-bit tables with an entry for each bin: one for the whole plane, or a grid to blend. */

static inline void between_centres(int index, int tile, int tiles, int32_t *before, int32_t *weight)
{
    *before = MIN((2 * index + tile) / (2 * tile), tiles);
    *weight = (int32_t)(((int64_t)((2 * index + tile) % (2 * tile)) << 14) / tile);
}

/* A row of tables between two others. `down` has 15 bits. */
static inline void blend_tables(const uint16_t *upper, const uint16_t *lower, int count, int32_t down,
                                uint16_t *restrict out)
{
    volatile uint16_t opaque = (uint16_t)(2 * down); /* or the compiler widens the products below */
    const uint32_t weight = opaque;
    EACH(i, count)
        out[i] = upper[i] - (uint16_t)(upper[i] * weight >> 16) + (uint16_t)(lower[i] * weight >> 16);
}

static inline const uint16_t *table_at(const uint16_t *tables, Tiles tiles, int row, int column)
{
    row = MAX(0, MIN(row, tiles.rows - 1)), column = MAX(0, MIN(column, tiles.columns - 1));
    return tables + ((size_t)row * tiles.columns + column) * LEVELS;
}

#ifdef OWN_WORD_LOOKUP
#include "tiles_in_registers.h"
#else
#include "tiles_in_memory.h"
#endif

static int apply_curve(Plane plane, Curve curve, Plane out, Strip strip)
{
    Mapper mapper;
    if (!open_mapper(&mapper, curve, plane, out.deep)) return 0;
    EACH_ROW(y, strip) map_row(&mapper, plane, out, y);
    free(mapper.memory);
    return 1;
}
