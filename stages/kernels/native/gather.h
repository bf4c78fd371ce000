/* The steps that need a gather, for both vector widths. The includer defines LANES, the type Ints, and
 * gather, widen_bytes and widen_words on it. */

static inline Ints load_ints(const int32_t *from)
{
    Ints values;
    memcpy(&values, from, sizeof values);
    return values;
}

static inline Ints lesser(Ints values, int32_t limit) { return values - ((values - limit) & (values > limit)); }

static inline Ints between(Ints pairs, Ints weight)
{
    const Ints first = pairs & 0xffff, second = pairs >> 16 & 0xffff;
    return first + ((second - first) * weight >> 15);
}

#define OWN_BLEND_ROW
static int blend_row_vector(TileRow tiles, Plane plane, int y, int32_t *values)
{
    typedef uint32_t Unsigned __attribute__((vector_size(sizeof(Ints))));
    const int32_t largest = ((uint32_t)LEVELS << BIN_BITS) / tiles.per_bin;
    int x = 0;
    for (; !plane.deep && x + LANES <= plane.width; x += LANES) {
        const Ints at = widen_bytes((uint8_t *)row_of(plane, y) + x) * tiles.pitch + load_ints(tiles.left + x);
        const Ints result = between(gather(tiles.table, at), load_ints(tiles.right + x));
        memcpy(values + x, &result, sizeof result);
    }
    for (; plane.deep && x + LANES <= plane.width; x += LANES) {
        const Unsigned samples = (Unsigned)lesser(widen_words((uint16_t *)row_of(plane, y) + x), largest);
        const Unsigned product = samples * tiles.per_bin + (1u << (BIN_BITS - 9));
        const Ints position = lesser((Ints)(product >> (BIN_BITS - 8)), (LEVELS - 1) << 8);
        const Ints at = (position >> 8) * tiles.pitch + load_ints(tiles.left + x);
        const Ints weight = load_ints(tiles.right + x);
        const Ints low = between(gather(tiles.table, at), weight);
        const Ints high = between(gather(tiles.table + tiles.pitch, at), weight);
        const Ints result = low + ((high - low) * (position & 255) >> 8);
        memcpy(values + x, &result, sizeof result);
    }
    return x;
}
