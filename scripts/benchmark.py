"""Compare lumalift with FFmpeg, OpenCV and scikit-image. It needs the dev extra, and Linux or macOS.

    python scripts/benchmark.py [CLIP] [--only stages jobs] [--sizes 1080p] [--depths 8] [--pairs FOLDER]

The candidates take turns. Each ratio is the median of the rounds, followed by the lowest and the highest.
"""

import argparse
import os
import tempfile
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import cv2
from benchmarks import jobs, pixels, quality, serial
from benchmarks.clips import SIZES, Clips

from lumalift.stages import kernels

SECTIONS = {
    "kernels": pixels.kernel_times,
    "stages": pixels.compare_stages,
    "fixed": serial.fixed_cost,
    "threads": serial.threads,
    "jobs": jobs.compare_jobs,
    "scaling": jobs.scaling,
    "startup": jobs.startup,
    "quality": quality.report,
    "night": quality.night_video,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clip", nargs="?", type=Path, help="any video; one is generated if none is given")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--sizes", nargs="+", choices=SIZES, default=list(SIZES))
    parser.add_argument("--depths", nargs="+", type=int, choices=[8, 10], default=[8, 10])
    native = [name for name in kernels.available() if name != "reference"] or ["reference"]
    parser.add_argument("--kernels", nargs="+", choices=kernels.available(), default=native)
    parser.add_argument("--job", default="", help="only the whole jobs with this in their name: 'auto, raw'")
    parser.add_argument("--frames", type=int, default=150, help="the length of a whole job")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--pairs", type=Path, help="a folder whose low/ and high/ hold photos of equal names")
    options = parser.parse_args()
    if options.clip and not options.clip.is_file():
        parser.error(f"{options.clip} is not a file")

    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as scratch:
        clips = Clips(options.clip, Path(scratch), options.frames)
        for name in options.only:
            SECTIONS[name](clips, options)


if __name__ == "__main__":
    main()
