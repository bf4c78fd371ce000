"""Make small clips, run a job on them, and look at the result without going through lumalift."""

import subprocess
from pathlib import Path

import av
import imageio_ffmpeg
import numpy as np
import pytest

from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.jobs.file import enhance_file

FOOTAGE = Path(__file__).resolve().parents[3] / "shared" / "footage"
BEEP = "if(between(mod(t\\,1)\\,0.4\\,0.6)\\,0.5*sin(2*PI*440*t)\\,0)"
"""Silence, with a beep that starts 0.4 s into every second."""
CONTAINERS = ["mp4", "mov", "mkv", "webm"]


def footage(pattern):
    """The real files that match, such as "odd/*". The test is skipped where there are none."""
    found = sorted(FOOTAGE.glob(pattern))
    if not found:
        pytest.skip(f"no real footage matches {pattern}")
    return found


def ffmpeg(*words):
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-v", "error", "-y", *map(str, words)]
    done = subprocess.run(command, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def make_clip(path, options="", *, seconds=1, size="64x48", rate=10, sound=False, inputs=()):
    """A moving test card. `options` are FFmpeg's output options; `inputs` come after video and sound."""
    words = ["-f", "lavfi", "-i", f"testsrc=s={size}:r={rate}:d={seconds}"]
    words += ["-f", "lavfi", "-i", f"aevalsrc={BEEP}:s=48000:d={seconds}"] if sound else []
    words += [word for name in inputs for word in ("-i", name)]
    words += [] if "-pix_fmt" in options else ["-pix_fmt", "yuv420p"]
    ffmpeg(*words, "-threads", 1, *options.split(), f"file:{path}")
    return Path(path)


def opened(path):
    return av.open(f"file:{path}", options={"pattern_type": "none"})


def pictures(path):
    """Every frame that decodes, one packet at a time and in one thread."""
    found = []
    with opened(path) as container:
        container.streams.video[0].codec_context.thread_count = 1
        for packet in container.demux(video=0):
            try:
                found += packet.decode()
            except av.FFmpegError:
                continue
    return found


def times(path):
    return np.array([picture.time for picture in pictures(path)])


def rgb(picture):
    return picture.to_ndarray(format="rgb24").astype(int)


def planes(picture):
    """The bytes of each plane of a planar picture, without padding."""
    size = 1 if picture.format.components[0].bits == 8 else 2
    return [
        np.frombuffer(plane, np.uint8).reshape(plane.height, -1)[:, : plane.width * size].tobytes()
        for plane in picture.planes
    ]


def tracks(path):
    """Each track's kind and codec."""
    with opened(path) as container:
        return [
            (stream.type, stream.codec_context and stream.codec_context.codec.canonical_name)
            for stream in container.streams
        ]


def beeps(path, track=0):
    """When each beep starts, in seconds after the first frame."""
    loud = []
    with opened(path) as container:
        resampler = av.AudioResampler("flt", "mono")
        for sound in container.decode(audio=track):
            start = sound.time
            for mono in resampler.resample(sound):
                loud += list(start + np.flatnonzero(abs(mono.to_ndarray()[0]) > 0.2) / mono.sample_rate)
    loud = np.array(loud)
    return loud[np.diff(loud, prepend=-np.inf) > 0.1] - times(path)[0]


def run(source, target, *, stages=(), overwrite=False, input=None, output=None, **arguments):
    """Run the file job, by default with no stages, and check what must hold after every job."""
    settings = {
        "stages": list(stages),
        "input": input or {},
        "output": {"speed": "ultrafast"} | (output or {}),
    }
    result = enhance_file(source, target, load_config(settings), overwrite=overwrite, **arguments)
    check_output(target, result)
    return result


def check_output(target, result):
    assert result.frames_written == result.frames_read > 0
    assert not list(Path(target).parent.glob(".*.unfinished"))
    if Path(target).suffix in (".mp4", ".mov", ".mkv", ".webm", ".y4m"):
        written = pictures(target)
        assert len(written) == result.frames_written
        assert not any(picture.is_corrupt for picture in written)
        assert np.all(np.diff([picture.time for picture in written]) > 0)


def warned(result, words):
    return any(words in warning for warning in result.warnings)
