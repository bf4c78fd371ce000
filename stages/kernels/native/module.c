/* The Python module: one namespace of kernels for each instruction set that this processor has. */
#include "arguments.h"
#include "cpu.h"

/* A measurement of so few pixels is over before another thread could take the GIL and give it back. */
enum { BRIEF_PIXELS = 100000 };

/* Runs a kernel of `self`'s instruction set, unless an argument was refused. It keeps the GIL if `is_brief`.
 */
#define RETURN_RUN_BRIEFLY(is_brief, ...)                                    \
    do {                                                                     \
        const Kernels *kernels = PyCapsule_GetPointer(self, NULL);           \
        int had_memory = 1;                                                  \
        if (!call.failed) {                                                  \
            PyThreadState *thread = (is_brief) ? NULL : PyEval_SaveThread(); \
            had_memory = (__VA_ARGS__);                                      \
            if (thread) PyEval_RestoreThread(thread);                        \
        }                                                                    \
        return finish(&call, had_memory);                                    \
    } while (0)
#define RETURN_RUN(...) RETURN_RUN_BRIEFLY(0, __VA_ARGS__)

#define PARSE(...)   \
    Call call = {0}; \
    if (!PyArg_ParseTuple(args, __VA_ARGS__)) return NULL

/* For a kernel that takes a strip after its twin's arguments; see ../strips.py. */
#define PARSE_WITH_STRIP(format, ...) \
    Strip strip = ALL_ROWS;           \
    PARSE(format "|(ii)", __VA_ARGS__, &strip.top, &strip.bottom)

static int reads_few(Plane plane, int step)
{
    return (int64_t)plane.width * plane.height / step < BRIEF_PIXELS;
}

static void require_binning(Call *call, Plane plane, int per_bin)
{
    require(call, plane.deep ? per_bin > 0 && per_bin <= 1 << BIN_BITS : per_bin == 1 << BIN_BITS,
            "per_bin does not suit the plane");
}

static void require_tiles(Call *call, Tiles tiles)
{
    require(call,
            tiles.rows > 0 && tiles.rows <= LEVELS && tiles.columns > 0 && tiles.columns <= LEVELS &&
                tiles.width > 0 && tiles.width <= MAX_SIDE + 1 && tiles.height > 0 &&
                tiles.height <= MAX_SIDE + 1,
            "tiles out of range");
}

static PyObject *histogram(PyObject *self, PyObject *args)
{
    PyObject *source, *counted, *target;
    Tiles tiles;
    int per_bin, step, shape[3] = {0};
    PARSE("OOOiiii", &source, &counted, &target, &per_bin, &tiles.width, &tiles.height, &step);
    const Plane plane = plane_from(&call, source, READ);
    const Plane mask = counted == Py_None ? (Plane){0} : plane_like(&call, counted, READ, plane);
    uint32_t *out = array_from(&call, target, WRITE, "IL", 3, shape);
    tiles.rows = shape[0], tiles.columns = shape[1];
    require(&call, !mask.deep, "a mask is uint8");
    require(&call, shape[2] >= LEVELS && shape[2] <= MAX_BINS, "bins out of range");
    require(&call, step > 0 && step <= MAX_SIDE, "step out of range");
    require_binning(&call, plane, per_bin);
    require_tiles(&call, tiles);
    RETURN_RUN_BRIEFLY(reads_few(plane, step), kernels->histogram(plane, mask.data ? &mask : NULL, out,
                                                                  shape[2], per_bin, tiles, step));
}

static PyObject *block_means(PyObject *self, PyObject *args)
{
    PyObject *source, *target;
    int step, shape[2] = {0};
    float zero, factor;
    PARSE("OOiff", &source, &target, &step, &zero, &factor);
    const Plane plane = plane_from(&call, source, READ);
    float *out = array_from(&call, target, WRITE, "f", 2, shape);
    require(&call, step > 0 && step <= MAX_SIDE, "step out of range");
    require(&call, shape[0] <= plane.height && shape[1] <= plane.width, "more blocks than pixels");
    RETURN_RUN_BRIEFLY(reads_few(plane, 4 * step),
                       kernels->block_means(plane, out, shape[0], shape[1], step, zero, factor));
}

static PyObject *compare_light(PyObject *self, PyObject *args)
{
    PyObject *old, *new, *target;
    LightTerms terms;
    int shape[2] = {0};
    PARSE("OO(ffffff)O", &old, &new, &terms.offset, &terms.darkest, &terms.brightest, &terms.tolerance,
          &terms.tolerance_share, &terms.black, &target);
    const float *before = array_from(&call, old, READ, "f", 2, shape);
    const float *after = array_from(&call, new, READ, "f", 2, shape);
    float *out = array_from(&call, target, WRITE, "f", 1, (int[]){LIGHT_FINDINGS});
    require(&call, terms.offset > 0 && shape[0] <= 64 && shape[1] <= 64, "offset or grid out of range");
    RETURN_RUN_BRIEFLY(1, kernels->compare_light(before, after, shape[0] * shape[1], terms, out));
}

static PyObject *patch_sums(PyObject *self, PyObject *args)
{
    PyObject *source, *target;
    int shape[3] = {0, PATCH_SIDE, PATCH_SIDE};
    PARSE("OO", &source, &target);
    const int32_t *patches = array_from(&call, source, READ, "il", 3, shape);
    double *out = array_from(&call, target, WRITE, "d", 2, (int[]){PATCH_SUMS, shape[0]});
    RETURN_RUN_BRIEFLY(shape[0] < BRIEF_PIXELS / (PATCH_SIDE * PATCH_SIDE),
                       kernels->patch_sums(patches, shape[0], out), 1);
}

static PyObject *tabulate(PyObject *self, PyObject *args)
{
    PyObject *source, *target;
    Encoding encoding;
    double bin_width;
    int bins = 0, length = 0;
    PARSE("Od(dddd)O", &source, &bin_width, &encoding.low, &encoding.high, &encoding.factor, &encoding.offset,
          &target);
    const double *curve = array_from(&call, source, READ, "d", 1, &bins);
    void *out = array_from(&call, target, WRITE, "BHf", 1, &length);
    const int item_size = call.failed ? 0 : (int)call.views[call.count - 1].itemsize;
    const double least = encoding.low * encoding.factor + encoding.offset;
    const double most = encoding.high * encoding.factor + encoding.offset;
    require(&call, bin_width >= 1 && least <= most, "the bin width or the limits are out of range");
    require(&call, item_size == 4 || (least >= 0 && most < 1 << 8 * item_size),
            "the limits do not fit the output");
    RETURN_RUN_BRIEFLY(1, kernels->tabulate(curve, bins, bin_width, encoding, out, length, item_size), 1);
}

static PyObject *lookup(PyObject *self, PyObject *args)
{
    PyObject *source, *entries, *target;
    int length = 0;
    PARSE_WITH_STRIP("OOO", &source, &entries, &target);
    const Plane plane = plane_from(&call, source, READ), out = plane_like(&call, target, WRITE, plane);
    const void *table = array_from(&call, entries, READ, out.deep ? "H" : "B", 1, &length);
    strip = strip_of(&call, strip, plane);
    RETURN_RUN(kernels->lookup(plane, table, length, out, strip), 1);
}

static Curve curve_from(Call *call, PyObject *object, Plane plane)
{
    PyObject *entries;
    int per_bin = 0, shift = 0;
    if (!call->failed) call->failed = !PyArg_Parse(object, "(Oii)", &entries, &per_bin, &shift);
    if (call->failed) return (Curve){0};
    require(call, shift >= 0 && shift <= 8, "shift out of range");
    require_binning(call, plane, per_bin);
    return (Curve){array_from(call, entries, READ, "H", 1, (int[]){LEVELS}), per_bin, shift};
}

static PyObject *apply_curve(PyObject *self, PyObject *args)
{
    PyObject *source, *entries, *target;
    PARSE_WITH_STRIP("OO!O", &source, &PyTuple_Type, &entries, &target);
    const Plane plane = plane_from(&call, source, READ), out = plane_like(&call, target, WRITE, plane);
    const Curve curve = curve_from(&call, entries, plane);
    strip = strip_of(&call, strip, plane);
    RETURN_RUN(kernels->apply_curve(plane, curve, out, strip));
}

static PyObject *blend_tiles(PyObject *self, PyObject *args)
{
    PyObject *source, *entries, *target;
    Tiles tiles;
    int per_bin, shift, shape[3] = {0, 0, LEVELS};
    PARSE_WITH_STRIP("OOOiiii", &source, &entries, &target, &per_bin, &tiles.width, &tiles.height, &shift);
    const Plane plane = plane_from(&call, source, READ), out = plane_like(&call, target, WRITE, plane);
    const uint16_t *tables = array_from(&call, entries, READ, "H", 3, shape);
    tiles.rows = shape[0], tiles.columns = shape[1];
    require(&call, shift >= 0 && shift <= 8, "shift out of range");
    require_binning(&call, plane, per_bin);
    require_tiles(&call, tiles);
    strip = strip_of(&call, strip, plane);
    RETURN_RUN(kernels->blend_tiles(plane, tables, out, per_bin, tiles, shift, strip));
}

static PyObject *blend_curves(PyObject *self, PyObject *args)
{
    PyObject *source, *before, *ends, *entries, *target;
    Tiles tiles;
    Rescale depths;
    int shape[3] = {0, 0, CURVE_SEGMENTS};
    PARSE_WITH_STRIP("OOOO(ii)(iiii)O", &source, &before, &ends, &entries, &tiles.width, &tiles.height,
                     &depths.bits, &depths.out_bits, &depths.low, &depths.high, &target);
    const Plane plane = plane_from(&call, source, READ), out = plane_like(&call, target, WRITE, plane);
    const Curve first = before == Py_None ? (Curve){0} : curve_from(&call, before, plane);
    const int16_t *knots = array_from(&call, ends, READ, "h", 1, (int[]){CURVE_SEGMENTS + 1});
    const int16_t *slopes = array_from(&call, entries, READ, "h", 3, shape);
    tiles.rows = shape[0], tiles.columns = shape[1];
    require_tiles(&call, tiles);
    require(&call, depths.bits >= 8 && depths.bits <= 16 && depths.out_bits >= 8 && depths.out_bits <= 16,
            "depth out of range");
    require_limits(&call, (Limits){(float)depths.low, (float)depths.high}, out);
    for (int k = 0; k < CURVE_SEGMENTS && !call.failed; k++)
        require(&call, knots[k] >= 0 && knots[k] < knots[k + 1], "the knots must rise");
    for (int i = 0; !call.failed && i < shape[0] * shape[1] * CURVE_SEGMENTS; i++)
        require(&call, slopes[i] >= -MAX_SLOPE && slopes[i] <= MAX_SLOPE, "a slope is out of range");
    strip = strip_of(&call, strip, plane);
    RETURN_RUN(
        kernels->blend_curves(plane, first.table ? &first : NULL, knots, slopes, tiles, depths, out, strip));
}

static PyObject *follow_luma(PyObject *self, PyObject *args)
{
    PyObject *source, *new, *entries, *constants, *target;
    Plane planes[3], out[2];
    int length = 0, count = sizeof(ChromaTerms) / sizeof(float);
    PARSE_WITH_STRIP("OOOOO", &source, &new, &entries, &constants, &target);
    trio_from(&call, source, READ, planes);
    planes_from(&call, target, WRITE, 2, out);
    const Plane after = plane_like(&call, new, READ, planes[0]);
    const float *gains = entries == Py_None ? NULL : array_from(&call, entries, READ, "f", 1, &length);
    const ChromaTerms *terms = array_from(&call, constants, READ, "f", 1, &count);
    for (int i = 0; i < 2 && !call.failed; i++) {
        require(&call, same_size(out[i], planes[1]), "the planes differ in size");
        require(&call, terms->offset > 0 && terms->ceiling > 1, "offset or ceiling out of range");
        require_limits(&call, terms->limits, out[i]);
    }
    strip = strip_of(&call, strip, after);
    RETURN_RUN(kernels->follow_luma(planes, after, gains, length, *terms, out, strip));
}

static PyObject *rank_window(PyObject *self, PyObject *args)
{
    PyObject *source, *target;
    int per_bin, limit, first, last, shape[2] = {0};
    PARSE_WITH_STRIP("OOiiii", &source, &target, &per_bin, &limit, &first, &last);
    const Plane padded = plane_from(&call, source, READ);
    float *out = array_from(&call, target, WRITE, "f", 2, shape);
    const int side = padded.height - shape[0] + 1;
    require(&call, side > 0 && side <= 2048 && padded.width == shape[1] + side - 1,
            "the window does not fit");
    require(&call, limit > 0 && first >= 0 && first <= last && last < LEVELS, "limit or bins out of range");
    require_binning(&call, padded, per_bin);
    strip = strip_of(&call, strip, padded);
    RETURN_RUN(kernels->rank_window(padded, out, side, per_bin, limit, first, last, strip));
}

static PyObject *affine(PyObject *self, PyObject *args)
{
    PyObject *source, *target, *factors;
    float zero, new_zero;
    Limits limits;
    PARSE_WITH_STRIP("OOOffff", &source, &target, &factors, &zero, &new_zero, &limits.low, &limits.high);
    const Plane plane = plane_from(&call, source, READ), out = plane_like(&call, target, WRITE, plane);
    const float *gains = array_from(&call, factors, READ, "f", 1, (int[]){plane.height});
    require_limits(&call, limits, out);
    strip = strip_of(&call, strip, plane);
    RETURN_RUN(kernels->affine(plane, out, gains, zero, new_zero, limits, strip), 1);
}

static PyObject *crossfade(PyObject *self, PyObject *args)
{
    PyObject *from, *to, *shares, *target;
    PARSE_WITH_STRIP("OOOO", &from, &to, &shares, &target);
    const Plane out = plane_from(&call, target, WRITE), weights = plane_like(&call, shares, READ, out);
    const Plane first = plane_like(&call, from, READ, out), second = plane_like(&call, to, READ, out);
    require(&call, first.deep == out.deep && second.deep == out.deep && !weights.deep, "wrong plane depth");
    strip = strip_of(&call, strip, out);
    RETURN_RUN(kernels->crossfade(first, second, weights, out, strip), 1);
}

static PyObject *mix(PyObject *self, PyObject *args)
{
    PyObject *source, *factors, *bounds, *target;
    Plane planes[3], out[3];
    PARSE_WITH_STRIP("OOOO", &source, &factors, &bounds, &target);
    trio_from(&call, source, READ, planes);
    trio_from(&call, target, WRITE, out);
    const float *matrix = matrix_from(&call, factors, 3, 4);
    const Limits *limits = matrix_from(&call, bounds, 3, 2);
    require(&call, same_size(planes[0], out[0]), "the planes differ in size");
    for (int i = 0; i < 3 && !call.failed; i++) require_limits(&call, limits[i], out[i]);
    strip = strip_of(&call, strip, planes[0]);
    RETURN_RUN(kernels->mix(planes, matrix, limits, out, strip));
}

static PyObject *unveil(PyObject *self, PyObject *args)
{
    PyObject *source, *factors, *cells, *rows, *target;
    Plane planes[3], out[3];
    Veil veil;
    int shape[3] = {VEIL_GRIDS, 0, 0};
    PARSE_WITH_STRIP("OOO(ffffffff)OO", &source, &factors, &cells, &veil.unit, &veil.airlight,
                     &veil.dark_room, &veil.bright_room, &veil.softness, &veil.faint, &veil.lift,
                     &veil.strength, &rows, &target);
    trio_from(&call, source, READ, planes);
    trio_from(&call, target, WRITE, out);
    const float *to_rgb = matrix_from(&call, factors, 3, 4);
    const float *grids = array_from(&call, cells, READ, "f", 3, shape);
    const VeilTerms *terms = matrix_from(&call, rows, 3, 6);
    require(&call, same_size(planes[0], out[0]) && same_size(planes[1], out[1]), "the planes differ in size");
    require(&call, veil.softness > 0 && veil.lift >= 1, "softness or lift out of range");
    for (int i = 0; i < 3 && !call.failed; i++) require_limits(&call, terms[i].limits, out[i]);
    strip = strip_of(&call, strip, planes[0]);
    RETURN_RUN(kernels->unveil(planes, to_rgb, grids, shape[1], shape[2], veil, terms, out, strip));
}

static PyObject *sharpen(PyObject *self, PyObject *args)
{
    PyObject *source, *target;
    float amount, threshold;
    PARSE_WITH_STRIP("OOff", &source, &target, &amount, &threshold);
    const Plane plane = plane_from(&call, source, READ), out = plane_like(&call, target, WRITE, plane);
    require(&call, plane.deep == out.deep, "wrong plane depth");
    strip = strip_of(&call, strip, plane);
    RETURN_RUN(kernels->sharpen(plane, out, amount, threshold, strip));
}

static PyObject *intensity(PyObject *self, PyObject *args)
{
    PyObject *source, *factors, *target;
    Plane planes[3];
    float white;
    PARSE_WITH_STRIP("OOOf", &source, &factors, &target, &white);
    trio_from(&call, source, READ, planes);
    const float *to_rgb = matrix_from(&call, factors, 3, 4);
    const Plane out = plane_like(&call, target, WRITE, planes[0]);
    require(&call, out.deep, "intensities are uint16");
    require_limits(&call, (Limits){0, white}, out);
    strip = strip_of(&call, strip, out);
    RETURN_RUN(kernels->intensity(planes, to_rgb, out, white, strip));
}

static PyObject *scale_ratio(PyObject *self, PyObject *args)
{
    PyObject *source, *factors, *old, *new, *rows, *target;
    Plane planes[3], out[3];
    float unit;
    PARSE_WITH_STRIP("OOOOOOf", &source, &factors, &old, &new, &rows, &target, &unit);
    trio_from(&call, source, READ, planes);
    trio_from(&call, target, WRITE, out);
    const float *to_rgb = matrix_from(&call, factors, 3, 4);
    const RatioTerms *terms = matrix_from(&call, rows, 3, 5);
    const Plane before = plane_like(&call, old, READ, planes[0]),
                after = plane_like(&call, new, READ, before);
    require(&call, before.deep && after.deep, "intensities are uint16");
    require(&call, same_size(planes[0], out[0]) && same_size(planes[1], out[1]), "the planes differ in size");
    for (int i = 0; i < 3 && !call.failed; i++) require_limits(&call, terms[i].limits, out[i]);
    strip = strip_of(&call, strip, before);
    RETURN_RUN(kernels->scale_ratio(planes, to_rgb, before, after, terms, out, unit, strip));
}

static PyObject *recolor(PyObject *self, PyObject *args)
{
    PyObject *source, *factors, *entries, *target;
    Plane planes[3], out[2];
    Limits limits;
    float zero;
    int length = 0;
    PARSE_WITH_STRIP("OOOOfff", &source, &factors, &entries, &target, &zero, &limits.low, &limits.high);
    trio_from(&call, source, READ, planes);
    planes_from(&call, target, WRITE, 2, out);
    const float *matrix = matrix_from(&call, factors, 2, 4);
    const float *gains = array_from(&call, entries, READ, "f", 1, &length);
    for (int i = 0; i < 2; i++) {
        require(&call, same_size(out[i], planes[1]), "the planes differ in size");
        require_limits(&call, limits, out[i]);
    }
    strip = strip_of(&call, strip, planes[0]);
    RETURN_RUN(kernels->recolor(planes, matrix, gains, length, out, zero, limits, strip));
}

static void require_depths(Call *call, Depths depths, Plane out)
{
    require(call, depths.bits >= 8 && depths.bits <= 16 && depths.out_bits >= 8 && depths.out_bits <= 16,
            "depth out of range");
    require_limits(call, (Limits){(float)depths.low, (float)depths.high}, out);
}

static PyObject *denoise(PyObject *self, PyObject *args)
{
    PyObject *source, *average, *shares, *leader, *rows, *target, *margins[2] = {NULL};
    Strip strip = ALL_ROWS;
    Thresholds thresholds;
    Depths depths;
    int shape[2] = {0, 2};
    PARSE("OOOO(hhhhhhhhh)O(iiiih)O|(ii)OO", &source, &average, &shares, &leader, &thresholds.dark,
          &thresholds.bright, &thresholds.dark_share, &thresholds.bright_share, &thresholds.shift_noise,
          &thresholds.shift_slope, &thresholds.change_noise, &thresholds.change_slope,
          &thresholds.lowest_weight, &rows, &depths.bits, &depths.out_bits, &depths.low, &depths.high,
          &depths.strength, &target, &strip.top, &strip.bottom, &margins[0], &margins[1]);
    const Plane plane = plane_from(&call, source, READ), out = plane_like(&call, target, WRITE, plane);
    const Plane padded = {.width = (plane.width + ROW_MULTIPLE - 1) & -ROW_MULTIPLE, .height = plane.height};
    const Plane state = plane_like(&call, average, WRITE, padded),
                weights = plane_like(&call, shares, WRITE, padded);
    const Plane guide = leader == Py_None ? plane : plane_from(&call, leader, READ);
    const Slopes *slopes = array_from(&call, rows, READ, "h", 2, shape);
    require(&call, state.deep && weights.deep && (guide.deep || leader == Py_None),
            "the state and the weights are uint16");
    require(&call, full_or_half(plane, guide), "the plane must be at the guide's size or half of it");
    require(&call, thresholds.shift_slope > 0 && thresholds.change_slope > 0, "slopes must be positive");
    require(&call, thresholds.dark >= 0 && thresholds.dark < thresholds.bright, "levels out of order");
    require(&call, shape[0] <= MAX_SCALES, "too many scales");
    require_depths(&call, depths, out);
    for (int i = 0; i < shape[0] && !call.failed; i++)
        require(&call, slopes[i].moving > 0 && slopes[i].moving <= slopes[i].still, "slopes out of order");
    strip = strip_of(&call, strip, plane);
    const int reach = call.failed ? 0 : denoising_reach(shape[0]);
    const Shared shared[] = {shared_from(&call, state, margins[0], strip, reach),
                             shared_from(&call, weights, margins[1], strip, reach)};
    RETURN_RUN(kernels->denoise(plane, shared[0], shared[1], leader == Py_None ? NULL : &guide, thresholds,
                                slopes, shape[0], depths, out, strip));
}

static Samples samples_from(Call *call, PyObject *object, int bits)
{
    const Plane plane = plane_from(call, object, READ);
    require(call, bits >= 8 && bits <= (plane.deep ? 16 : 8), "depth out of range");
    return (Samples){plane, bits};
}

static Field field_from(Call *call, PyObject *object, int width, int height)
{
    int shape[3] = {0, 0, 2};
    const Offset *offsets = array_from(call, object, READ, "h", 3, shape);
    require(call,
            width > 0 && height > 0 && (int64_t)width * shape[1] <= 2 * MAX_SIDE &&
                (int64_t)height * shape[0] <= 2 * MAX_SIDE && (int64_t)shape[0] * shape[1] <= INT32_MAX / 8,
            "blocks out of range");
    return (Field){offsets, shape[0], shape[1], width, height};
}

static PyObject *match_blocks(PyObject *self, PyObject *args)
{
    PyObject *source, *second, *offsets, *target;
    int steps;
    PARSE_WITH_STRIP("OOOiO", &source, &second, &offsets, &steps, &target);
    const Plane plane = plane_from(&call, source, READ), other = plane_like(&call, second, READ, plane);
    const Field guesses = field_from(&call, offsets, MATCH_BLOCK, MATCH_BLOCK);
    Offset *out = array_from(&call, target, WRITE, "h", 3, (int[]){guesses.rows, guesses.columns, 2});
    require(&call, !plane.deep && !other.deep, "blocks are matched in uint8");
    strip = strip_of(&call, strip, plane);
    RETURN_RUN(kernels->match_blocks(plane, other, guesses, steps, out, strip), 1);
}

static PyObject *compare_blocks(PyObject *self, PyObject *args)
{
    PyObject *source, *second, *offsets, *filters, *target;
    int bits, other_bits, width, height;
    Damping damping;
    PARSE_WITH_STRIP("OiOiO(ii)O(dd)O", &source, &bits, &second, &other_bits, &offsets, &height, &width,
                     &filters, &damping.share, &damping.least, &target);
    const Samples own = samples_from(&call, source, bits), other = samples_from(&call, second, other_bits);
    const Field field = field_from(&call, offsets, width, height);
    const int16_t *taps = array_from(&call, filters, READ, "h", 2, (int[]){PHASES, TAPS});
    double *out =
        array_from(&call, target, WRITE, "d", 3, (int[]){BLOCK_FINDINGS, field.rows, field.columns});
    require(&call, damping.share >= 0 && damping.least > 0, "damping out of range");
    strip = strip_of(&call, strip, own.plane);
    RETURN_RUN_BRIEFLY(field.rows * field.columns < BRIEF_PIXELS / (PATCH_SIDE * PATCH_SIDE),
                       kernels->compare_blocks(own, other, field, taps, damping, out, strip), 1);
}

static PyObject *warp(PyObject *self, PyObject *args)
{
    PyObject *source, *offsets, *filters, *target;
    int bits, width, height;
    PARSE_WITH_STRIP("OiO(ii)OO", &source, &bits, &offsets, &height, &width, &filters, &target);
    const Samples from = samples_from(&call, source, bits);
    const Plane out = plane_like(&call, target, WRITE, from.plane);
    const Field field = field_from(&call, offsets, width, height);
    const int16_t *taps = array_from(&call, filters, READ, "h", 2, (int[]){PHASES, TAPS});
    require(&call, out.deep, "warped samples are uint16");
    if (require(&call, width <= MAX_WARP_BLOCK && height <= MAX_WARP_BLOCK, "blocks out of range"))
        require(&call,
                field.columns == (out.width - 1) / width + 1 && field.rows == (out.height - 1) / height + 1,
                "the blocks must cover the plane");
    strip = strip_of(&call, strip, out);
    RETURN_RUN(kernels->warp(from, field, taps, out, strip), 1);
}

static PyObject *merge(PyObject *self, PyObject *args)
{
    PyObject *source, *aligned, *tables, *numbers, *average, *shares, *target, *margins = NULL;
    Strip strip = ALL_ROWS;
    Depths depths;
    PARSE("OO!OO(iiiih)OOO|(ii)O", &source, &PyTuple_Type, &aligned, &tables, &numbers, &depths.bits,
          &depths.out_bits, &depths.low, &depths.high, &depths.strength, &average, &shares, &target,
          &strip.top, &strip.bottom, &margins);
    Samples frames[MAX_MERGED] = {samples_from(&call, source, depths.bits)};
    const Plane plane = frames[0].plane, out = plane_like(&call, target, WRITE, plane);
    const Plane state = plane_like(&call, average, WRITE, plane),
                weights = plane_like(&call, shares, WRITE, plane);
    const Py_ssize_t count = 1 + PyTuple_Size(aligned);
    require(&call, count >= 2 && count <= MAX_MERGED, "wrong number of planes");
    for (int i = 1; i < count && !call.failed; i++) {
        PyObject *other;
        int bits;
        call.failed = !PyArg_Parse(PyTuple_GetItem(aligned, i - 1), "(Oi)", &other, &bits);
        if (!call.failed) frames[i] = samples_from(&call, other, bits);
        require(&call, same_size(frames[i].plane, plane), "the planes differ in size");
    }
    const float *spectra = array_from(&call, tables, READ, "f", 3, (int[]){3, 8, 8});
    const MergeTerms *terms =
        array_from(&call, numbers, READ, "f", 1, (int[]){sizeof *terms / sizeof(float)});
    require(&call, state.deep && weights.deep, "the state and the weights are uint16");
    require_depths(&call, depths, out);
    strip = strip_of(&call, strip, plane);
    const Shared shared = shared_from(&call, weights, margins, strip, MERGING_REACH);
    RETURN_RUN(kernels->merge(frames, (int)count, spectra, *terms, depths, state, shared, out, strip));
}

#define KERNEL(name) {#name, name, METH_VARARGS, NULL}
static PyMethodDef kernel_methods[] = {
    KERNEL(affine),
    KERNEL(apply_curve),
    KERNEL(blend_curves),
    KERNEL(blend_tiles),
    KERNEL(block_means),
    KERNEL(compare_blocks),
    KERNEL(compare_light),
    KERNEL(crossfade),
    KERNEL(denoise),
    KERNEL(follow_luma),
    KERNEL(histogram),
    KERNEL(intensity),
    KERNEL(lookup),
    KERNEL(match_blocks),
    KERNEL(merge),
    KERNEL(mix),
    KERNEL(patch_sums),
    KERNEL(rank_window),
    KERNEL(recolor),
    KERNEL(scale_ratio),
    KERNEL(sharpen),
    KERNEL(tabulate),
    KERNEL(unveil),
    KERNEL(warp),
    {NULL},
};

static int add_set(PyObject *sets, const char *name, const Kernels *kernels)
{
    PyObject *namespace = PyModule_New(name);
    PyObject *table = namespace ? PyCapsule_New((void *)kernels, NULL, NULL) : NULL;
    int added = table && PyDict_SetItemString(sets, name, namespace) == 0;
    for (PyMethodDef *method = kernel_methods; added && method->ml_name; method++) {
        PyObject *function = PyCFunction_NewEx(method, table, NULL);
        added = PyModule_AddObjectRef(namespace, method->ml_name, function) == 0;
        Py_XDECREF(function);
    }
    Py_XDECREF(table);
    Py_XDECREF(namespace);
    return added;
}

static PyObject *instruction_sets(PyObject *self, PyObject *unused)
{
    (void)self, (void)unused;
    PyObject *sets = PyDict_New();
    int added = sets != NULL;
#ifdef HAVE_X86_VARIANTS
    if (added && runs_avx512()) added = add_set(sets, "avx512", &avx512_kernels);
    if (added && runs_avx2()) added = add_set(sets, "avx2", &avx2_kernels);
#endif
    if (added && add_set(sets, "portable", &portable_kernels)) return sets;
    Py_XDECREF(sets);
    return NULL;
}

static PyMethodDef methods[] = {
    {"instruction_sets", instruction_sets, METH_NOARGS, "The kernels that run here by name, fastest first."},
    {NULL},
};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) { return PyModule_Create(&definition); }
