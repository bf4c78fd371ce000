"""Measurements of one frame that several stages need."""

from dataclasses import dataclass
from functools import cached_property

from lumalift.stages.analysis import haze
from lumalift.stages.analysis.blocks import CodecDamage, codec_damage
from lumalift.stages.analysis.lighting import Lighting, lighting
from lumalift.stages.analysis.motion import Motion, Pyramid, camera_moves, search
from lumalift.stages.analysis.noise import Noise, crushed_share, frame_noise, quantisation_step
from lumalift.stages.frame import Frame, Plane


@dataclass(eq=False)
class Analysis:
    """Each measurement is taken when a stage first asks for it, and only once.

    None depends on an earlier one, so it does not matter which stage or thread asks first. A stage smooths
    what it gets over time for itself.
    """

    frame: Frame
    """As it entered the chain, less what has been cropped off. It is never scaled, which would hide noise."""
    mask: Plane | None = None
    previous: Pyramid | None = None
    """The frame before, unless this one begins a scene."""

    @cached_property
    def pyramid(self) -> Pyramid:
        return Pyramid(self.frame)

    @cached_property
    def motion(self) -> Motion | None:
        """Where the frame's blocks were in the one before. None, with no search, for a still camera."""
        if self.previous is None or not camera_moves(self.pyramid.tones, self.previous.tones):
            return None
        return search(self.pyramid, self.previous)

    @cached_property
    def lighting(self) -> Lighting:
        return lighting(self.frame, self.mask)

    @cached_property
    def haze(self) -> float:
        return haze.haziness(self.frame, self.mask)

    @cached_property
    def noise(self) -> Noise:
        """That of the source's tones: an earlier `denoise` has lowered it, and an earlier gain raised it."""
        return frame_noise(self.frame, self.mask)

    @cached_property
    def codec_damage(self) -> CodecDamage:
        return codec_damage(self.frame)

    @cached_property
    def quantisation_step(self) -> float:
        return quantisation_step(self.frame)

    @cached_property
    def crushed_share(self) -> float:
        return crushed_share(self.frame, self.mask)
