"""The running chain: a frame in, a frame out. Files, cameras and users' own loops all drive this."""

import logging
import math
from collections.abc import Sequence
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from lumalift.errors import ConfigError
from lumalift.pipeline.api.wording import naming_arguments
from lumalift.pipeline.config.load import ConfigSource, StageSource, load_config
from lumalift.pipeline.run.chains import fault_handler
from lumalift.stages.chain import Chain
from lumalift.stages.image.convert import from_array, to_array

Sample = TypeVar("Sample", bound=np.generic)

_FIXED_SETTINGS = "preset", "config", "stages", "order", "fps", "color", "smoothing"
_log = logging.getLogger("lumalift")


class Enhancer:
    """Enhances the frames of one video, in order. It remembers earlier frames, so give each video its own.

    Choose at most one of `preset` (a name), `config` (a YAML file or its mapping) and `stages`.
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
        if order not in ("bgr", "rgb"):
            raise ConfigError(f"order must be 'bgr' or 'rgb', not {order!r}")
        if not 0 < fps < math.inf:
            raise ConfigError(f"fps must be above 0, not {fps!r}; leave it out if the source does not tell")
        self._order = order
        self._interval = 1 / fps
        with naming_arguments():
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
        """0 to 1; scales the whole effect. Setting another value starts the smoothing afresh."""
        return self._config.strength

    @strength.setter
    def strength(self, strength: float) -> None:
        checked = load_config(stages=(), overrides={"strength": strength}).strength
        if checked != self._config.strength:
            self._config = self._config.model_copy(update={"strength": checked})
            self._chain = Chain(self._config.stages, self._config, self._on_fault)

    def enhance(self, image: NDArray[Sample], time: float | None = None) -> NDArray[Sample]:
        """Return a new array of the same type, and of the same shape unless the chain crops or scales.

        `time` is the frame's timestamp in seconds.
        """
        _check_image(image)
        if time is None:
            time = self._next_time
        elif not math.isfinite(time):
            raise ConfigError(f"time must be a number of seconds, not {time!r}")
        # Grey planes pass uncopied and a stage may remember them, while the caller reuses or draws on them.
        grey = image.ndim == 2 or image.shape[2] == 1
        (done,) = self._chain.push(from_array(image.copy() if grey else image, self._order, time), flush=True)
        self._next_time, self._cut = time + self._interval, done.cut
        result = to_array(done.after, self._order).reshape(
            done.after.height, done.after.width, *image.shape[2:]
        )
        return result.copy() if grey else result

    @property
    def cut(self) -> bool:
        """Whether the last frame began a new scene."""
        return self._cut

    def reset(self) -> None:
        """Forget earlier frames, as before another video or an unrelated picture."""
        self._chain = Chain(self._config.stages, self._config, self._on_fault)
        self._next_time, self._cut = 0.0, False


def _check_image(image: object) -> None:
    if not isinstance(image, np.ndarray):
        given = "None, as a failed read returns" if image is None else type(image).__name__
        raise ConfigError(f"the image must be a NumPy array, not {given}")
    if image.dtype not in (np.uint8, np.uint16):
        raise ConfigError(f"the image must be uint8 or uint16, not {image.dtype}; scale and convert it first")
    if image.ndim < 2 or image.shape[2:] not in ((), (1,), (3,), (4,)) or not image.size:
        raise ConfigError(f"the image must be HxW, or HxWxC with 1, 3 or 4 channels, not {image.shape}")
