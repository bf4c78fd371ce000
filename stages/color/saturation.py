"""More or less colour at the same luma and hue."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from lumalift.stages.frame import Frame
from lumalift.stages.image import convert
from lumalift.stages.image.recolor import recolored
from lumalift.stages.params import Params
from lumalift.stages.stage import Context, Stage, stage
from lumalift.stages.tone.modes import output_like


class SaturationParams(Params):
    amount: float = Field(
        default=1.3, ge=0, le=10, description="0 is grey and 1 changes nothing. Too much shows colour noise."
    )


@stage("saturation", SaturationParams)
class Saturation(Stage[SaturationParams]):
    """Scales colourfulness, which a strong lift of luma alone leaves pale."""

    local = False

    def process(self, frame: Frame, context: Context) -> Frame:
        if frame.model == "gray":
            return frame
        frame = convert.with_luma_plane(frame)
        like = output_like(frame, context)
        gain = 1 + self.params.strength * (self.params.amount - 1)
        chroma = recolored(frame, like, np.full(frame.scale.bins, gain))
        return replace(like, planes=(convert.shifted(frame, 0, like), *chroma))
