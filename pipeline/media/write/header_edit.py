"""Changes to a finished file's header, for what PyAV cannot ask the muxer to write.

The video track's title is padded before the header is written. Afterwards the padding gives way to what is
added, so nothing else in the file moves.
"""

from fractions import Fraction
from pathlib import Path
from typing import Protocol

from lumalift.pipeline.media.info import PROJECTION, STEREO, VideoInfo
from lumalift.pipeline.media.write.carrying import keyed_tags
from lumalift.pipeline.media.write.matroska import MatroskaEdit
from lumalift.pipeline.media.write.mp4 import Mp4Edit


class HeaderEdit(Protocol):
    room: int
    """The bytes by which to pad the title of the first track; 0 if there is nothing to change."""
    kept: set[str]
    """What it saves of the input's `not_carried`."""
    muxer_options: dict[str, str]

    def apply(self, path: Path) -> None: ...


def plan_edit(muxer: str, info: VideoInfo, size: tuple[int, int], aspect: Fraction) -> HeaderEdit:
    """For a file whose pictures have this size and pixel aspect."""
    video = info.tracks.video
    # Of a part of the picture they would be untrue.
    is_whole = video is not None and size == (video.codec_context.width, video.codec_context.height)
    layout = {PROJECTION, STEREO}.intersection(info.not_carried if is_whole else ())
    if muxer in ("mp4", "mov"):
        return Mp4Edit(info.tracks, keyed_tags(info.tracks, muxer), layout)
    return MatroskaEdit(size, aspect, layout, video, webm=muxer == "webm")
