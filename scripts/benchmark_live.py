"""Measure `lumalift record` against an RTSP server on loopback. Linux only; it needs the tests' packages.

python scripts/benchmark_live.py drops [--size 1920x1080] [--seconds 60] [--clip night.mp4]
python scripts/benchmark_live.py soak [--size 640x360] [--seconds 600] [--reconnects 50]
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.cli import start
from support.clips import ffmpeg
from support.live import readable_frames, wait_for
from support.rtsp import SOUNDS, RtspServer

RATE = 30
CLIP_SECONDS = 10
STALL_EVERY = 5
"""Every fifth outage is a stall; the others are restarts."""
TIMEOUT = 2
MEMORY_GROWTH = 1.1
"""The most that still counts as flat."""


class Usage(NamedTuple):
    megabytes: float
    threads: float
    descriptors: float

    @classmethod
    def of(cls, pid: int) -> "Usage":
        process = Path(f"/proc/{pid}")
        pages = int((process / "statm").read_text().split()[1])
        threads, descriptors = (len(list((process / name).iterdir())) for name in ("task", "fd"))
        return cls(pages * os.sysconf("SC_PAGE_SIZE") / 1e6, threads, descriptors)

    @classmethod
    def typical(cls, samples: list["Usage"]) -> "Usage":
        return cls(*map(median, zip(*samples, strict=True)))

    def __str__(self) -> str:
        return f"{self.megabytes:.1f} MB, {self.threads:g} threads, {self.descriptors:g} descriptors"


def camera(folder: Path, size: str, seconds: float, clip: Path | None) -> str:
    """It loops video that is already encoded, so that the server takes next to no CPU."""
    dark_card = f"testsrc2=r={RATE}:s={size},lutyuv=y=16+val/6:u=107+val/6:v=107+val/6,noise=c0s=4:allf=t"
    source = ("-stream_loop", -1, "-i", clip) if clip else ("-f", "lavfi", "-i", dark_card)
    encoding = f"-c:v libx264 -preset veryfast -bf 0 -g {RATE} -maxrate 6M -bufsize 6M -pix_fmt yuv420p"
    ffmpeg(*source, "-t", CLIP_SECONDS, "-s", size, "-r", RATE, "-an", *encoding.split(), folder / "once.mp4")
    loops = int(seconds / CLIP_SECONDS) + 2
    ffmpeg("-stream_loop", loops, "-i", folder / "once.mp4", "-c", "copy", folder / "looped.mp4")
    return (
        f"filesrc location={folder}/looped.mp4 ! qtdemux ! h264parse ! rtph264pay name=pay0 pt=96 "
        f"audiotestsrc ! {SOUNDS['pcmu']} name=pay1"
    )


@contextmanager
def recording(server: RtspServer, folder: Path, *flags: object) -> Iterator["subprocess.Popen[str]"]:
    with start("record", server.url(), "-o", folder, *flags, stdout=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def summary(process: "subprocess.Popen[str]") -> tuple[int, ...]:
    """The frames written, the frames dropped and the reconnects."""
    messages = process.communicate()[1]
    found = re.search(r"Wrote (\d+) frames.*dropped: (\d+), reconnects: (\d+)", messages)
    if process.returncode or not found:
        sys.exit(messages)
    return tuple(map(int, found.groups()))


def drops(server: RtspServer, folder: Path, arguments: argparse.Namespace) -> bool:
    before = os.times()
    with recording(server, folder, "--segment", 10, "--duration", arguments.seconds) as process:
        written, dropped, _ = summary(process)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    on_disk, expected = sum(map(readable_frames, folder.iterdir())), round(arguments.seconds * RATE)
    print(f"{written} of {expected} frames written, {on_disk} on disk, {dropped} dropped")
    print(f"{cpu / arguments.seconds:.2f} cores used, start-up included")
    return not dropped and on_disk == written and abs(written - expected) <= 1


def soak(server: RtspServer, folder: Path, arguments: argparse.Namespace) -> bool:
    flags = "--segment", 5, "--keep-original", "--timeout", TIMEOUT
    samples, began = [], time.monotonic()
    with recording(server, folder, *flags) as process:
        for outage in range(arguments.reconnects + 1):
            earlier = set(folder.glob("*.mp4"))
            if outage and outage % STALL_EVERY == 0:
                server.stall()
                time.sleep(TIMEOUT + 1)
                earlier = set(folder.glob("*.mp4"))
                server.resume()
            elif outage:
                server.stop()
                time.sleep(0.5)
                earlier = set(folder.glob("*.mp4"))
                server.start()
            wait_for(lambda earlier=earlier: any(map(readable_frames, set(folder.glob("*.mp4")) - earlier)))
            for file in earlier:
                file.unlink()
            due, recent = began + (outage + 1) * arguments.seconds / (arguments.reconnects + 1), []
            while not recent or time.monotonic() < due:
                recent.append(Usage.of(process.pid))
                time.sleep(0.25)
            samples.append(Usage.typical(recent))
            print(f"{time.monotonic() - began:4.0f} s, after {outage} outages: {samples[-1]}", flush=True)
        process.terminate()
        written, dropped, reconnects = summary(process)
    fifth = max(len(samples) // 5, 1)
    warmed_up = samples[fifth : 2 * fifth]
    early, late = Usage.typical(warmed_up), Usage.typical(samples[-fifth:])
    print(f"{written} frames written, {dropped} dropped, {reconnects} reconnects")
    print(f"second fifth: {early}\nlast fifth:   {late}")
    return (
        reconnects >= arguments.reconnects
        and late.megabytes <= early.megabytes * MEMORY_GROWTH
        and late.threads <= max(sample.threads for sample in warmed_up)
        and late.descriptors <= early.descriptors
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    checks = parser.add_subparsers(required=True)
    for check, size, seconds in ((drops, "1920x1080", 60), (soak, "640x360", 600)):
        command = checks.add_parser(check.__name__)
        command.set_defaults(check=check)
        command.add_argument("--size", default=size)
        command.add_argument("--seconds", type=float, default=seconds)
        command.add_argument("--clip", type=Path, help="footage to send instead of a dark test card")
        if check is soak:
            command.add_argument("--reconnects", type=int, default=50)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with RtspServer(camera(folder, arguments.size, arguments.seconds, arguments.clip)) as server:
            passed = arguments.check(server, folder / "recording", arguments)
    print("pass" if passed else "FAIL")
    sys.exit(not passed)


if __name__ == "__main__":
    main()
