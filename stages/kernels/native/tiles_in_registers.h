/* The tables of tiles.h, for an instruction set that can hold one in registers and look up a vector at once.
 * It supplies WordTable, load_table, vec_look_up and vec_between. */

/* Scratch rows, each with room for a vector past its end. */
typedef struct {
    int16_t *bins, *fractions, *values;
    void *memory;
} WordRows;

static inline int word_pitch(Plane plane) { return (plane.width + 2 * LANES - 1) / LANES * LANES; }

/* `extra` more words follow the three rows. */
static inline WordRows new_word_rows(Plane plane, size_t extra)
{
    const int pitch = word_pitch(plane);
    char *memory = calloc(3 * pitch + extra + LANES, sizeof(int16_t));
    if (!memory) return (WordRows){0};
    int16_t *first = (int16_t *)(memory + (sizeof(Vector) - (uintptr_t)memory % sizeof(Vector)));
    return (WordRows){first, first + pitch, first + 2 * pitch, memory};
}

/* Each sample's bin, and in a deep plane its 16-bit share of the way to the next. */
static inline void load_bins(Plane plane, int y, uint32_t per_bin, int16_t *restrict bins,
                             int16_t *restrict fractions)
{
    const int width = plane.width;
    const uint32_t largest = ((uint32_t)LEVELS << BIN_BITS) / per_bin, factor = per_bin >> (BIN_BITS - 8);
    const uint16_t *words = row_of(plane, y), last = (LEVELS - 1) << 8;
    if (!plane.deep) {
        const uint8_t *bytes = row_of(plane, y);
        EACH(x, width) bins[x] = bytes[x];
    } else if (factor << (BIN_BITS - 8) == per_bin &&
               last % factor == 0) { /* as load_positions, in 16 bits */
        const uint16_t top = (uint16_t)(last / factor);
        EACH(x, width) {
            const uint16_t position = (uint16_t)(MIN(words[x], top) * factor);
            bins[x] = (int16_t)(position >> 8), fractions[x] = (int16_t)(position << 8);
        }
    } else {
        EACH(x, width) {
            const uint32_t position = MIN(position_of(words[x], largest, per_bin), last);
            bins[x] = (int16_t)(position >> 8), fractions[x] = (int16_t)(position << 8);
        }
    }
}

static inline void store_words(const int16_t *restrict values, int shift, Plane out, int y)
{
    const uint32_t half = 1u << shift >> 1;
    if (!out.deep && shift == 8) { /* the usual case, which a constant keeps in 16 bits */
        uint8_t *restrict row = row_of(out, y);
        EACH(x, out.width) row[x] = (uint8_t)((uint16_t)(values[x] + 128) >> 8);
    } else {
        WITH_ROW(row, out, y, EACH(x, out.width) row[x] = ((uint16_t)values[x] + half) >> shift);
    }
}

/* A table is followed by its last entry again, so that it can be read from its second. */
enum { TABLE_PITCH = LEVELS + LANES };

/* Columns start..end, from the tables on their two sides. It writes whole vectors. */
static inline void blend_span(const uint16_t *left, const uint16_t *right, const int16_t *bins,
                              const int16_t *weights, int start, int end, const char *ahead, int16_t *out)
{
    const WordTable from = load_table(left), to = load_table(right);
    for (int x = start; x < end; x += LANES) {
        const Vector bin = vec_load(bins + x);
        vec_store(out + x, vec_between(vec_look_up(from, bin), vec_look_up(to, bin), vec_load(weights + x)));
        prefetch(ahead, x);
    }
}

static int blend_tiles(Plane plane, const uint16_t *tables, Plane out, uint32_t per_bin, Tiles tiles,
                       int shift, Strip strip)
{
    const int width = plane.width, pitch = word_pitch(plane);
    const WordRows rows = new_word_rows(plane, (size_t)2 * pitch + tiles.columns * TABLE_PITCH);
    if (!rows.memory) return 0;
    int16_t *weights = rows.values + pitch, *next_values = weights + pitch;
    uint16_t *blended = (uint16_t *)next_values + pitch;
    EACH(x, width) {
        int32_t gap, right;
        between_centres(x, tiles.width, tiles.columns, &gap, &right);
        weights[x] = (int16_t)(2 * right);
    }
    EACH_ROW(y, strip) {
        int32_t above, down;
        between_centres(y, tiles.height, tiles.rows, &above, &down);
        EACH(column, tiles.columns) {
            uint16_t *table = blended + column * TABLE_PITCH;
            blend_tables(table_at(tables, tiles, above - 1, column), table_at(tables, tiles, above, column),
                         LEVELS, down, table);
            table[LEVELS] = table[LEVELS - 1];
        }
        load_bins(plane, y, per_bin, rows.bins, rows.fractions);
        const char *next_row = row_near(plane, y + 1);
        for (int gap = 0, start = 0, end; start < width; gap++, start = end) {
            const uint16_t *left = blended + MAX(gap - 1, 0) * TABLE_PITCH;
            const uint16_t *right = blended + MIN(gap, tiles.columns - 1) * TABLE_PITCH;
            end = gap == tiles.columns ? width : MIN(width, gap * tiles.width + (tiles.width + 1) / 2);
            blend_span(left, right, rows.bins, weights, start, end, next_row, rows.values);
            if (plane.deep)
                blend_span(left + 1, right + 1, rows.bins, weights, start, end, next_row + width,
                           next_values);
        }
        if (plane.deep)
            EACH_VECTOR(x, width) {
                const Vector low = vec_load(rows.values + x), high = vec_load(next_values + x);
                vec_store(rows.values + x, vec_between(low, high, vec_load(rows.fractions + x)));
            }
        store_words(rows.values, shift, out, y);
    }
    free(rows.memory);
    return 1;
}

typedef struct {
    void *memory;
    WordRows rows;
    Curve curve;
    uint16_t table[TABLE_PITCH];
} Mapper;

static int open_mapper(Mapper *mapper, Curve curve, Plane plane, int deep_output)
{
    (void)deep_output;
    mapper->rows = new_word_rows(plane, 0), mapper->memory = mapper->rows.memory, mapper->curve = curve;
    EACH(bin, TABLE_PITCH) mapper->table[bin] = curve.table[MIN(bin, LEVELS - 1)];
    return mapper->memory != NULL;
}

static inline void map_row(const Mapper *mapper, Plane plane, Plane out, int y)
{
    const WordRows rows = mapper->rows;
    const WordTable own = load_table(mapper->table), next = load_table(mapper->table + 1);
    const char *ahead = row_near(plane, y + 1);
    load_bins(plane, y, mapper->curve.per_bin, rows.bins, rows.fractions);
    EACH_VECTOR(x, plane.width) {
        const Vector bin = vec_load(rows.bins + x), low = vec_look_up(own, bin);
        vec_store(rows.values + x,
                  plane.deep ? vec_between(low, vec_look_up(next, bin), vec_load(rows.fractions + x)) : low);
        prefetch(ahead, x << plane.deep);
    }
    store_words(rows.values, mapper->curve.shift, out, y);
}
