"""The flags that choose a config or override one of its keys, in groups that commands share.

To add one, add a line to a group. The config's own rules check its value.
"""

from pathlib import Path
from typing import Any, NamedTuple


class Flag(NamedTuple):
    """One option of the command line, and the config key that it sets."""

    names: str
    key: str
    metavar: str | None
    help: str
    type: Any = str


STAGE_SYNTAX = "NAME[:key=value,...]"
# These three choose the config, so their keys are arguments of `load_config`.
CHAIN = (
    Flag("--preset -p", "preset", "NAME", "A preset from `lumalift presets`; auto by default."),
    Flag("--config -c", "config", "FILE", "A YAML config.", Path),
    Flag("--stage -s", "stages", STAGE_SYNTAX, "One of `lumalift stages`; repeat it for a chain.", list[str]),
)
LOOK = (
    Flag("--strength", "strength", "NUMBER", "Scales the whole effect; 0 changes nothing."),
    Flag("--color", "color", "MODE", "Colour mode: luma, rgb-ratio, channels, hsv or lab."),
)
SMOOTHING = (Flag("--smoothing", "smoothing", "SECONDS", "How slowly the look adapts; 0 is frame by frame."),)
SPAN = (
    Flag("--start", "input.start", "TIME", "Begin here: seconds or [HH:]MM:SS."),
    Flag("--end", "input.end", "TIME", "Stop here."),
)
DECODING = (
    Flag("--video-track", "input.video_track", "NUMBER", "Which of a file's video tracks to read, from 1."),
    Flag("--input-fps", "input.fps", "RATE", "A file's true frame rate, such as 25 or 30000/1001."),
    Flag("--input-range", "input.range", "limited|full", "The input's true range, if its flag is wrong."),
    Flag("--input-bits", "input.bits", "BITS", "The bits really used of deeper samples, such as 10 of 16."),
    Flag("--deinterlace", "input.deinterlace", "auto|on|off", "auto follows the input's interlace flag."),
)
STRICT = (
    Flag("--strict/--no-strict", "input.strict", None, "Fail on damaged input or a faulty stage.", bool),
)
CAMERA = (
    Flag("--camera-size", "input.camera_size", "WxH", "The size to ask of a webcam."),
    Flag("--camera-fps", "input.camera_fps", "RATE", "The frame rate to ask of a webcam."),
    Flag("--camera-format", "input.camera_format", "NAME", "The format to ask of a webcam, such as mjpeg."),
    Flag("--rtsp-transport", "input.rtsp_transport", "tcp|udp|http", "How an RTSP camera sends."),
    Flag("--tls-verify", "input.tls_verify", "auto|on|off|FILE", "Check certificates, or trust this one."),
    Flag("--timeout", "input.timeout", "SECONDS", "Reconnect after this long without video."),
)
SDR = (Flag("--sdr/--no-sdr", "output.sdr", None, "Tone-map HDR to ordinary 8-bit colour.", bool),)
ENCODING = (
    Flag("--codec", "output.codec", "NAME", "h264, hevc, av1, vp9, ffv1 (lossless) or an FFmpeg encoder."),
    Flag("--crf", "output.crf", "NUMBER", "Video quality: lower is better and larger."),
    Flag("--bitrate", "output.bitrate", "RATE", "Bits a second, such as 800k or 4M, in place of --crf."),
    Flag("--speed", "output.speed", "NAME", "Encoder effort, ultrafast to veryslow."),
    Flag("--chroma", "output.chroma", "auto|keep", "keep leaves 8-bit 4:2:2 and 4:4:4 as they are."),
    *SDR,
)
RECORDING = (
    Flag("--segment", "record.segment", "TIME", "The length of each file, such as 90 or 5m."),
    Flag("--keep-days", "record.keep_days", "DAYS", "Delete this camera's recordings once this old."),
    Flag("--keep-gb", "record.keep_gb", "GB", "Delete its oldest recordings beyond this size."),
    Flag("--keep-original", "record.keep_original", None, "Also save the stream as it came.", bool),
)
JPEG = (Flag("--quality", "output.quality", "NUMBER", "JPEG quality, 1 to 100."),)

ENHANCING = CHAIN + LOOK + SMOOTHING
FILE_INPUT = DECODING + STRICT
LIVE_INPUT = DECODING + CAMERA
PREVIEW = ENHANCING + ENCODING + LIVE_INPUT
ALL = ENHANCING + SPAN + FILE_INPUT + CAMERA + ENCODING + RECORDING + JPEG
