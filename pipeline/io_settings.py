"""The `input:` and `output:` mappings of a config."""

import re
from fractions import Fraction
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from lumalift.stages.params import Settings

Speed = Literal[
    "ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow", "slower", "veryslow"
]
Range = Literal["auto", "limited", "full"]
Deinterlace = Literal["auto", "on", "off"]
Chroma = Literal["auto", "keep"]
Transport = Literal["tcp", "udp", "http"]

MAX_FPS = 1000
_MIN_BITRATE, _MAX_BITRATE = 10_000, 1_000_000_000
_CLOCK_TIME = re.compile(r"(?:(\d+):(?=[0-5]?\d:))?(\d+):([0-5]?\d(?:\.\d*)?)")


def _seconds(value: object) -> object:
    if not isinstance(value, str):
        return value
    if match := _CLOCK_TIME.fullmatch(value.strip()):
        hours, minutes, seconds = (float(part or 0) for part in match.groups())
        return (hours * 60 + minutes) * 60 + seconds
    try:
        return float(value)
    except ValueError:
        raise ValueError("give seconds or [HH:]MM:SS, such as 90 or 1:30") from None


def _rate(value: object) -> object:
    if not isinstance(value, str):
        return value
    try:
        return float(Fraction(value) if "/" in value else value)
    except (ValueError, ZeroDivisionError, OverflowError):
        raise ValueError("give a number or a ratio, such as 25 or 30000/1001") from None


def _bitrate(value: object) -> object:
    match = re.fullmatch(r"(\d+(?:[.,]\d+)?) ?([km]?)(?:bps|bit/s|b/s)?", str(value).strip().lower())
    bits = float(match[1].replace(",", ".")) * {"": 1, "k": 1e3, "m": 1e6}[match[2]] if match else 0
    if not _MIN_BITRATE <= bits <= _MAX_BITRATE:
        raise ValueError("give bits a second from 10k to 1000M, such as 800k or 4M")
    return round(bits)


def _size(value: object) -> object:
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d{0,4}x[1-9]\d{0,4}", value.lower(), re.ASCII):
        return value.lower()
    raise ValueError("give the width and height, such as 1280x720")


def _switch(value: object) -> object:
    """YAML reads a bare on or off as a boolean."""
    return ("on" if value else "off") if isinstance(value, bool) else value


def _lower(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


_NUMBER_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})
Time = Annotated[float, Field(ge=0, le=1e9), BeforeValidator(_seconds), _NUMBER_OR_TEXT]
Rate = Annotated[float, Field(ge=0.001, le=MAX_FPS), BeforeValidator(_rate), _NUMBER_OR_TEXT]


class InputSettings(Settings):
    """What to read, and how."""

    path: str | None = Field(
        default=None,
        description="A video, a picture, a numbered sequence such as f%04d.png, or - for Y4M. "
        "For `preview` and `record`, also a camera or a stream URL.",
    )
    start: Time | None = Field(
        default=None, description="Begin this long after the first frame: seconds or [HH:]MM:SS."
    )
    end: Time | None = Field(
        default=None, description="Stop this long after the first frame: seconds or [HH:]MM:SS."
    )
    fps: Rate | None = Field(
        default=None, description="Frames per second, replacing the input's own timestamps."
    )
    range: Range = Field(default="auto", description="The input's true range, when its flag is wrong.")
    deinterlace: Annotated[Deinterlace, BeforeValidator(_switch)] = Field(
        default="auto", description="Deinterlace frames marked as interlaced (auto), all (on) or none (off)."
    )
    strict: bool = Field(default=False, description="Fail on damaged input or a faulty stage.")
    camera_size: Annotated[str, BeforeValidator(_size)] | None = Field(
        default=None, description="The size to ask of a webcam. If not set: 1280x720, or the nearest it has."
    )
    camera_fps: Rate | None = Field(
        default=None, description="The rate to ask of a webcam. If not set: 30, or the nearest it has."
    )
    camera_format: Annotated[str | None, BeforeValidator(_lower)] = Field(
        default=None,
        description="The format to ask of a webcam, such as mjpeg, yuyv422, nv12 or h264. "
        "If not set: mjpeg where that gives the full rate.",
    )
    rtsp_transport: Annotated[Transport, BeforeValidator(_lower)] = Field(
        default="tcp", description="How an RTSP camera sends its video; udp can lose parts of a picture."
    )
    tls_verify: Annotated[str, Field(min_length=1), BeforeValidator(_switch)] = Field(
        default="auto",
        description="Refuse a stream whose certificate is not trusted: on, off, or a certificate to trust. "
        "auto is on, but only warns at a private address.",
    )
    timeout: float = Field(
        default=5, ge=0.1, le=3600, description="Seconds without video after which a stream is reconnected."
    )

    @model_validator(mode="after")
    def _end_follows_start(self) -> Self:
        if self.end is not None and self.end <= (self.start or 0):
            raise ValueError("end must be later than start")
        return self


class OutputSettings(Settings):
    """What to write, and how."""

    path: str | None = Field(
        default=None, description="Where the result goes. The suffix picks the format; - is Y4M."
    )
    codec: Annotated[str | None, BeforeValidator(_lower)] = Field(
        default=None,
        description="h264, hevc, av1, vp9, ffv1 (lossless), or an FFmpeg encoder such as h264_nvenc. "
        "If not set: h264, or in WebM vp9 (av1 above 8 bits).",
    )
    crf: float | None = Field(
        default=None,
        ge=0,
        le=63,
        description="Video quality: lower is better and larger. If not set, a good value for the codec.",
    )
    bitrate: Annotated[int, BeforeValidator(_bitrate), _NUMBER_OR_TEXT] | None = Field(
        default=None, description="The video's bits a second, such as 800k or 4M. It takes the place of crf."
    )
    speed: Speed = Field(default="veryfast", description="Encoder effort: slower gives a smaller file.")
    chroma: Chroma = Field(
        default="auto",
        description="auto writes 8-bit video as 4:2:0, which plays everywhere; keep leaves 4:2:2 and 4:4:4.",
    )
    quality: int = Field(default=95, ge=1, le=100, description="JPEG quality: higher is better and larger.")
