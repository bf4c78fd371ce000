"""Enhancing, stacking, settled frames and folders, through the page's socket."""

import shlex
from pathlib import Path

import cv2
import numpy as np
import pytest

from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.config.presets import preset_files
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.read.live import open_live
from lumalift.pipeline.web.preview.tuned_chain import TunedChain
from lumalift.pipeline.web.preview.tuning import Tuning
from support import cli, clips
from support.preview import decoded, draft

NOISY = "-vf eq=brightness=-0.3:contrast=0.4,noise=alls=12:allf=t"
RESULTS = Path("lumalift-recordings")


def finished(tab, number):
    def is_over(status):
        return (job := status["job"]) and job["number"] == number and job["state"] != "running"

    return tab.next("status", is_over)["job"]


def again_by_command(job):
    """The bytes that the job wrote, and those that its command writes."""
    target = RESULTS / job["name"]
    written = target.rename(target.with_stem("page")).read_bytes()
    cli.run(*shlex.split(job["command"])[1:])
    return written, target.read_bytes()


def mark(tab, first, last):
    tab.send("pause", paused=True)
    for edge, seconds in [("start", first), ("end", last)]:
        tab.send("seek", seconds=seconds)
        tab.send("mark", edge=edge)


def test_enhance_gives_what_its_command_gives_and_never_overwrites(start, join, folder):
    name = "it's $a night.mp4"
    clips.make_clip(name, NOISY, seconds=2, sound=True)
    preview = start(name, "-p", "night", "--strength", 0.8, "--crf", 30)
    tab = join(preview)
    mark(tab, 0.5, 1.2)
    tab.send("enhance")
    job = finished(tab, 0)
    assert (job["state"], job["note"]) == ("done", "8 frames")
    assert "-p night --strength 0.8" in job["command"]
    written, by_command = again_by_command(job)
    assert written == by_command == preview.get("/results/0").body
    assert preview.get("/results/1").status == 404

    tab.send("enhance")
    assert finished(tab, 1)["name"] == job["name"].replace(".mp4", "-2.mp4")
    assert (RESULTS / job["name"]).read_bytes() == written


def test_the_end_mark_keeps_no_later_frame_when_the_rate_varies(start, join, folder):
    """Frames come in close pairs, at 0, 0.02, 0.2, 0.22 and so on, though each claims a tenth of a second."""
    pairs = "-vf settb=1/1000,setpts=PTS-80*mod(N\\,2) -fps_mode passthrough -enc_time_base 1:1000"
    tab = join(start(clips.make_clip("a.mkv", pairs, seconds=2)))
    mark(tab, 0.21, 0.39)
    tab.send("enhance")
    job = finished(tab, 0)
    assert (job["name"], job["note"]) == ("a-00m00.220s-to-00m00.420s-enhanced.mkv", "2 frames")


def test_a_chain_that_flags_cannot_say_goes_in_a_file_for_the_command(start, join, grey, folder):
    cv2.imwrite("mask.png", np.tile(np.array([0, 255], np.uint8).repeat(80), (90, 1)))
    (folder / "look.yaml").write_text("stages: [gamma]\nregions: {apply: [mask: mask.png]}")
    tab = join(start(grey, "-c", "look.yaml"))
    tab.send("enhance")
    written, by_command = again_by_command(finished(tab, 0))
    assert written == by_command
    assert decoded(written)[0, [0, -1], 0].tolist() == [64, 128]


def test_a_cancelled_or_failed_job_leaves_nothing(start, join, folder):
    clips.make_clip("long.mp4", seconds=300)
    tab = join(start("long.mp4", "-s", "clahe"))
    tab.send("enhance")
    tab.send("cancel")
    assert finished(tab, 0)["state"] == "cancelled"
    tab.edit(draft(("crop", {"rect": [0, 0, 999, 999]})))
    tab.send("enhance")
    assert "reaches outside" in finished(tab, 1)["note"]
    assert list(RESULTS.iterdir()) == []


@pytest.mark.parametrize("strength", [1, 0])
def test_a_stack_is_a_still_of_the_zoomed_part(start, join, folder, strength):
    clips.ffmpeg("-f", "lavfi", "-i", "smptebars=s=160x120:r=10:d=2", *NOISY.split(), "a.mp4")
    tab = join(start("a.mp4", "--strength", strength))
    mark(tab, 0.3, 0.8)
    tab.send("stack", part=[0.25, 0.5, 0.5, 0.4])
    job = finished(tab, 0)
    assert job["name"] == "a-00m00.300s-to-00m00.900s-stacked.png"
    assert "--region 40,60,80,48" in job["command"]
    written, by_command = again_by_command(job)
    assert written == by_command
    assert decoded(written).shape == (48, 80, 3)


def test_a_jobs_hints_name_the_pages_controls(start, join, folder):
    clips.make_clip("a.mp4")
    tab = join(start("a.mp4"))
    mark(tab, 0.3, 0.3)
    tab.send("stack", part=None)
    assert "only one frame between the start mark and the end mark" in finished(tab, 0)["note"]
    tab.send("stack", part=[0.5, 0.5, 0.02, 0.02])
    assert finished(tab, 1)["note"].startswith("the part to stack must cover")


def test_the_header_gives_a_rotated_clips_size_as_it_is_shown(start, join, folder):
    clips.ffmpeg("-display_rotation", 90, "-i", clips.make_clip("a.mp4", size="96x64"), "-c", "copy", "b.mp4")
    tab = join(start("b.mp4"))
    assert tab.next("status")["source"] == "b.mp4: 64x96, 10 fps"


def test_paused_frames_are_those_of_the_output(start, join, folder):
    clips.make_clip("a.mp4", NOISY, seconds=3)
    cli.run("enhance", "a.mp4", "-o", "all%02d.png")
    cli.run("enhance", "a.mp4", "--start", 2.9, "-o", "cold%02d.png")
    *output, cold = (decoded(path.read_bytes()) for path in sorted(folder.glob("*.png")))
    assert not np.array_equal(cold, output[29])

    preview = start("a.mp4")
    tab = join(preview)

    def settled_on(number):
        tab.next("status", lambda status: (status["file"]["place"] or {}).get("number") == number)
        return preview.snapshot()

    tab.send("pause", paused=True)
    tab.send("seek", seconds=2.7)
    assert np.array_equal(settled_on(27), output[27])
    for frames, number in [(-1, 26), (1, 27), (1, 28), (1, 29)]:
        tab.send("step", frames=frames)
        assert np.array_equal(settled_on(number), output[number])
    tab.send("step", frames=1)
    tab.send("mark", edge="start")
    assert (
        tab.next("status", lambda status: status["file"]["marks"]["start"])["file"]["place"]["number"] == 29
    )
    assert np.array_equal(preview.snapshot(), cold)


def test_a_folder_is_walked_past_a_broken_file(start, join, folder, steps):
    (folder / "day" / "more").mkdir(parents=True)
    (folder / "day" / "1.mp4").write_text("broken")
    cv2.imwrite("day/2.png", np.full((90, 160), 64, np.uint8))
    (folder / "day" / "more" / "10.mkv").write_bytes(steps.read_bytes())
    preview = start("day", "-s", "crop:rect=0,0,120,80", "-s", "gamma")
    tab = join(preview).watch()
    assert tab.next("catalog")["files"] == ["1.mp4", "2.png", "more/10.mkv"]
    assert tab.next("frame")["size"] == [120, 80]
    assert 'filename="2-enhanced.png"' in preview.get("/snapshot.png").headers["Content-Disposition"]
    strip = decoded(preview.get("/presets.jpg").body)
    assert strip.shape == (80 * len(preset_files()), 120, 3)
    assert len(set(strip[40::80, 60, 0])) > 2

    for index in (0, 99, 2):
        tab.send("open", index=index)
    status = tab.next("status", lambda status: status["problems"]["stage"])
    assert (status["name"], status["playlist"]["index"]) == ("10.mkv", 2)
    assert "reaches outside" in status["problems"]["stage"]
    tab.edit(draft(("threshold", {"low": 200, "high": 200})))
    assert tab.next("frame", lambda frame: frame["after"].mean() == 200)["size"] == [96, 64]


def test_a_folder_without_media_is_explained(folder):
    assert "holds no video or picture" in cli.refusal("preview", ".", "--port", 0, expect=1)


def test_a_stage_that_raises_is_named_as_a_problem_and_frames_go_on(steps, monkeypatch):
    config = load_config(stages=["clahe"])
    with open_live(str(steps), InputSettings()) as live:
        tuned = TunedChain(Tuning(config, None, lambda: config), live, must_fit=True)
        monkeypatch.setattr(type(config.stages[0].type.build(config.stages[0].params)), "process", None)
        frame = next(live.frames())
        assert tuned.process(frame) is frame
    assert "not enhanced" in tuned.problem
