import gc
import os
import weakref
from pathlib import Path

import pytest

from lumalift import enhance_file
from lumalift.errors import LumaliftError
from support.clips import ffmpeg, make_clip, pictures, run, tracks

pytestmark = pytest.mark.usefixtures("folder")


def names():
    return sorted(path.name for path in Path().iterdir())


def test_progress_and_observer_see_every_frame_before_the_output_appears():
    make_clip("in.mp4")
    steps, changed = [], []
    run(
        "in.mp4",
        "out.mp4",
        stages=["clahe"],
        progress=lambda *step: steps.append((*step, Path("out.mp4").exists())),
        observer=lambda result: changed.append((result.before.tones != result.after.tones).any()),
    )
    assert steps == [(n, 10, False) for n in range(1, 11)]
    assert changed == [True] * 10


def test_frames_are_freed_as_the_job_goes_without_the_garbage_collector():
    make_clip("in.mp4", seconds=20, sound=True)
    seen, alive = [], []

    def observe(result):
        seen.append(weakref.ref(result.before.planes[0]))
        alive.append(sum(plane() is not None for plane in seen))

    gc.disable()
    try:
        run("in.mp4", "out.mp4", observer=observe)
    finally:
        gc.enable()
    assert max(alive) <= 10


@pytest.mark.parametrize(
    ("name", "make", "words"),
    [
        ("in.mp4", lambda path: None, "does not exist"),
        ("in.mp4", Path.touch, "is empty"),
        ("in.mp4", Path.mkdir, "is a folder"),
        ("in.mp4", lambda path: ffmpeg("-f", "lavfi", "-i", "sine=d=0.2", path), "only sound"),
        ("in.mp4", lambda path: path.write_text("words " * 500), "not a video"),
        ("in.txt", lambda path: path.write_text("words " * 500), "not a video"),
        ("in.png", lambda path: path.write_text("words " * 500), "can be decoded"),
    ],
)
def test_bad_inputs(name, make, words):
    make(Path(name))
    with pytest.raises(LumaliftError, match=words):
        run(name, "out.mp4")
    assert set(names()) <= {name}


def test_an_existing_output_needs_overwrite_and_keeps_its_permissions():
    make_clip("in.mp4")
    target = Path("out.mp4")
    target.write_text("precious")
    target.chmod(0o600)
    mode = target.stat().st_mode
    with pytest.raises(LumaliftError, match="add overwrite=True"):
        run("in.mp4", target)
    with pytest.raises(ZeroDivisionError):
        run("in.mp4", target, overwrite=True, progress=lambda done, _: 1 / (5 - done))
    assert (target.read_text(), names()) == ("precious", ["in.mp4", "out.mp4"])
    run("in.mp4", target, overwrite=True)
    assert target.stat().st_mode == mode


def test_an_output_that_appears_meanwhile_is_not_replaced():
    make_clip("in.mp4")
    with pytest.raises(LumaliftError, match=r"out\.new\.mp4"):
        run("in.mp4", "out.mp4", progress=lambda *_: Path("out.mp4").write_text("precious"))
    assert (Path("out.mp4").read_text(), len(pictures("out.new.mp4"))) == ("precious", 10)


@pytest.mark.parametrize("alias", ["in.mp4", "sub/../in.mp4", "soft.mp4", "hard.mp4", "here/in.mp4"])
def test_the_input_is_never_overwritten(alias):
    before = make_clip("in.mp4").read_bytes()
    Path("sub").mkdir()
    Path("soft.mp4").symlink_to("in.mp4")
    Path("here").symlink_to(".")
    Path("hard.mp4").hardlink_to("in.mp4")
    with pytest.raises(LumaliftError, match="is the input"):
        run("in.mp4", alias, overwrite=True)
    assert Path("in.mp4").read_bytes() == before


@pytest.mark.parametrize("target", ["absent/out.mp4", "in.mp4/out.mp4", "locked/out.mp4"])
def test_folders_that_take_no_file(target):
    make_clip("in.mp4")
    Path("locked").mkdir(0o500)
    if target.startswith("locked") and os.access("locked", os.W_OK):
        pytest.skip("this user may write anywhere")
    with pytest.raises(LumaliftError, match=f"cannot write {target}: .*folder"):
        run("in.mp4", target)


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "y4m"])
def test_ctrl_c_keeps_what_was_done_without_replacing_anything(suffix, caplog):
    make_clip("in.mp4", seconds=6, sound=True)
    Path(f"out.partial.{suffix}").write_text("earlier")

    def interrupt(done, _):
        if done == 40:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run("in.mp4", f"out.{suffix}", progress=interrupt)
    kept = f"out.partial-2.{suffix}"
    assert names() == ["in.mp4", kept, f"out.partial.{suffix}"]
    assert 20 <= len(pictures(kept)) < 40
    assert len(tracks(kept)) == (1 if suffix == "y4m" else 2)
    assert kept in caplog.text


def test_a_mask_that_the_config_names_is_never_overwritten():
    make_clip("in.png", "-frames:v 1")
    make_clip("mask.png", "-frames:v 1")
    before = Path("mask.png").read_bytes()
    config = {"regions": {"apply": [{"mask": "mask.png"}]}}
    with pytest.raises(LumaliftError, match="never overwritten"):
        enhance_file("in.png", "mask.png", config=config, overwrite=True)
    assert Path("mask.png").read_bytes() == before
