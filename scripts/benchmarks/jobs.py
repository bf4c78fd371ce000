"""Whole commands on all cores, from start to exit."""

import sys
from argparse import Namespace
from collections.abc import Callable
from itertools import product
from pathlib import Path

from lumalift.stages import kernels

from .clips import FFMPEG, PIXEL_FORMATS, Clips
from .timing import in_turn, ratio, run, table, typical

LUMALIFT = [sys.executable, "-P", "-m", "lumalift"]
CRF, SPEED = "20", "veryfast"
X264 = ["-c:v", "libx264", "-preset", SPEED, "-crf", CRF]
COMPARISONS = [
    ("auto, H.264", "FFmpeg hqdn3d,histeq, H.264"),
    ("auto, raw", "FFmpeg hqdn3d,histeq, raw"),
    ("pae, H.264", "FFmpeg histeq, H.264"),
    ("pae, raw", "FFmpeg histeq, raw"),
    ("clahe, raw", "FFmpeg histeq, raw"),
    ("no stages, H.264", "FFmpeg null, H.264"),
    ("clahe, H.264", "OpenCV Lab loop, H.264"),
]


def _command(name: str, source: Path, depth: int, scratch: Path) -> list[object]:
    """The command that a name in COMPARISONS stands for."""
    what, _, form = name.rpartition(", ")
    target = scratch / "result.mp4"
    if what == "OpenCV Lab loop":
        return [sys.executable, "-P", Path(__file__).with_name("opencv_loop.py"), source, target, *X264]
    if what.startswith("FFmpeg"):
        output = ["-strict", "-1", "-f", "yuv4mpegpipe", "-"] if form == "raw" else [*X264, target]
        return [*FFMPEG, "-i", source, "-vf", f"{what.split()[1]},format={PIXEL_FORMATS[depth]}", *output]
    empty = scratch / "empty.yaml"
    empty.write_text("stages: []\n")
    chain = {"no stages": ["-c", empty], "auto": []}.get(what, ["-s", what])
    output = ["-o", "-"] if form == "raw" else ["-o", target, "--overwrite", "--crf", CRF, "--speed", SPEED]
    return [*LUMALIFT, "enhance", source, *chain, *output]


def _wall_time(words: list[object], **environment: str) -> Callable[[], float]:
    return lambda: run(words, **environment).seconds


def compare_jobs(clips: Clips, options: Namespace) -> None:
    for size, depth in product(options.sizes, options.depths):
        source, candidates = clips.at(size, depth), {}
        chosen = [pair for pair in COMPARISONS if options.job in pair[0]]
        for ours, peer in chosen:
            candidates[peer] = _wall_time(_command(peer, source, depth, clips.scratch))
            for s in options.kernels:
                candidates[ours + s] = _wall_time(
                    _command(ours, source, depth, clips.scratch), **{kernels.SWITCH: s}
                )
        times = in_turn(candidates, options.rounds)
        rows = [
            [ours, peer, typical(times[peer])]
            + [f"{typical(times[ours + s])}, {ratio(times[peer], times[ours + s])}" for s in options.kernels]
            for ours, peer in chosen
        ]
        title = f"Whole jobs, {clips.frames} frames, {size}, {depth} bits: seconds, and our speed-up"
        table(title, ["Ours", "Peer", "Peer's seconds", *options.kernels], rows)


def scaling(clips: Clips, options: Namespace) -> None:
    sources = {size: clips.at(size, 8) for size in options.sizes}
    base = "1080p" if "1080p" in sources else options.sizes[0]
    sources[f"{base}, 10 times as long"] = clips.at(base, 8, 10 * clips.frames)
    switch = {kernels.SWITCH: options.kernels[0]}
    candidates = {
        name: lambda source=source: run(_command("auto, H.264", source, 8, clips.scratch), **switch)
        for name, source in sources.items()
    }
    results = in_turn(candidates, options.rounds)
    rows = []
    for name in sources:
        rows.append([name])
        for figure in ("seconds", "megabytes"):
            own, reference = ([getattr(usage, figure) for usage in results[key]] for key in (name, base))
            rows[-1].append(f"{typical(own)}, {ratio(own, reference)}")
    table(f"auto to H.264, {clips.frames} frames, against {base}", ["Input", "Seconds", "Peak MB"], rows)


def startup(clips: Clips, options: Namespace) -> None:
    commands = {
        "import av, cv2": [sys.executable, "-c", "import av, cv2"],
        "lumalift --help": [*LUMALIFT, "--help"],
        "one frame of 360p, auto to H.264": _command("auto, H.264", clips.at("360p", 8, 1), 8, clips.scratch),
    }
    times = in_turn({name: _wall_time(words) for name, words in commands.items()}, 5 * options.rounds)
    rows = [[name, typical(times[name]), ratio(times[name], times["import av, cv2"])] for name in commands]
    table("Start-up", ["Command", "Seconds", "Against the import"], rows)
