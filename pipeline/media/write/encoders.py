"""Which video encoder to use, in which pixel format and with which options."""

import math
import os
from dataclasses import dataclass
from difflib import get_close_matches
from typing import get_args

import av
from av.codec.codec import UnknownCodecError
from av.codec.context import ThreadType

from lumalift.errors import ConfigError
from lumalift.pipeline.cores import available_cores
from lumalift.pipeline.io_settings import OutputSettings, Speed
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.pixels import PixelFormat
from lumalift.pipeline.messages import Warn
from lumalift.pipeline.wording import setting

_MAX_THREADS = 7
"""Each costs about 20 MB at 1080p, and a job should stay under 500 MB on any number of cores."""
_PIXELS_A_CORE_SECOND = 12e6
"""What a core decodes, enhances and encodes at the default speed, with half of its time to spare."""
_HEVC_PIXELS_A_CORE_SECOND = 6e6
"""The same for 10-bit HEVC at the least effort."""
_MOST_BITS_PLAYED = 10
"""HEVC can hold 12, which few players take."""
_MPEG4_MAX_TICKS = 60_000
"""The finest clock that every encoder takes."""
_LIVE_KEYFRAME_SECONDS = 2
_LIVE_BUFFER_SECONDS = 2
"""The span over which live video keeps to its bit rate."""
_SPEEDS = get_args(Speed)
HARDWARE_SUFFIXES = "_amf", "_mf", "_nvenc", "_qsv", "_v4l2m2m", "_vaapi", "_videotoolbox"
_NEED_A_BITRATE = "_amf", "_mf", "_v4l2m2m", "_videotoolbox"
"""These aim at a bit rate, and their own default takes no account of the picture's size."""
_BITS_A_PIXEL = 0.12
"""For their default bit rate: 7.5 Mbit/s at 1080p30."""
SEMI_PLANAR = {"nv12": PixelFormat("yuv", 8, "420"), "p010le": PixelFormat("yuv", 10, "420")}
"""What hardware encoders take, each with the planar layout that has the same samples."""

os.environ.setdefault("SVT_LOG", "0")  # the only way to keep the AV1 encoder's banner off the terminal


@dataclass(frozen=True)
class Encoder:
    """What is known of one of FFmpeg's video encoders."""

    name: str
    """FFmpeg's name."""
    crf: float | None = None
    max_crf: float = 63
    min_side: int = 2
    odd_sizes: bool = False
    lossless: bool = False
    carries_hdr: bool = False
    alpha_in: tuple[str, ...] = ("matroska", "mov")
    """The containers in which players find its transparency, if it has any."""
    max_ticks: int = 120_000
    """Per second. A finer clock would soon overflow MP4's 32-bit intervals."""

    @property
    def is_hardware(self) -> bool:
        return self.name.endswith(HARDWARE_SUFFIXES)


ENCODERS = {
    "h264": Encoder("libx264", crf=20, max_crf=51, carries_hdr=True),
    "hevc": Encoder("libx265", crf=22, max_crf=51, min_side=16, carries_hdr=True, alpha_in=()),
    "av1": Encoder("libsvtav1", crf=30, min_side=64, carries_hdr=True),
    "vp9": Encoder("libvpx-vp9", crf=30, min_side=1, odd_sizes=True, alpha_in=("matroska", "webm")),
    "ffv1": Encoder("ffv1", min_side=1, odd_sizes=True, lossless=True, alpha_in=("matroska", "mov", "mp4")),
}
_OTHER_NAMES = {
    "x264": "h264",
    "x265": "hevc",
    "hvc1": "hevc",
    "avc1": "h264",
    "av01": "av1",
    "svtav1": "av1",
    "h265": "hevc",
    "h.265": "hevc",
    "h.264": "h264",
    "avc": "h264",
} | {encoder.name: name for name, encoder in ENCODERS.items()}


def default_codec(muxer: str, depth: int) -> str:
    if muxer == "webm":
        return "vp9" if depth == 8 else "av1"  # the VP9 encoder in PyAV's wheels has 8 bits only
    # Phones and browsers do not play H.264 above 8 bits.
    return "hevc" if depth > 8 and muxer in ("mp4", "mov") else "h264"


def choose_encoder(settings: OutputSettings, muxer: str, depth: int) -> Encoder:
    name = settings.codec or default_codec(muxer, depth)
    encoder = ENCODERS.get(_OTHER_NAMES.get(name, name)) or Encoder(name, max_ticks=_MPEG4_MAX_TICKS)
    try:
        is_video = av.Codec(encoder.name, "w").type == "video"
    except (UnknownCodecError, ValueError):
        is_video = False
    if not is_video:
        hint = "".join(f" (did you mean {match}?)" for match in get_close_matches(name, ENCODERS, 1))
        raise ConfigError(f"this FFmpeg has no video encoder {name!r}{hint}; choose {', '.join(ENCODERS)}")
    if settings.crf is not None and settings.crf > encoder.max_crf:
        raise ConfigError(f"crf {settings.crf:g} is too high for {name}; choose 0 to {encoder.max_crf:g}")
    return encoder


def choose_format(encoder: Encoder, source: PixelFormat, settings: OutputSettings) -> tuple[str, PixelFormat]:
    """The name to give the encoder, and the planar layout to bring frames into."""
    names = [known.name for known in av.Codec(encoder.name, "w").video_formats or ()] or ["yuv420p"]
    layouts = {name: layout for name in names if (layout := PixelFormat.named(name))}
    if encoder.is_hardware and (native := {name: SEMI_PLANAR[name] for name in names if name in SEMI_PLANAR}):
        # The other formats in their lists need a recent device, so they are only used on request.
        layouts = native | layouts if settings.chroma == "keep" else native
    if all(layout.model == "gray" for layout in layouts.values()):
        return names[0], PixelFormat("rgb")  # PyAV packs it for the encoder
    if settings.codec is None:
        source = source._replace(depth=min(source.depth, _MOST_BITS_PLAYED))
    wanted = source
    if not encoder.lossless:
        keep = settings.chroma == "keep" or (source.depth > 8 and source.model == "yuv")
        wanted = source._replace(model="yuv", chroma=source.chroma if keep else "420")

    def cost(name: str) -> tuple[object, ...]:
        layout = layouts[name]
        return (
            max(wanted.depth - layout.depth, 0),
            wanted.alpha and not layout.alpha,
            layout.model != wanted.model,
            layout.chroma != wanted.chroma,
            layout.chroma != "444",
            layout.alpha,
            layout.depth,
        )

    best = min(layouts, key=cost)
    return best, layouts[best]


def choose_bitrate(encoder: Encoder, settings: OutputSettings, pixels_a_second: float) -> int | None:
    """Bits a second, or None where the encoder aims at a quality instead."""
    if encoder.lossless:
        return None
    if settings.bitrate is None and encoder.name.endswith(_NEED_A_BITRATE):
        return round(_BITS_A_PIXEL * pixels_a_second)
    return settings.bitrate


def in_real_time(settings: OutputSettings, pixels_a_second: float, cores: float) -> OutputSettings:
    """The settings for live video. Few cores get the least effort: a large file beats lost frames."""
    if "speed" in settings.model_fields_set or pixels_a_second <= cores * _PIXELS_A_CORE_SECOND:
        return settings
    return settings.model_copy(update={"speed": "ultrafast"})


def with_live_codec(
    settings: OutputSettings, muxer: str, depth: int, pixels_a_second: float, cores: float, warn: Warn
) -> OutputSettings:
    """Where the default is HEVC, its least effort, or H.264 if even that would lose frames."""
    if settings.codec or default_codec(muxer, depth) != "hevc":
        return settings
    if pixels_a_second <= cores * _HEVC_PIXELS_A_CORE_SECOND:
        return in_real_time(settings, math.inf, cores)
    warn(
        "HEVC would not keep up, so this is 10-bit H.264, which phones and browsers do not play; "
        f"see {setting('output.codec')}, and {setting('output.sdr')} for HDR"
    )
    return settings.model_copy(update={"codec": "h264"})


def tune_for_live(context: av.VideoCodecContext, rate: float, bitrate: int | None) -> None:
    """Hold no frame back, let a viewer join soon, and send no burst above the bit rate."""
    context.thread_type = ThreadType.SLICE
    context.gop_size = max(round(_LIVE_KEYFRAME_SECONDS * rate), 1)
    context.max_b_frames = 0
    if bitrate:
        context.options.update(maxrate=str(bitrate), bufsize=str(_LIVE_BUFFER_SECONDS * bitrate))
    if context.name in ("libx264", "libx265"):
        context.options["tune"] = "zerolatency"
    elif context.name == "libvpx-vp9":
        context.options["lag-in-frames"] = "0"
    elif context.name == "libsvtav1":
        context.options["svtav1-params"] = f"{context.options['svtav1-params']}:pred-struct=1"


def encoder_threads(threads: int | None) -> int:
    return threads or min(max(available_cores() * 3 // 2, 1), _MAX_THREADS)


def encoder_options(
    encoder: Encoder, settings: OutputSettings, info: VideoInfo, threads: int
) -> dict[str, str]:
    """FFmpeg's options for the quality, the effort and the HDR mastering data."""
    crf = encoder.crf if settings.crf is None else settings.crf
    if settings.bitrate or encoder.lossless:
        crf = None
    quality = {} if crf is None else _quality_option(encoder.name, crf)
    effort = _SPEEDS.index(settings.speed)
    if encoder.name == "libx264":
        # With AVX-512, x264's own look-ahead code gives other bytes from run to run within one process.
        params = ["cpu-independent=1", *_hdr_params(info, "mastering-display", "cll")]
        return quality | {"preset": settings.speed, "x264-params": ":".join(params)}
    if encoder.name == "libx265":
        # Its note of the settings names the threads, so pieces from two machines would have two headers.
        params = [
            "log-level=none",
            "info=0",
            f"pools={threads}",
            *_hdr_params(info, "master-display", "max-cll"),
        ]
        params += ["lossless=1"] if crf == 0 else []
        return quality | {"preset": settings.speed, "x265-params": ":".join(params)}
    if encoder.name == "libsvtav1":
        hdr = _hdr_params(info, "mastering-display", "content-light", whole_numbers=False)
        # This encoder's level of parallelism multiplies the frames it holds.
        params = [f"lp={min(threads, 3)}", *hdr]
        return quality | {"preset": str(12 - effort), "svtav1-params": ":".join(params)}
    if encoder.name == "libvpx-vp9":
        deadline = "realtime" if effort < 3 else "good"
        return quality | {"deadline": deadline, "cpu-used": str(8 - effort), "row-mt": "1"}
    return quality


def _quality_option(name: str, crf: float) -> dict[str, str]:
    if name in ("libx264", "libx265"):
        return {"crf": f"{crf:g}"}
    if name == "libsvtav1":
        return {"crf": str(max(round(crf), 1))}  # it reads 0 as not set
    if name.endswith("_nvenc"):
        return {"cq": str(round(crf))}
    if name.endswith("_qsv"):
        return {"global_quality": str(round(crf))}
    return {"crf": str(round(crf))}


def _hdr_params(info: VideoInfo, display_key: str, light_key: str, whole_numbers: bool = True) -> list[str]:
    """The mastering data in an encoder's own notation. Whole numbers count in the units of H.265."""
    params = []
    if display := info.mastering_display:
        points = [f"{v * 50000:.0f}" if whole_numbers else f"{v:.5f}" for v in display.points]
        nits = [
            f"{v * 10000:.0f}" if whole_numbers else f"{v:.4f}" for v in (display.max_nits, display.min_nits)
        ]
        red, green, blue, white = (",".join(points[start : start + 2]) for start in range(0, 8, 2))
        params.append(f"{display_key}=G({green})B({blue})R({red})WP({white})L({','.join(nits)})")
    if info.light_level:
        params.append(f"{light_key}={info.light_level[0]},{info.light_level[1]}")
    return params
