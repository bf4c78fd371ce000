"""Which outputs get HDR tone-mapped, and what they then say of their colours."""

from dataclasses import replace

from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.info import ColorTags, VideoInfo
from lumalift.pipeline.media.source import Start
from lumalift.pipeline.media.write.pictures import STILL_FORMATS
from lumalift.pipeline.messages import Warn
from lumalift.pipeline.wording import setting
from lumalift.stages.frame import Format
from lumalift.stages.image.hdr import sdr_format

_BT709 = 1
"""FFmpeg's code for its primaries, and for its transfer."""


def is_tone_mapped(suffix: str, format: Format, settings: OutputSettings) -> bool:
    """Whether HDR frames are mapped for a file of this kind. An 8-bit picture cannot hold them."""
    kind = STILL_FORMATS.get(suffix)
    return settings.sdr or kind == "jpeg" or (kind is not None and format.depth == 8)


def note_hdr_picture(suffix: str, format: Format, settings: OutputSettings, warn: Warn) -> None:
    """Say what becomes of HDR in a picture, unless the user has chosen."""
    if format.transfer == "sdr" or settings.sdr or suffix not in STILL_FORMATS:
        return
    if is_tone_mapped(suffix, format, settings):
        warn("an 8-bit picture cannot hold HDR, so it is tone-mapped")
    else:
        warn(
            "a 16-bit picture keeps HDR's values, which look grey in a viewer; "
            f"{setting('output.sdr')} tone-maps them"
        )


def as_sdr(format: Format, info: VideoInfo) -> Start:
    """What describes these frames once they are tone-mapped."""
    if format.transfer == "sdr":
        return Start(format, info)
    format = sdr_format(format)
    color = ColorTags.describing(format)._replace(primaries=_BT709, transfer=_BT709)
    return Start(
        format, replace(info, color=color, mastering_display=None, light_level=None, icc_profile=None)
    )
