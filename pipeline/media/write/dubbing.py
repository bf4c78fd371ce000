"""Gives a silent video a sound track."""

from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from numpy.typing import NDArray

from lumalift.pipeline.media.names import file_url
from lumalift.pipeline.media.write.errors import explaining_write_errors


def dub(silent: Path, stereo: NDArray[np.float32], sample_rate: int, target: Path) -> None:
    """Copy the video into an MP4 beside `stereo`, two rows of samples, as AAC."""
    with (
        explaining_write_errors(str(target)),
        av.open(file_url(silent)) as source,
        av.open(file_url(target), "w", format="mp4", container_options={"movflags": "+faststart"}) as output,
    ):
        video = output.add_stream_from_template(source.streams.video[0])
        audio = output.add_stream("aac", sample_rate, layout="stereo")
        samples = av.AudioFrame.from_ndarray(stereo, "fltp", "stereo")
        samples.sample_rate, samples.pts, samples.time_base = sample_rate, 0, Fraction(1, sample_rate)
        output.mux([*audio.encode(samples), *audio.encode(None)])
        for packet in source.demux(video=0):
            if packet.size:
                packet.stream = video
                output.mux(packet)
