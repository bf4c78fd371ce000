/* All loops, in portable C. Each instruction set's file includes this once, with KERNELS naming its table,
 * after defining any of the OWN_ steps that it has a faster way to do. */
#include "rows.h"
#include "vector.h"

#include "color.h"
#include "tone.h"

#include "measure.h"
#include "tiles.h"

#include "clarity.h"
#include "denoise.h"
#include "light.h"

#include "motion.h"

#include "merge.h"

const Kernels KERNELS = {
    .histogram = histogram,
    .block_means = block_means,
    .compare_light = compare_light,
    .patch_sums = patch_sums,
    .tabulate = tabulate,
    .lookup = lookup,
    .apply_curve = apply_curve,
    .blend_tiles = blend_tiles,
    .blend_curves = blend_curves,
    .follow_luma = follow_luma,
    .rank_window = rank_window,
    .affine = affine,
    .crossfade = crossfade,
    .mix = mix,
    .unveil = unveil,
    .sharpen = sharpen,
    .intensity = intensity,
    .scale_ratio = scale_ratio,
    .recolor = recolor,
    .denoise = denoise,
    .match_blocks = match_blocks,
    .compare_blocks = compare_blocks,
    .warp = warp,
    .merge = merge,
};
