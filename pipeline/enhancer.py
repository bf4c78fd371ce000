"""The running chain: a frame in, a frame out. Files, cameras and users' own loops all drive this."""

import math
from collections.abc import Sequence
from typing import Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from lumalift.pipeline.config.load import ConfigSource, StageSource, load_config
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.errors import ConfigError
from lumalift.stages.chain import Chain
from lumalift.stages.convert import from_array, to_array
from lumalift.stages.frame import Frame

Sample = TypeVar("Sample", bound=np.generic)


class Enhancer:
    """Enhances the frames of one video, in order. It remembers earlier frames, so give each video its own.

    Choose at most one of `preset` (a name), `config` (a YAML file or its mapping) and `stages`.
    `order` is the channel order of colour arrays. `fps` times the frames that come with no timestamp.
    """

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
        self._config = load_config(config, preset=preset, stages=stages, overrides={"strength": strength})
        self.reset()

    def enhance(self, image: NDArray[Sample], time: float | None = None) -> NDArray[Sample]:
        """Return a new array of the same shape and type. `time` is the frame's timestamp in seconds."""
        if time is None:
            time = self._next_time
        elif not math.isfinite(time):
            raise ConfigError(f"time must be a number of seconds, not {time!r}")
        frame = self.process(from_array(image, self._order, time))
        self._next_time = time + self._interval
        return to_array(frame, self._order).reshape(image.shape)

    @property
    def cut(self) -> bool:
        """Whether the last frame began a new scene."""
        return self._chain.cut

    def reset(self) -> None:
        """Forget earlier frames, as before another video or an unrelated picture."""
        self._chain = Chain(self._config.stages, self._config)
        self._next_time = 0.0

    # The rest serves the pipeline and is not public.

    @classmethod
    def from_config(cls, config: Config) -> Self:
        enhancer = cls(stages=())
        enhancer._config = config
        enhancer.reset()
        return enhancer

    def process(self, frame: Frame) -> Frame:
        return self._chain.process(frame)

    @property
    def chain(self) -> Chain:
        return self._chain
