/* Block matching, Lucas-Kanade steps, and motion compensation.
 * It uses denoise.h's samples and vectors. */

enum { MATCH_SIDE = 16, MATCH_MARGIN = (MATCH_SIDE - MATCH_BLOCK) / 2, TAPS_BEFORE = TAPS / 2 - 1 };

static inline int clamped(int index, int size) { return MAX(0, MIN(index, size - 1)); }

/* A rectangle of a plane. One that reaches outside is copied to `spare`, with the edge repeated. */
static inline Plane rectangle(Plane plane, int left, int top, int width, int height, void *spare)
{
    const int bytes = 1 + plane.deep;
    if (left >= 0 && top >= 0 && left + width <= plane.width && top + height <= plane.height)
        return (Plane){(char *)row_of(plane, top) + left * bytes, plane.stride, width, height, plane.deep};
    const Plane copy = {spare, width * bytes, width, height, plane.deep};
    const int first = MAX(0, MIN(-left, width)), end = MAX(first, MIN(plane.width - left, width));
    EACH(y, height) {
        const char *from = row_near(plane, top + y), *last = from + (plane.width - 1) * bytes;
        char *to = row_of(copy, y);
        EACH(x, first) memcpy(to + x * bytes, from, bytes);
        if (end > first)
            memcpy(to + first * bytes, from + (left + first) * bytes, (size_t)(end - first) * bytes);
        for (int x = end; x < width; x++) memcpy(to + x * bytes, last, bytes);
    }
    return copy;
}

/* Packs a square of a uint8 plane, so that loops over it are one run. */
static inline void load_square(Plane plane, int left, int top, uint8_t *restrict out)
{
    plane.deep = 0;
    const Plane square = rectangle(plane, left, top, MATCH_SIDE, MATCH_SIDE, out);
    if (square.data != (char *)out)
        EACH(y, MATCH_SIDE) memcpy(out + y * MATCH_SIDE, row_of(square, y), MATCH_SIDE);
}

typedef struct {
    const uint8_t *square;
    Plane other;
    int left, top, cost;
    Offset best;
} Search;

static inline void try_offset(Search *search, int x, int y)
{
    if (search->cost < INT32_MAX && x == search->best.x && y == search->best.y) return;
    uint8_t square[MATCH_SIDE * MATCH_SIDE];
    load_square(search->other, search->left + x, search->top + y, square);
    int cost = 0;
    EACH(i, MATCH_SIDE * MATCH_SIDE) cost += abs(square[i] - search->square[i]);
    if (cost < search->cost) search->cost = cost, search->best = (Offset){(int16_t)x, (int16_t)y};
}

/* The rows of blocks that begin in a strip of a plane. The last strip also takes those below the plane. */
static inline Strip blocks_within(Field field, Plane plane, Strip strip)
{
    const int top = (strip.top + field.height - 1) / field.height;
    const int bottom = (strip.bottom + field.height - 1) / field.height;
    return (Strip){top, strip.bottom == plane.height ? field.rows : MIN(bottom, field.rows)};
}

static void match_blocks(Plane plane, Plane other, Field guesses, int steps, Offset *out, Strip strip)
{
    static const Offset SIDES[] = {{-1, 0}, {1, 0}, {0, -1}, {0, 1}};
    const Strip rows = blocks_within(guesses, plane, strip);
    EACH_ROW(row, rows)
        EACH(column, guesses.columns) {
            uint8_t square[MATCH_SIDE * MATCH_SIDE];
            const int left = column * MATCH_BLOCK - MATCH_MARGIN, top = row * MATCH_BLOCK - MATCH_MARGIN;
            const Offset guess = guesses.offsets[row * guesses.columns + column];
            Search search = {square, other, left, top, INT32_MAX, guess};
            load_square(plane, left, top, square);
            try_offset(&search, guess.x, guess.y);
            EACH(i, 4) {
                const int y = clamped(row + 2 * SIDES[i].y, guesses.rows);
                const int x = clamped(column + 2 * SIDES[i].x, guesses.columns);
                const Offset neighbour = guesses.offsets[y * guesses.columns + x];
                try_offset(&search, neighbour.x, neighbour.y);
            }
            EACH(step, steps) {
                const Offset centre = search.best;
                EACH(i, 4) try_offset(&search, centre.x + SIDES[i].x, centre.y + SIDES[i].y);
                if (search.best.x == centre.x && search.best.y == centre.y) break;
            }
            out[row * guesses.columns + column] = search.best;
        }
}

/* Taps are halved, which leaves room for overshoot. */
static inline Vector interpolated(const Sample *first, ptrdiff_t step, const Vector *taps)
{
    Vector sum = vec_splat(0);
    EACH(i, TAPS) sum = vec_add(sum, vec_mul_q15(vec_load(first + i * step), taps[i]));
    sum = vec_min(vec_max(sum, vec_splat(0)), vec_splat(ONE / 2));
    return vec_add(sum, sum);
}

enum { WARP_REACH = MAX_WARP_BLOCK + TAPS - 1, WARP_PITCH = MAX_WARP_BLOCK + ROW_MULTIPLE };

/* Fills `out` from the place (left, top) + offset. It writes whole vectors, so rows need room after them. */
static inline void warp_block(Samples from, int left, int top, Offset offset, const int16_t *taps, Plane out)
{
    Sample spare[WARP_REACH * WARP_REACH], converted[WARP_REACH * WARP_PITCH],
        rows[WARP_REACH * MAX_WARP_BLOCK];
    const int phase_x = offset.x & (PHASES - 1), phase_y = offset.y & (PHASES - 1);
    if (!phase_x && !phase_y) {
        const Plane whole = rectangle(from.plane, left + offset.x / PHASES, top + offset.y / PHASES,
                                      out.width, out.height, spare);
        EACH(y, out.height) load_samples(whole, y, from.bits, row_of(out, y));
        return;
    }
    const int span = (out.width + LANES - 1) / LANES * LANES + TAPS - 1;
    Plane block =
        rectangle(from.plane, left + (offset.x - phase_x) / PHASES - TAPS_BEFORE,
                  top + (offset.y - phase_y) / PHASES - TAPS_BEFORE, span, out.height + TAPS - 1, spare);
    EACH(y, block.height) prefetch(row_of(block, y), 4 * MAX_WARP_BLOCK);
    if (from.bits != SAMPLE_BITS) {
        EACH(y, block.height) load_samples(block, y, from.bits, converted + y * WARP_PITCH);
        block.data = (char *)converted, block.stride = WARP_PITCH * sizeof(Sample);
    }
    Vector across[TAPS], down[TAPS];
    EACH(i, TAPS)
        across[i] = vec_splat(taps[phase_x * TAPS + i]), down[i] = vec_splat(taps[phase_y * TAPS + i]);
    EACH_VECTOR(x, out.width) {
        Sample *column = rows + x * WARP_REACH;
        EACH(y, block.height)
            vec_store(column + y * LANES, interpolated((Sample *)row_of(block, y) + x, 1, across));
        EACH(y, out.height)
            vec_store((Sample *)row_of(out, y) + x, interpolated(column + y * LANES, LANES, down));
    }
}

/* Blocks go from left to right, so what a vector writes past its block is overwritten by the next. */
static void warp(Samples from, Field field, const int16_t *taps, Plane out, Strip strip)
{
    Sample last[MAX_WARP_BLOCK * MAX_WARP_BLOCK];
    const Strip rows = blocks_within(field, out, strip);
    EACH_ROW(row, rows)
        EACH(column, field.columns) {
            const int left = column * field.width, top = row * field.height;
            const int width = MIN(field.width, out.width - left),
                      height = MIN(field.height, out.height - top);
            const Plane place = {(char *)((Sample *)row_of(out, top) + left), out.stride, width, height, 1};
            const Plane copy = {(char *)last, MAX_WARP_BLOCK * sizeof(Sample), width, height, 1};
            const int has_room = left + (width + LANES - 1) / LANES * LANES <= out.width;
            warp_block(from, left, top, field.offsets[row * field.columns + column], taps,
                       has_room ? place : copy);
            if (!has_room)
                EACH(y, height) memcpy(row_of(place, y), row_of(copy, y), width * sizeof(Sample));
        }
}

typedef struct {
    int32_t xx, xy, yy, xt, yt, tt, t;
} GradientSums;

/* Each finding goes to its own array of `blocks` values. */
static inline void solve_step(GradientSums sums, Damping damping, double *out, int blocks)
{
    enum { PIXELS = (MATCH_SIDE - 2) * (MATCH_SIDE - 2), LEVEL = 4 };
    const double unit = 1.0 / (PIXELS * LEVEL * LEVEL);
    const double xy = sums.xy * unit, xt = sums.xt * unit, yt = sums.yt * unit, tt = sums.tt * unit;
    const double mean = sums.t * unit * LEVEL, added = damping.share * tt + damping.least;
    const double xx = sums.xx * unit + added, yy = sums.yy * unit + added, determinant = xx * yy - xy * xy;
    const double across = (yy * xt - xy * yt) / determinant, down = (xx * yt - xy * xt) / determinant;
    const double findings[BLOCK_FINDINGS] = {4 * across, 4 * down, tt - mean * mean, across * xt + down * yt,
                                             (sums.xx * unit + sums.yy * unit) / 16};
    EACH(i, BLOCK_FINDINGS) out[i * blocks] = findings[i];
}

/* A loop of its own, or MSVC would not vectorise the sums that follow it. */
static inline void subtract_inside(const Sample *a, const Sample *b, const int16_t *inside, int count,
                                   int16_t *restrict out)
{
    EACH(i, count) out[i] = (int16_t)(a[i] - b[i]) & inside[i];
}

static void compare_blocks(Samples own, Samples other, Field field, const int16_t *taps, Damping damping,
                           double *out, Strip strip)
{
    enum { SIDE = MATCH_SIDE, AREA = SIDE * SIDE, INNER = AREA - 2 * SIDE, DROPPED_BITS = 5 };
    int16_t inside[INNER];
    EACH(i, INNER) inside[i] = i % SIDE == 0 || i % SIDE == SIDE - 1 ? 0 : -1;
    const int blocks = field.rows * field.columns;
    const Strip rows = blocks_within(field, own.plane, strip);
    for (int block = rows.top * field.columns; block < rows.bottom * field.columns; block++) {
        const int left = block % field.columns * field.width + field.width / 2 - SIDE / 2;
        const int top = block / field.columns * field.height + field.height / 2 - SIDE / 2;
        Sample spare[AREA], here[AREA], moved[AREA + ROW_MULTIPLE], both[AREA];
        Plane square = rectangle(own.plane, left, top, SIDE, SIDE, spare);
        square.width = SIDE; /* as a constant, for the compiler */
        EACH(y, SIDE) load_samples(square, y, own.bits, here + y * SIDE);
        warp_block(other, left, top, field.offsets[block], taps,
                   (Plane){(char *)moved, SIDE * sizeof(Sample), SIDE, SIDE, 1});
        EACH(i, AREA) here[i] >>= DROPPED_BITS, moved[i] >>= DROPPED_BITS, both[i] = here[i] + moved[i];
        int32_t xx = 0, xy = 0, yy = 0, xt = 0, yt = 0, tt = 0, t = 0;
        int16_t across[INNER], down[INNER], change[INNER];
        subtract_inside(both + SIDE + 1, both + SIDE - 1, inside, INNER, across);
        subtract_inside(both + 2 * SIDE, both, inside, INNER, down);
        subtract_inside(here + SIDE, moved + SIDE, inside, INNER, change);
        EACH(i, INNER) {
            xx += across[i] * across[i], xy += across[i] * down[i], yy += down[i] * down[i];
            xt += across[i] * change[i], yt += down[i] * change[i], tt += change[i] * change[i],
                t += change[i];
        }
        solve_step((GradientSums){xx, xy, yy, xt, yt, tt, t}, damping, out + block, blocks);
    }
}
