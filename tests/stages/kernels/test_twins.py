"""Every C kernel, on every instruction set this machine has, equals its reference twin to the bit."""

from itertools import product

import numpy as np
import pytest

from lumalift.stages import kernels
from lumalift.stages.kernels import reference, strips
from lumalift.stages.kernels.reference.clarity import Veil
from lumalift.stages.kernels.reference.denoising import Depths, Thresholds, padded_width
from lumalift.stages.kernels.reference.light import CURVE_SEGMENTS, MAX_SLOPE, ChromaTerms
from lumalift.stages.kernels.reference.measuring import LightChange, LightTerms
from lumalift.stages.kernels.reference.merging import Terms
from lumalift.stages.kernels.reference.tone import Curve, Encoding

NATIVE = [name for name in kernels.available() if name != "reference"]
SIZES = [(1, 1), (1, 7), (2, 2), (5, 1), (3, 31), (9, 33), (17, 64), (16, 131), (38, 600)]
DEPTHS = [8, 10, 12, 16]
pytestmark = pytest.mark.skipif(not NATIVE, reason="the C extension is not built")


def dtype_for(depth):
    return np.uint8 if depth == 8 else np.uint16


def per_bin_for(depth):
    return round((1 << 22) * 255 / ((1 << depth) - 1))


def plane(rng, shape, depth):
    """Extreme content, in padded rows that may run backwards."""
    top = (1 << depth) - 1
    padded = (shape[0], shape[1] + 3)
    values = [
        lambda: rng.integers(0, top + 1, padded),
        lambda: rng.integers(0, 2, padded) * top,
        lambda: np.full(padded, rng.choice([0, top])),
        lambda: rng.integers(0, np.iinfo(dtype_for(depth)).max + 1, padded),  # junk above the depth
        lambda: np.clip(rng.normal(top / 8, top / 100, padded), 0, top),
    ][rng.integers(5)]()
    return values.astype(dtype_for(depth))[:: rng.choice([1, -1]), 1:-2]


def trio_shapes(rng, shape):
    small = tuple((side + 1) // 2 if rng.integers(2) else side for side in shape)
    return shape, small, small


def blank(shape, depth):
    return np.zeros(shape, dtype_for(depth))


def floats(rng, shape, reach):
    return rng.uniform(-reach, reach, shape).astype(np.float32)


def to_rgb(rng, depth):
    matrix = floats(rng, (3, 4), 2 / (1 << depth))
    if rng.integers(2):  # as from YUV, which takes a shorter path
        matrix[:, 0] = matrix[0, 0]
    return matrix


# Each case gives a kernel's arguments, and those of them that it writes to.


def histogram(rng, shape, depth):
    rows, columns = rng.integers(1, 9, 2)
    out = np.zeros((rows, columns, rng.choice([256, 766])), np.uint32)
    mask = plane(rng, shape, 8) if rng.integers(2) else None
    tile = shape[1] // columns + 1, shape[0] // rows + 1
    per_bin = per_bin_for(depth) * (3 if depth > 8 and out.shape[2] > 256 else 1)
    return (plane(rng, shape, depth), mask, out, per_bin, *tile, int(rng.integers(1, 4))), [out]


def block_means(rng, shape, depth):
    out = np.zeros([rng.integers(1, side + 1) for side in shape], np.float32)
    return (plane(rng, shape, depth), out, int(rng.integers(1, 4)), *rng.uniform(0, 20, 2)), [out]


def compare_light(rng, shape, depth):
    grid = shape[0], min(shape[1], 40)
    before, after = (plane(rng, grid, 8) * np.float32(0.9) - 3 for _ in range(2))
    terms = LightTerms(rng.choice([1e-3, 2]), *[(-1, 1e6), (4, 200)][rng.integers(2)], 1.5, 0.08, 1.5)
    out = np.zeros(len(LightChange._fields), np.float32)
    return (before, after, terms, out), [out]


def patch_sums(rng, shape, depth):
    patches = plane(rng, (16 * shape[0], 16), depth).astype(np.int32) * rng.choice(np.int32([1, -1, 3]))
    out = np.zeros((7, shape[0]))
    return (patches.reshape(-1, 16, 16), out), [out]


def tabulate(rng, shape, depth):
    out, top = np.zeros(1 << depth, rng.choice(["u1", "u2", "f4"])), (1 << depth) - 1
    encoding = Encoding(0, 1, 219, 16.5) if out.itemsize < 4 else Encoding(-0.1, 1000)
    curve = rng.uniform(-0.2, 1.2, rng.choice([256, 766]))
    return (curve, rng.choice([top / 255, (top + 1) / 256]), encoding, out), [out]


def lookup(rng, shape, depth):
    out = blank(shape, rng.choice([8, 8, 16]))
    table = rng.integers(0, np.iinfo(out.dtype).max + 1, rng.choice([1 << depth, 1 << depth, 100]), out.dtype)
    return (plane(rng, shape, depth), table, out), [out]


def either_per_bin(rng, depth):
    """Full range, or limited."""
    return per_bin_for(depth) if rng.integers(2) else 1 << 30 - depth


def curve(rng, depth, out_depth):
    shift = 16 - out_depth
    top = ((1 << out_depth) - 1) << shift
    table = np.clip(rng.integers(-top, 2 * top, 256), 0, top).astype(np.uint16)
    return Curve(table, either_per_bin(rng, depth), shift)


def apply_curve(rng, shape, depth):
    out_depth = int(rng.choice(DEPTHS))
    out = blank(shape, out_depth)
    return (plane(rng, shape, depth), curve(rng, depth, out_depth), out), [out]


def blend_tiles(rng, shape, depth):
    rows, columns = rng.integers(1, 9, 2)
    out_depth = int(rng.choice(DEPTHS))
    out, shift = blank(shape, out_depth), 16 - out_depth
    top = ((1 << out_depth) - 1) << shift
    tables = np.clip(rng.integers(-top, 2 * top, (rows, columns, 256)), 0, top).astype(np.uint16)
    tile = shape[1] // columns + 1, shape[0] // rows + 1
    return (plane(rng, shape, depth), tables, out, either_per_bin(rng, depth), *tile, shift), [out]


def blend_curves(rng, shape, depth):
    rows, columns, out_depth = *rng.integers(1, 9, 2).tolist(), int(rng.choice(DEPTHS))
    knots = np.sort(rng.choice(32768, CURVE_SEGMENTS + 1, replace=False)).astype(np.int16)
    reach = rng.choice([500, MAX_SLOPE])
    slopes = rng.integers(-reach, reach + 1, (rows, columns, CURVE_SEGMENTS)).astype(np.int16)
    tile, out = (shape[1] // columns + 1, shape[0] // rows + 1), blank(shape, out_depth)
    return (
        plane(rng, shape, depth),
        curve(rng, depth, depth) if rng.integers(2) else None,
        knots,
        slopes,
        tile,
        (depth, out_depth, 1, (1 << out_depth) - 1),
        out,
    ), [out]


def follow_luma(rng, shape, depth):
    shapes, top = trio_shapes(rng, shape), (1 << depth) - 1
    planes, out = tuple(plane(rng, s, depth) for s in shapes), tuple(blank(s, depth) for s in shapes[1:])
    scales = top / 16, 1.1 / top, 3, 1 / top, top / 2, 1 / top, top / 2, top
    terms = ChromaTerms(
        *scales, 0.01, *floats(rng, 2, 0.01), *rng.random(2), 1.4, -0.34, -0.71, 1.77, 1.02, 1, top
    )
    gains = floats(rng, top + 1, 3) if rng.integers(2) else None
    return (planes, plane(rng, shape, depth), gains, np.float32(terms), out), out


def rank_window(rng, shape, depth):
    side, out = int(rng.integers(1, 12)), np.zeros((shape[0], min(shape[1], 40)), np.float32)
    padded = plane(rng, [length + side - 1 for length in out.shape], depth)
    return (padded, out, per_bin_for(depth), int(rng.choice([1, 5, 1000])), 16, 235), [out]


def affine(rng, shape, depth):
    out = blank(shape, rng.choice([8, 16]))
    gains = rng.choice(np.float32([1 / 16, 16, 0.37]), shape[0])
    return (plane(rng, shape, depth), out, gains, 16, -3.5, 2, np.iinfo(out.dtype).max), [out]


def crossfade(rng, shape, depth):
    out = blank(shape, depth)
    return (plane(rng, shape, depth), plane(rng, shape, depth), plane(rng, shape, 8), out), [out]


def mix(rng, shape, depth):
    planes = tuple(plane(rng, size, depth) for size in trio_shapes(rng, shape))
    out = tuple(blank(size, depth) for size in trio_shapes(rng, shape))
    return (planes, floats(rng, (3, 4), 1.5), np.float32([[1, (1 << depth) - 1]] * 3), out), out


def unveil(rng, shape, depth):
    shapes, out_depth = trio_shapes(rng, shape), rng.choice([8, 16])
    out, top = tuple(blank(each, out_depth) for each in shapes), (1 << out_depth) - 1
    grids = rng.uniform(0, 0.9, (3, *rng.integers(1, 40, 2))).astype(np.float32)
    veil = Veil(1 / (1 << depth), *rng.uniform([0.4, 1, 1, 0.01, 0, 1, 0], [1, 2, 90, 0.2, 0.2, 3, 1]))
    terms = np.array([[*rng.uniform(0, [top / 8, top / (1 << depth), top, top / 2]), 3, top]] * 3, np.float32)
    matrix = np.abs(to_rgb(rng, depth))
    return (tuple(plane(rng, each, depth) for each in shapes), matrix, grids, veil, terms, out), out


def sharpen(rng, shape, depth):
    out = blank(shape, depth)
    return (plane(rng, shape, depth), out, rng.uniform(0, 8), rng.uniform(0, 1 << depth - 7)), [out]


def intensity(rng, shape, depth):
    planes, out = tuple(plane(rng, size, depth) for size in trio_shapes(rng, shape)), blank(shape, 16)
    return (planes, to_rgb(rng, depth), out, 3060), [out]


def scale_ratio(rng, shape, depth):
    shapes, top = trio_shapes(rng, shape), (1 << depth) - 1
    planes, out = tuple(plane(rng, s, depth) for s in shapes), tuple(blank(s, depth) for s in shapes)
    terms = np.float32([[top / 16, 1.07, top / 15, 1, top], *[[top / 2, 0.9, top / 2, 0, top - 1]] * 2])
    before, after = plane(rng, shape, 12), plane(rng, shape, 16)
    return (planes, to_rgb(rng, depth), before, after, terms, out, 0.047), out


def recolor(rng, shape, depth):
    shapes, top = trio_shapes(rng, shape), (1 << depth) - 1
    planes, out = tuple(plane(rng, s, depth) for s in shapes), tuple(blank(s, depth) for s in shapes[1:])
    matrix = floats(rng, (2, 4), 1) * (np.float32([[0, 1, 0, 1], [0, 0, 1, 1]]) if rng.integers(2) else 1)
    return (planes, matrix, floats(rng, top + 1, 3), out, top / 2, 1, top), out


def denoise(rng, shape, depth):
    own, out_depth = trio_shapes(rng, shape)[1], int(rng.choice([*DEPTHS, 15]))
    source, out = plane(rng, own, depth), blank(own, out_depth)
    close = np.clip((source.astype(int) << 15 >> depth) + rng.normal(0, 60, own), 0, 32767).astype(np.uint16)
    state = close if rng.integers(2) else plane(rng, own, 16) >> 1
    weights, guide = plane(rng, own, 16) >> 1, plane(rng, shape, 16) >> 2 if rng.integers(2) else None
    dark, span = rng.integers(1, 16000, 2).tolist()
    thresholds = Thresholds(
        dark, dark + span, *rng.integers(1, [32768, 32768, 9000, 200, 9000, 200, 9000]).tolist()
    )
    slopes = -np.sort(-rng.integers(1, rng.choice([8, 300, 32768]), (rng.integers(1, 7), 2), np.int16))
    depths = Depths(depth, out_depth, 1, (1 << out_depth) - 1, int(rng.choice([32767, 9000])))
    state, weights = (
        np.pad(array, ((0, 0), (0, padded_width(own[1]) - own[1]))) for array in (state, weights)
    )
    written = [state[:, : own[1]], weights[:, : own[1]], out]
    return (source, state, weights, guide, thresholds, slopes, depths, out), written


def field(rng, shape, block, reach):
    grid = [-(-side // step) for side, step in zip(shape, block, strict=True)]
    offsets = rng.integers(-reach, reach, (*grid, 2), np.int16)
    offsets[rng.random(grid) < 0.2] &= -32  # whole pixels
    return offsets


def samples(rng, shape, depth):
    """At 15 bits they are the denoiser's own, so they hold no junk."""
    return plane(rng, shape, 16) >> 1 if depth == 15 else plane(rng, shape, depth)


def taps(rng):
    return rng.integers(-2000, 5400, (32, 6), np.int16)


def match_blocks(rng, shape, depth):
    guesses = field(rng, shape, (8, 8), rng.choice([2, 40]))
    out = np.zeros_like(guesses)
    return (plane(rng, shape, 8), plane(rng, shape, 8), guesses, int(rng.integers(4)), out), [out]


def compare_blocks(rng, shape, depth):
    block, other_depth = tuple(rng.integers(4, 70, 2).tolist()), int(rng.choice([8, 15]))
    offsets = field(rng, shape, block, rng.choice([50, 3000]))
    out, planes = np.zeros((5, *offsets.shape[:2])), (plane(rng, shape, depth), depth)
    other = samples(rng, shape, other_depth), other_depth
    return (*planes, *other, offsets, block, taps(rng), (0.4, 0.01), out), [out]


def warp(rng, shape, depth):
    block, out = tuple(rng.integers(4, 65, 2).tolist()), blank(shape, 16)
    offsets, depth = field(rng, shape, block, rng.choice([50, 3000])), int(rng.choice([depth, 15]))
    return (samples(rng, shape, depth), depth, offsets, block, taps(rng), out), [out]


def merge(rng, shape, depth):
    source, out_depth = plane(rng, shape, depth), int(rng.choice([*DEPTHS, 15]))
    close = np.clip((source.astype(int) << 15 >> depth) + rng.normal(0, 60, shape), 0, 32767).astype(
        np.uint16
    )
    aligned = tuple(
        (close, 15) if rng.integers(2) else (plane(rng, shape, depth), depth)
        for _ in range(rng.integers(2, 5))
    )
    spectra = np.float32(rng.uniform(0.1, 1, (3, 8, 8)) * [[[1e-5]], [[4]], [[1]]])
    terms = Terms(*rng.uniform(0.1, 2, len(Terms._fields)))._replace(
        variance_per_weight=4e-5, noise_slope=1e-6
    )
    depths = Depths(depth, out_depth, 1, (1 << out_depth) - 1, int(rng.choice([32767, 9000])))
    written = [blank(shape, 16), plane(rng, shape, 16) >> 1, blank(shape, out_depth)]
    return (source, aligned, spectra, np.float32(terms), depths, *written), written


def test_every_kernel_has_a_case():
    assert all(callable(globals().get(name)) for name in reference.__all__)


@pytest.mark.parametrize("instructions", NATIVE)
@pytest.mark.parametrize("kernel", reference.__all__)
def test_kernel_equals_its_twin(kernel, instructions):
    for seed, (shape, depth) in enumerate((shape, depth) for shape in SIZES * 3 for depth in DEPTHS):
        results = []
        for implementation in (reference, kernels.implementation(instructions)):
            arguments, written = globals()[kernel](np.random.default_rng(seed), shape, depth)
            getattr(implementation, kernel)(*arguments)
            results.append(written)
        for expected, got in zip(*results, strict=True):
            np.testing.assert_array_equal(got, expected, err_msg=f"seed {seed}, {shape}, {depth} bits")


@pytest.mark.parametrize("instructions", NATIVE)
@pytest.mark.parametrize("kernel", sorted(strips.DIVISIBLE))
def test_strips_give_the_pixels_of_one_call(kernel, instructions):
    run = getattr(kernels.implementation(instructions), kernel)
    for seed, (shape, count) in enumerate(product([(17, 33), (37, 70), (150, 35), (301, 20)], [2, 3, 8, 50])):
        (whole, expected), (divided, written) = (
            globals()[kernel](np.random.default_rng(seed), shape, DEPTHS[seed % 3]) for _ in range(2)
        )
        run(*whole)
        parts = strips.divided(kernel, divided, count)
        assert len(parts) > 1
        for index in np.random.default_rng(seed).permutation(len(parts)):
            run(*divided, *parts[index])
        for wanted, got in zip(expected, written, strict=True):
            np.testing.assert_array_equal(got, wanted, err_msg=f"seed {seed}, {shape}, {count} strips")


@pytest.mark.parametrize("strip", [(-4, 8), (8, 8), (2, 8), (4, 10), (4, 20)])
def test_a_strip_out_of_range_is_refused(strip):
    run, table = kernels.implementation(NATIVE[0]).lookup, np.arange(256, dtype=np.uint8)
    with pytest.raises(ValueError, match="strip"):
        run(blank((16, 4), 8), table, blank((16, 4), 8), strip)


@pytest.mark.parametrize("kernel", reference.__all__)
def test_arrays_of_the_wrong_kind_are_refused(kernel):
    run = getattr(kernels.implementation(NATIVE[0]), kernel)
    arguments, _ = globals()[kernel](np.random.default_rng(0), (16, 131), 10)
    for index, argument in enumerate(arguments):
        if type(argument) is tuple and isinstance(argument[0], np.ndarray):
            wrong = [argument[:1], tuple(array[:, ::2] for array in argument)]
        elif isinstance(argument, np.ndarray):
            wrong = [
                argument.astype(np.complex64),
                argument[None],
                argument[:0],
                argument.repeat(2, -1)[..., ::2],
            ]
        else:
            continue
        for replacement in wrong:
            with pytest.raises(ValueError):
                run(*arguments[:index], replacement, *arguments[index + 1 :])


def test_a_read_only_or_smaller_output_is_refused():
    run, table = kernels.implementation(NATIVE[0]).lookup, np.arange(256, dtype=np.uint8)
    with pytest.raises(ValueError, match="differ in size"):
        run(blank((4, 4), 8), table, blank((4, 3), 8))
    with pytest.raises(ValueError, match="read-only"):
        run(blank((4, 4), 8), table, np.frombuffer(bytes(16), np.uint8).reshape(4, 4))
