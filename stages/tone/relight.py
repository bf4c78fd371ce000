"""Local tone mapping: light for the face, without losing the window."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from lumalift.stages.analysis import gain_limits, noise
from lumalift.stages.analysis.lighting import lighting
from lumalift.stages.analysis.shared import Analysis
from lumalift.stages.analysis.temporal import Sampler
from lumalift.stages.buffers import new_plane
from lumalift.stages.finite import finite
from lumalift.stages.frame import DIFFUSE_WHITE, LEVELS, ROUNDING_SLACK, Floats, Frame, Plane, clipped
from lumalift.stages.image import convert, levels
from lumalift.stages.image.curved import Curved, applied
from lumalift.stages.image.recolor import following_luma
from lumalift.stages.kernels import loops
from lumalift.stages.kernels.reference.light import KNOT_BITS, MAX_SLOPE, segment_factors
from lumalift.stages.kernels.reference.tone import Curve
from lumalift.stages.params import Params
from lumalift.stages.stage import Context, Stage, stage
from lumalift.stages.tone.curves.relight import KNOTS, base_levels, relit
from lumalift.stages.tone.modes import output_like

_TILES = 12
"""Along the longer side. More treats smaller subjects on their own, and costs time."""
_TILE_ROWS = 10
"""About how many rows of a tile are measured. Fewer lets the curves tremble."""
_INTERVAL = 0.23
"""Seconds between new curves. A round interval would alias a lamp's round rate of blinking to a slow beat."""
_GAIN_MARGIN = 1.25
"""Earlier stages' gain is read off whole levels, and low. Without this, a spent allowance would look open."""
_MIN_STRENGTH = 0.002
"""A stage this weak does not even measure."""
_INVISIBLE_CHANGE = 0.25 / 255
"""Curves that move no level by this much are left out, so that good footage passes untouched."""


class RelightParams(Params):
    target: float = Field(
        default=0.5, ge=0.1, le=0.8, description="Areas below this level are lifted; brighter ones stay."
    )
    lift: float = Field(
        default=0.55, ge=0, le=1, description="How much of the way to `target` they go. Too much looks flat."
    )
    contrast: float = Field(
        default=0.4, ge=0, le=1, description="Extra contrast within lifted areas. Too much looks harsh."
    )
    max_gain: float = Field(
        default=4, ge=1, le=8, description="Largest gain; noisy or crushed shadows get less by themselves."
    )
    when: Literal["always", "mixed-light", "dim-subject"] = Field(
        default="always",
        description="Act only if shadows lie far below the highlights, or only if the centre is dim.",
    )

    @property
    def adaptive_share(self) -> float:
        return float(self.when != "always")


def _shadow_noise(frame: Frame, mask: Plane | None) -> noise.Noise:
    """The noise of the darker half of the range, which gets the gain. A clean sky must not speak for it."""
    dark = frame.tones < frame.scale.black + frame.scale.span // 2
    return noise.frame_noise(frame, dark.view(np.uint8) if mask is None else mask * dark)


class _Grid:
    """The tiles of a frame, which are about square."""

    def __init__(self, frame: Frame) -> None:
        side = max(frame.width, frame.height) / _TILES
        self.rows, self.columns = (max(1, min(n, round(n / side))) for n in (frame.height, frame.width))
        self.tile = math.ceil(frame.width / self.columns), math.ceil(frame.height / self.rows)

    def histograms(self, frame: Frame, mask: Plane | None) -> Floats:
        """Shape (rows, columns, LEVELS): the share of each tile's pixels that count and have each level."""
        width, height = self.tile
        step = max(1, height // _TILE_ROWS)
        counts = np.empty((self.rows, self.columns, LEVELS), np.uint32)
        loops.histogram(frame.tones, mask, counts, levels.per_bin(frame.scale), width, height, step)
        return counts / (width * len(range(step // 2, height, step)))

    def mapped(self, luma: Plane, first: Curve | None, frame: Frame, changes: Floats, like: Frame) -> Plane:
        """Luma at the precision of `like`, with each tile's `changes` added at the knots.

        It goes through the `first` curve beforehand, and then has the precision of `frame`.
        """
        scale, bits = frame.scale, frame.depth + frame.fraction_bits
        unit = (1 << KNOT_BITS) / (1 << bits)
        span = scale.span * DIFFUSE_WHITE[frame.transfer] * unit
        knots = (scale.black * unit + KNOTS * span).astype(np.int16)
        slopes = np.diff(changes) * (span * (1 << KNOT_BITS) / (np.diff(knots) * segment_factors(knots)))
        stored = np.floor(clipped(finite(slopes), -MAX_SLOPE, MAX_SLOPE) + 0.5 + ROUNDING_SLACK)
        low, high = convert.working_limits(like)[0]
        depths = bits, like.depth + like.fraction_bits, int(low), int(high)
        out = new_plane(luma.shape, like.scale.dtype)
        loops.blend_curves(luma, first, knots, stored.astype(np.int16), self.tile, depths, out)
        return out


@stage("relight", RelightParams)
class Relight(Stage[RelightParams]):
    """Lifts the dark areas of a picture, with their contrast and colour, and leaves the bright ones.

    For a face before a window, or a street with lamps. Put it after `denoise` and `exposure`.
    """

    repeatable = adapts_to_hdr = True

    def __init__(self, params: RelightParams) -> None:
        super().__init__(params)
        self._changes = Sampler[Floats](params.smoothing or 0, _INTERVAL)

    def need(self, analysis: Analysis) -> float:
        return analysis.lighting.mixed if self.params.when == "mixed-light" else analysis.lighting.dim_subject

    def max_gain(self, strength: float) -> float:
        return 1 + strength * (self.params.max_gain - 1)

    def process(self, frame: Frame, context: Context) -> Frame:
        return applied(self.compose(frame, context))

    def compose(self, picture: Frame | Curved, context: Context) -> Frame | Curved:
        if context.strength < _MIN_STRENGTH:
            return picture
        curved = picture if isinstance(picture, Curved) else None
        # Of a curved picture, this has the size and the precision, but not yet the pixels.
        frame = curved.like if curved else convert.with_luma_plane(applied(picture))
        grid = _Grid(frame)
        changes = context.strength * self._changes.update(
            lambda: self._measure(curved.luma_only if curved else frame, grid, context),
            context.tick.at_adaptation_speed(),
        )
        if np.abs(changes).max() < _INVISIBLE_CHANGE:
            return picture
        like = output_like(frame, context)
        if curved is None:
            luma = grid.mapped(frame.tones, None, frame, changes, like)
            return following_luma(frame, like.with_planes((luma,)), np.zeros(2))
        between = frame.with_planes(frame.planes, frame.working_bits)
        luma = grid.mapped(curved.source.tones, curved.kernel_curve(between.scale), between, changes, like)
        return curved.with_luma(luma, like)

    def _measure(self, frame: Frame, grid: _Grid, context: Context) -> Floats:
        """Shape (rows, columns, knots): what to add to each knot's level at full strength."""
        params, analysis = self.params, context.analysis
        allowed = min(
            gain_limits.by_quantisation(analysis), gain_limits.by_structure(analysis.frame, analysis.mask)
        )
        earlier_gain = lighting(frame, context.mask).gain_over(analysis.lighting)
        if (gain_left := allowed / earlier_gain / _GAIN_MARGIN) <= 1:
            return np.zeros((grid.rows, grid.columns, len(KNOTS)))
        white = DIFFUSE_WHITE[frame.transfer]
        base = base_levels(grid.histograms(frame, context.mask), clipped(frame.scale.identity() / white))
        by_noise = gain_limits.by_noise(_shadow_noise(frame, context.mask).at(255 * white * base))
        bearable = np.minimum(by_noise, gain_left)
        curves = relit(base, params.target, params.lift, params.contrast, params.max_gain, bearable)
        return np.asarray(curves - KNOTS)
