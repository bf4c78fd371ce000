"""Enhancing arrays: one photo, or the frames of a video from the caller's own loop."""

import logging
import math
from collections.abc import Sequence
from typing import Literal, SupportsFloat

from numpy.typing import NDArray

from lumalift.errors import ConfigError
from lumalift.pipeline.api.arrays import Sample, array_like, check_order, frame_of
from lumalift.pipeline.config.load import ConfigSource, StageSource, load_config
from lumalift.pipeline.cores import available_cores
from lumalift.pipeline.run.chains import fault_handler
from lumalift.stages.chain import Chain
from lumalift.stages.kernels import strips

_FIXED_SETTINGS = "preset", "config", "stages", "order", "fps", "color", "smoothing"
_log = logging.getLogger("lumalift")


class Enhancer:
    """Enhances the frames of one video, in order. It remembers earlier frames, so give each video its own.

    The chain comes from one of `preset` (a name), `stages` and `config` (a YAML file or its mapping).
    `order` is the channel order of colour arrays. `fps` times the frames that come with no timestamp.
    """

    _chain: Chain
    _next_time: float
    _cut: bool

    def __init__(
        self,
        preset: str | None = None,
        *,
        config: ConfigSource | None = None,
        stages: Sequence[StageSource] | None = None,
        strength: float | None = None,
        order: Literal["bgr", "rgb"] = "bgr",
        fps: float = 30.0,
    ) -> None:
        check_order(order)
        if not 0 < _number(fps) < math.inf:
            raise ConfigError(f"fps must be above 0, not {fps!r}; leave it out if the source does not tell")
        self._order, self._cores = order, available_cores()
        self._interval = 1 / fps
        self._config = load_config(config, preset=preset, stages=stages, overrides={"strength": strength})
        self._on_fault = fault_handler(_log.warning)
        self.reset()

    def __setattr__(self, name: str, value: object) -> None:
        # Such an assignment would be accepted and do nothing. A subclass may have its own use for the names.
        if name in _FIXED_SETTINGS and type(self) is Enhancer:
            raise AttributeError(f"{name} cannot be changed; make a new Enhancer")
        super().__setattr__(name, value)

    @property
    def strength(self) -> float:
        """0 to 1; scales the whole effect. It can be changed between frames."""
        return self._config.strength

    @strength.setter
    def strength(self, strength: float) -> None:
        checked = load_config(stages=(), overrides={"strength": strength}).strength
        if checked != self._config.strength:
            self._config = self._config.model_copy(update={"strength": checked})
            self._chain.set_strength(checked)

    def enhance(self, image: NDArray[Sample], time: float | None = None) -> NDArray[Sample]:
        """Return a new array of the same type, and of the same shape unless the chain crops or scales.

        `time` is the frame's timestamp in seconds. Each frame comes back at once, so a stage's `lookahead`
        sees no later frames here; `lumalift.frames` and `enhance_file` give it them.
        """
        if time is None:
            time = self._next_time
        elif not math.isfinite(_number(time)):
            raise ConfigError(f"time must be a number of seconds, not {time!r}")
        with strips.threads(self._cores):
            (done,) = self._chain.push(frame_of(image, self._order, time), flush=True)
        self._next_time, self._cut = time + self._interval, done.cut
        return array_like(image, done.after, self._order)

    @property
    def cut(self) -> bool:
        """Whether the last frame began a new scene."""
        return self._cut

    def reset(self) -> None:
        """Forget earlier frames, as before another video or an unrelated picture."""
        self._chain = Chain(self._config.stages, self._config, self._on_fault)
        self._next_time, self._cut = 0.0, False


def _number(value: SupportsFloat) -> float:
    """NaN for what is no number, such as None or text, so that it fails every check."""
    return float(value) if isinstance(value, SupportsFloat) else math.nan


def enhance_image(
    image: NDArray[Sample],
    preset: str | None = None,
    *,
    config: ConfigSource | None = None,
    stages: Sequence[StageSource] | None = None,
    strength: float | None = None,
    order: Literal["bgr", "rgb"] = "bgr",
) -> NDArray[Sample]:
    """Enhance one photo, as `lumalift enhance` would its file. The arguments are those of `Enhancer`."""
    check_order(order)
    settings = load_config(config, preset=preset, stages=stages, overrides={"strength": strength})
    chain = Chain(settings.stages, settings, fault_handler(_log.warning))
    with strips.threads(available_cores()):
        return array_like(image, chain.process(frame_of(image, order, None)), order)
