"""The `input:` and `output:` mappings of a config."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from lumalift import values
from lumalift.stages.params import Settings

Speed = Literal[
    "ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow", "slower", "veryslow"
]
Range = Literal["auto", "limited", "full"]
Deinterlace = Literal["auto", "on", "off"]
Chroma = Literal["auto", "keep"]
Transport = Literal["tcp", "udp", "http"]

MAX_FPS = 1000


def _switch(value: object) -> object:
    """YAML reads a bare on or off as a boolean."""
    return ("on" if value else "off") if isinstance(value, bool) else value


def _lower(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


_NUMBER_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})
Time = Annotated[float, Field(ge=0, le=1e9), BeforeValidator(values.seconds), _NUMBER_OR_TEXT]
Rate = Annotated[float, Field(ge=0.001, le=MAX_FPS), BeforeValidator(values.frame_rate), _NUMBER_OR_TEXT]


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
    video_track: int | None = Field(
        default=None,
        ge=1,
        description="Which of a file's video tracks to read, from 1. If not set: the one that players show.",
    )
    fps: Rate | None = Field(
        default=None, description="Frames per second, replacing the input's own timestamps."
    )
    range: Range = Field(default="auto", description="The input's true range, when its flag is wrong.")
    bits: Annotated[int, Field(ge=8, le=16)] | None = Field(
        default=None, description="The bits that a camera really uses of deeper samples, such as 10 of 16."
    )
    deinterlace: Annotated[Deinterlace, BeforeValidator(_switch)] = Field(
        default="auto", description="Deinterlace frames marked as interlaced (auto), all (on) or none (off)."
    )
    strict: bool = Field(default=False, description="Fail on damaged input or a faulty stage.")
    camera_size: Annotated[str, BeforeValidator(values.picture_size)] | None = Field(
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
    timeout: Annotated[float, Field(ge=0.1, le=3600), BeforeValidator(values.seconds)] = Field(
        default=5, description="Seconds without video after which a stream is reconnected."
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
        "If not set: h264, or in WebM vp9. Above 8 bits: hevc in MP4 and MOV, av1 in WebM.",
    )
    crf: float | None = Field(
        default=None,
        ge=0,
        le=63,
        description="Video quality: lower is better and larger. If not set, a good value for the codec.",
    )
    bitrate: Annotated[int, BeforeValidator(values.bitrate), _NUMBER_OR_TEXT] | None = Field(
        default=None, description="The video's bits a second, such as 800k or 4M. It takes the place of crf."
    )
    speed: Speed = Field(default="veryfast", description="Encoder effort: slower gives a smaller file.")
    chroma: Chroma = Field(
        default="auto",
        description="auto writes 8-bit video as 4:2:0, which plays everywhere; keep leaves 4:2:2 and 4:4:4.",
    )
    sdr: bool = Field(
        default=False, description="Tone-map HDR (PQ or HLG) to 8-bit BT.709. SDR is left alone."
    )
    quality: int = Field(default=95, ge=1, le=100, description="JPEG quality: higher is better and larger.")


class RecordSettings(Settings):
    """How `record` and `serve` keep recordings."""

    path: str | None = Field(default=None, description="The folder for the recordings.")
    segment: Annotated[float, Field(ge=0.1, le=1e9), BeforeValidator(values.seconds), _NUMBER_OR_TEXT] = (
        Field(default=300, description="The length of each file, such as 300 or 5m.")
    )
    keep_days: float | None = Field(
        default=None, gt=0, le=1e6, description="Delete this camera's recordings once they are this old."
    )
    keep_gb: float | None = Field(
        default=None, gt=0, le=1e9, description="Delete its oldest recordings beyond this many gigabytes."
    )
    keep_original: bool = Field(default=False, description="Also save the stream as it came.")
