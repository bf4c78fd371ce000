import csv
import json
import re

import cv2
import pytest

from support.cli import refusal, run
from support.clips import ffmpeg, make_clip
from support.pictures import bytes_of, scene


@pytest.fixture
def clip(tmp_path):
    return make_clip(tmp_path / "clip.y4m")


def measured(*arguments, **options):
    return json.loads(run("measure", *arguments, "--json", **options).stdout, parse_constant=pytest.fail)


def test_table_for_a_pair_of_pictures(tmp_path):
    picture = bytes_of(scene(high=200))
    for name, offset in (("a.png", 0), ("[red]b.png", 5)):
        cv2.imwrite(str(tmp_path / name), picture + offset)
    text = run("measure", "a.png", "[red]b.png", cwd=tmp_path).stdout
    rows = {label: cells for label, *cells in (re.split(r"\s{2,}", line) for line in text.splitlines())}
    assert rows["Mean"] == [f"{picture.mean():.2f}", f"{picture.mean() + 5:.2f}"]
    assert (rows["Brightness error"], rows["PSNR (dB)"]) == (["5.00"], ["34.15"])
    assert "result: [red]b.png" in rows
    assert "Flicker" not in rows


def test_json_and_csv_agree(clip):
    arguments = clip, "-s", "he", "--start", 0.2, "--end", 0.8
    document = measured(*arguments)
    rows = list(csv.DictReader(run("measure", *arguments, "--csv").stdout.splitlines()))
    assert (document["version"], document["result"]["frames"], len(rows)) == (1, 6, 12)
    assert document["original"]["per_frame"]["time"] == [0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    for role in ("original", "result"):
        for key, values in document[role]["per_frame"].items():
            assert [float(row[key]) if row[key] else None for row in rows if row["input"] == role] == values
    flicker = document["result"]["per_frame"]["flicker"]
    assert flicker[:2] == [None, None]
    assert document["result"]["summary"]["flicker"]["mean"] == pytest.approx(sum(flicker[2:]) / 4, abs=1e-5)


def test_stages_measure_as_their_written_output_does(clip, tmp_path):
    run("enhance", clip, "-o", tmp_path / "out.y4m", "-s", "clhe")
    direct = measured(clip, "-s", "clhe", "--reference", tmp_path / "out.y4m")
    assert direct["result"]["summary"]["psnr_rgb"]["min"] == 100
    assert direct["original"]["summary"]["psnr"]["mean"] == pytest.approx(
        measured(clip, tmp_path / "out.y4m")["result"]["summary"]["psnr"]["mean"]
    )


def test_psnr_is_ffmpegs_on_full_range_video(tmp_path):
    first = make_clip(tmp_path / "a.mkv", "-pix_fmt gray -color_range pc -c:v ffv1")
    second = make_clip(tmp_path / "b.mkv", "-pix_fmt gray -color_range pc -c:v ffv1 -vf format=gray,gblur")
    log = ffmpeg("-i", first, "-i", second, "-lavfi", "psnr=f=-", "-f", "null", "-").decode()
    theirs = [float(number) for number in re.findall(r"psnr_y:(\S+)", log)]
    assert measured(first, second)["result"]["per_frame"]["psnr"] == pytest.approx(theirs, abs=0.01)


def test_other_sizes_and_lengths_are_measured_as_far_as_they_go(clip, tmp_path):
    done = run("measure", clip, make_clip(tmp_path / "b.y4m", size="32x24", seconds=0.5), "--json")
    result = json.loads(done.stdout)["result"]
    assert (result["frames"], result["summary"]["ssim"]["mean"]) == (5, None)
    sizes, length = done.stderr.splitlines()
    assert "64x48 and 32x24" in sizes
    assert "b.y4m ends first, after 5 frames" in length


def test_standard_input(clip):
    assert measured("-", input=clip.read_bytes(), text=False)["original"]["frames"] == 10


def test_plot_follows_the_rules_for_outputs(clip, tmp_path):
    clip, plot = clip.rename(tmp_path / r"_$\frac$.y4m"), tmp_path / "plot.svg"
    plot.write_text("mine")
    assert "--overwrite" in refusal("measure", clip, "--plot", plot, expect=1)
    assert plot.read_text() == "mine"
    run("measure", clip.name, "--plot", plot, "--overwrite", cwd=tmp_path)
    assert all(words in plot.read_text() for words in ("Flicker", "Time (s)", clip.name))
    assert sorted(tmp_path.iterdir()) == [clip, plot]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["a", "--json", "--csv"], "only one of"),
        (["a", "b", "-s", "he"], "either a second file"),
        (["-", "-"], "standard input"),
        (["a", "--plot", "plot.mp4"], ".pdf"),
    ],
)
def test_wrong_usage(arguments, words):
    assert words in refusal("measure", *arguments)
