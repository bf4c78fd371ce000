"""Which video encoder to use, in which pixel format and with which options."""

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

_MAX_THREADS = 7
"""Each costs about 20 MB at 1080p, and a job should stay under 500 MB on any number of cores."""
_PIXELS_A_CORE_SECOND = 12e6
"""What a core decodes, enhances and encodes at the default speed, with half of its time to spare."""
_LIVE_KEYFRAME_SECONDS = 2
_SPEEDS = get_args(Speed)

os.environ.setdefault("SVT_LOG", "0")  # the only way to keep the AV1 encoder's banner off the terminal


@dataclass(frozen=True)
class Encoder:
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


ENCODERS = {
    "h264": Encoder("libx264", crf=20, max_crf=51, carries_hdr=True),
    "hevc": Encoder("libx265", crf=22, max_crf=51, min_side=16, carries_hdr=True, alpha_in=()),
    "av1": Encoder("libsvtav1", crf=30, min_side=64, carries_hdr=True),
    "vp9": Encoder("libvpx-vp9", crf=30, min_side=1, odd_sizes=True, alpha_in=("matroska", "webm")),
    "ffv1": Encoder("ffv1", min_side=1, odd_sizes=True, lossless=True, alpha_in=("matroska", "mov", "mp4")),
}
_OTHER_NAMES = {"h265": "hevc", "h.265": "hevc", "h.264": "h264", "avc": "h264"} | {
    encoder.name: name for name, encoder in ENCODERS.items()
}


def choose_encoder(settings: OutputSettings, muxer: str, depth: int) -> Encoder:
    for_webm = "vp9" if depth == 8 else "av1"  # the VP9 encoder in PyAV's wheels has 8 bits only
    name = settings.codec or (for_webm if muxer == "webm" else "h264")
    encoder = ENCODERS.get(_OTHER_NAMES.get(name, name)) or Encoder(
        name, max_ticks=60_000
    )  # MPEG-4 takes no more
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
    if all(layout.model == "gray" for layout in layouts.values()):
        return names[0], PixelFormat("rgb")  # PyAV packs it for the encoder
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


def in_real_time(settings: OutputSettings, pixels_a_second: float, cores: int) -> OutputSettings:
    """A larger file is better than lost frames, so where cores are few the encoder does the least it can."""
    if "speed" in settings.model_fields_set or pixels_a_second <= cores * _PIXELS_A_CORE_SECOND:
        return settings
    return settings.model_copy(update={"speed": "ultrafast"})


def tune_for_live(context: av.VideoCodecContext, rate: float) -> None:
    """Hold no frame back, and let a viewer join soon."""
    context.thread_type = ThreadType.SLICE
    context.gop_size = max(round(_LIVE_KEYFRAME_SECONDS * rate), 1)
    context.max_b_frames = 0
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
    crf = encoder.crf if settings.crf is None else settings.crf
    effort = _SPEEDS.index(settings.speed)
    if encoder.lossless or crf is None:
        return {}
    if encoder.name == "libx264":
        hdr = _hdr_params(info, "mastering-display", "cll")
        return {"crf": f"{crf:g}", "preset": settings.speed} | ({"x264-params": ":".join(hdr)} if hdr else {})
    if encoder.name == "libx265":
        # Its note of the settings names the threads, so pieces from two machines would have two headers.
        params = [
            "log-level=none",
            "info=0",
            f"pools={threads}",
            *_hdr_params(info, "master-display", "max-cll"),
        ]
        params += ["lossless=1"] if crf == 0 else []
        return {"crf": f"{crf:g}", "preset": settings.speed, "x265-params": ":".join(params)}
    if encoder.name == "libsvtav1":
        hdr = _hdr_params(info, "mastering-display", "content-light", whole_numbers=False)
        # This encoder's level of parallelism multiplies the frames it holds.
        params = [f"lp={min(threads, 3)}", *hdr]
        return {"crf": str(max(round(crf), 1)), "preset": str(12 - effort), "svtav1-params": ":".join(params)}
    if encoder.name == "libvpx-vp9":
        deadline = "realtime" if effort < 3 else "good"
        return {"crf": str(round(crf)), "deadline": deadline, "cpu-used": str(8 - effort), "row-mt": "1"}
    return {_quality_option(encoder.name): str(round(crf))}


def _quality_option(name: str) -> str:
    if name.endswith("_nvenc"):
        return "cq"
    return "global_quality" if name.endswith("_qsv") else "crf"


def _hdr_params(info: VideoInfo, display_key: str, light_key: str, whole_numbers: bool = True) -> list[str]:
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
