from pathlib import Path

import cv2
import numpy as np
import pytest

from support import cli
from support.clips import ffmpeg, make_clip
from support.pictures import bytes_of, psnr, scene

pytestmark = pytest.mark.usefixtures("folder")


def test_a_shaken_noisy_clip_gains_10_db():
    rng, wide = np.random.default_rng(0), scene(2, (136, 176), 40, 200)
    corners = [(8, 8), *rng.integers(2, 15, (39, 2))]
    for number, (top, left) in enumerate(corners):
        picture = wide[top : top + 120, left : left + 160, None] + rng.normal(0, 10, (120, 160, 3))
        cv2.imwrite(f"f{number}.png", bytes_of(picture))
    ffmpeg("-framerate", 32, "-i", "f%d.png", "-c:v", "ffv1", "in.mkv")
    result = cli.run("stack", "in.mkv", "--start", 0, "--end", 1, "-o", "still.png", "--strength", 0)
    assert result.stderr.startswith("Wrote still.png from 32 frames, moved by up to")
    truth = wide[8:128, 8:168, None]
    assert psnr(cv2.imread("still.png"), truth) - psnr(cv2.imread("f0.png"), truth) >= 10


def test_the_result_is_enhanced_upright_and_as_deep_as_asked():
    make_clip("flat.mp4", "-vf lutyuv=y=16+val/10,noise=alls=4:allf=t -crf 8")
    ffmpeg("-display_rotation", 90, "-i", "flat.mp4", "-c", "copy", "in.mp4")
    cli.run("stack", "in.mp4", "-o", "plain.png", "--strength", 0, "--region", "4,30,40,30")
    cli.run("stack", "in.mp4", "-o", "deep.png", "--16-bit")
    plain, deep = (cv2.imread(name, cv2.IMREAD_UNCHANGED) for name in ("plain.png", "deep.png"))
    assert (plain.shape, plain.dtype, deep.dtype) == ((64, 48, 3), np.uint8, np.uint16)
    assert deep.mean() / 257 > 1.5 * plain.mean()


def test_fractions_name_the_same_region_as_displayed_pixels():
    make_clip("flat.mp4", "-vf noise=alls=8:allf=t")
    ffmpeg("-display_rotation", 90, "-i", "flat.mp4", "-c", "copy", "in.mp4")

    def stacked(region):
        result = cli.run("stack", "in.mp4", "-o", "out.png", "--overwrite", "--region", region)
        return Path("out.png").read_bytes(), "outside the 48x64 picture" in result.stderr

    inside, _ = stacked("12,32,36,32")
    assert stacked("[0.25, 0.5, 0.7501, 0.5]") == (inside, False)
    assert stacked("12,32,100,100") == (inside, True)
    assert stacked("0,0,1,1")[0] != inside


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["-o", "out.mp4"], 2, ".png"),
        (["-o", "out.png", "--region", "1,2,3"], 2, "LEFT,TOP,WIDTH,HEIGHT"),
        (["-o", "out.png", "--region", "900,0,50,50"], 2, "outside the 64x48"),
        (["-o", "out.png", "--region", "0.8,0.2,0.3,0.5"], 2, "between 0 and 1"),
        (["-o", "out.png", "--region", "0.1,0.2,0.05,0.5"], 2, "at least 8x8"),
        (["-o", "out.png", "--region", "0.1,0.2,30", "--report", "r.json"], 2, "in fractions, such as"),
        (["-o", "out.jpg", "--16-bit"], 2, "JPEG has 8 bits"),
        (["-o", "out.png", "--start", "9"], 1, "no frame"),
    ],
)
def test_mistakes_get_one_line(words, code, message):
    make_clip("in.mp4")
    assert message in cli.refusal("stack", "in.mp4", *words, expect=code)
    assert [path.name for path in Path().iterdir()] == ["in.mp4"]
