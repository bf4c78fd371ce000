"""Kernels and stages on one core, on frames that are already decoded."""

import os
from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count, cycle, product
from unittest import mock

import cv2
import numpy as np
from skimage import exposure

from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.run.chains import build_chain
from lumalift.stages import kernels
from lumalift.stages.frame import Frame

from .clips import FFMPEG, Clips, read_frames
from .timing import in_turn, milliseconds, ratio, run, table, typical

FRAMES = 20
CHAINS = {
    "pae": ["pae"],
    "pae, rgb-ratio": [{"pae": {"color": "rgb-ratio"}}],
    "clahe": ["clahe"],
    "denoise": ["denoise"],
    "auto": None,
}
COMPARISONS = [
    ("pae", "cv2.equalizeHist"),
    ("pae", "FFmpeg histeq"),
    ("pae", "FFmpeg normalize"),
    ("pae", "skimage equalize_hist"),
    ("pae, rgb-ratio", "OpenCV CLAHE"),
    ("clahe", "OpenCV CLAHE"),
    ("clahe", "skimage equalize_adapthist"),
    ("denoise", "FFmpeg hqdn3d"),
    ("auto", "OpenCV CLAHE"),
]


def _force(instructions: str) -> None:
    os.environ[kernels.SWITCH] = instructions
    kernels.active.cache_clear()
    vars(kernels.loops).clear()


def endless(frames: list[Frame]) -> Iterator[Frame]:
    """There and back again, so that the repeat is no cut."""
    return (replace(frame, time=index / 30) for index, frame in zip(count(), cycle(frames + frames[::-1])))


def _kernel_calls(frames: list[Frame]) -> dict[str, tuple[str, tuple]]:
    """Each kernel's first call on a luma-sized plane as the stages make it, apart for bytes and words."""
    calls, real = {}, kernels.implementation(kernels.active())

    def record(name: str, *arguments: object) -> None:
        plane = arguments[0][0] if isinstance(arguments[0], tuple) else arguments[0]
        if plane.shape == frames[0].tones.shape:
            calls.setdefault(f"{name}, {plane.dtype}", (name, arguments))
        getattr(real, name)(*arguments)

    recorders = {name: partial(record, name) for name in kernels.reference.__all__}
    with mock.patch.dict(vars(kernels.loops), recorders):
        for stages in [*CHAINS.values(), ["saturation", {"pae": {"color": "channels"}}]]:
            build_chain(load_config(stages=stages)).process(frames[0])
    return dict(sorted(calls.items()))


def kernel_times(clips: Clips, options: Namespace) -> None:
    for size, depth in product(options.sizes, options.depths):
        frames = read_frames(clips.at(size, depth), 1)
        copy = partial(np.copyto, np.empty_like(frames[0].tones), frames[0].tones)
        rows = []
        for label, (name, arguments) in _kernel_calls(frames).items():
            calls = {
                s: partial(getattr(kernels.implementation(s), name), *arguments) for s in options.kernels
            }
            candidates = {
                key: partial(milliseconds, call, 10) for key, call in ({"copy": copy} | calls).items()
            }
            times = in_turn(candidates, options.rounds)
            rows.append([label, *(f"{typical(times[s])}, {ratio(times[s], times['copy'])}" for s in calls)])
        title = f"Kernels, {size}, {depth} bits: ms, and against a copy of luma ({typical(times['copy'])} ms)"
        table(title, ["Kernel", *options.kernels], rows)


def _our_stage(stages: list | None, instructions: str, frames: list[Frame]) -> Callable[[], float]:
    chain, stream = build_chain(load_config(stages=stages)), endless(frames)

    def timed() -> float:
        _force(instructions)
        return milliseconds(lambda: chain.process(next(stream)), 2 * FRAMES)

    return timed


def _ffmpeg_filter(name: str, clips: Clips, size: str, depth: int) -> Callable[[], float]:
    """The processor time that the filter adds to reading raw frames, with the conversions that it needs."""
    raw = clips.scratch / f"{size}-{depth}.y4m"
    if not raw.exists():
        run([*FFMPEG, "-i", clips.at(size, depth), "-frames:v", FRAMES, "-strict", "-1", raw])
    frames = 2 * min(FRAMES, clips.frames)
    back = f"format={'yuv420p' if depth == 8 else 'yuv420p10le'}"

    def seconds(chain: str) -> float:
        reading = ["-filter_threads", 1, "-stream_loop", 1, "-i", raw]
        return run([*FFMPEG, *reading, "-vf", f"{chain},{back}", "-f", "null", "-"]).cpu_seconds

    return lambda: (seconds(name) - seconds("null")) / frames * 1000


def _library_peers(frames: list[Frame]) -> dict[str, Callable[[], float]]:
    def on_luma(function: Callable, times: int) -> Callable[[], float]:
        stream = endless(frames)
        return partial(milliseconds, lambda: function(next(stream).tones), times)

    peers = {
        "OpenCV CLAHE": on_luma(cv2.createCLAHE(3).apply, FRAMES),
        "skimage equalize_hist": on_luma(exposure.equalize_hist, 1),
        "skimage equalize_adapthist": on_luma(exposure.equalize_adapthist, 1),
    }
    return peers | ({"cv2.equalizeHist": on_luma(cv2.equalizeHist, FRAMES)} if frames[0].depth == 8 else {})


def compare_stages(clips: Clips, options: Namespace) -> None:
    for size, depth in product(options.sizes, options.depths):
        frames = read_frames(clips.at(size, depth), FRAMES)
        candidates = _library_peers(frames)
        candidates |= {
            f"FFmpeg {n}": _ffmpeg_filter(n, clips, size, depth) for n in ("histeq", "normalize", "hqdn3d")
        }
        for (name, stages), instructions in product(CHAINS.items(), options.kernels):
            candidates[name + instructions] = _our_stage(stages, instructions, frames)
        times = in_turn(candidates, options.rounds)
        rows = [
            [ours, peer, typical(times[peer])]
            + [f"{typical(times[ours + s])}, {ratio(times[peer], times[ours + s])}" for s in options.kernels]
            for ours, peer in COMPARISONS
            if peer in times
        ]
        title = f"Stages on one core, {size}, {depth} bits: ms a frame, and our speed-up"
        table(title, ["Ours", "Peer", "Peer's ms", *options.kernels], rows)
