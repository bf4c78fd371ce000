"""JPEG, PNG, WebP and the other pictures that FFmpeg decodes."""

from dataclasses import replace

import av
from av.container import InputContainer
from av.video.stream import VideoStream

from lumalift.pipeline.media.info import SideData, orientation_of
from lumalift.pipeline.media.pixels import Converter, is_opaque
from lumalift.pipeline.media.read.opening import MAX_STILL_PIXELS, check_size, nothing_decodes
from lumalift.stages.frame import Frame


def first_picture(
    container: InputContainer, stream: VideoStream, path: str, *, full_range: bool = False
) -> tuple[Frame, SideData, bool]:
    """The frame as RGB or grey, what came with it, and whether the decoder found damage.

    `full_range` overrules a decoder that takes the values as limited.
    """
    decoder = stream.codec_context
    check_size(path, decoder.width, decoder.height, MAX_STILL_PIXELS)
    decoder.options = {"max_pixels": str(MAX_STILL_PIXELS)}
    try:
        picture = next(container.decode(stream))
        converter = Converter()
        frame = converter.from_av(picture)
        frame = converter.to_rgb(replace(frame, full_range=True, matrix="bt601") if full_range else frame)
        side = SideData(picture, decoder.name)
    except (av.FFmpegError, StopIteration) as error:
        raise nothing_decodes(path, MAX_STILL_PIXELS) from error
    if (picture.format.has_palette or decoder.name == "gif") and is_opaque(frame):
        frame = replace(frame, alpha=None)
    return replace(frame, orientation=orientation_of(side.display_matrix)), side, picture.is_corrupt
