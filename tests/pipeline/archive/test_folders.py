import json
import os
import shutil
from pathlib import Path

import pytest

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.archive.folders.finding import expanded
from lumalift.pipeline.archive.folders.plan import Action
from support.batches import carry_out, planned, settings, visible
from support.clips import make_clip, pictures

pytestmark = pytest.mark.usefixtures("folder")


def touch(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(b"x")


def mapping(*inputs, **options):
    return {item.source.as_posix(): item.target.as_posix() for item in planned(*inputs, **options).items}


def actions(*inputs, **options):
    return [item.action for item in planned(*inputs, **options).items]


def finished_folder():
    Path("in/cam").mkdir(parents=True)
    make_clip("in/cam/a.mp4")
    carry_out(planned("in"))
    assert len(pictures("out/cam/a.mp4")) == 10


def test_the_tree_is_mirrored_in_natural_order_and_names_are_kept():
    touch("in/c10.mkv", "in/c9.MOV", "in/day/x.dav", "in/day/p.bmp", "in/day/q.jpg", "in/.hidden.mp4")
    assert list(mapping("in").items()) == [
        ("in/c9.MOV", "out/c9.MOV"),
        ("in/c10.mkv", "out/c10.mkv"),
        ("in/day/p.bmp", "out/day/p.png"),
        ("in/day/q.jpg", "out/day/q.jpg"),
        ("in/day/x.dav", "out/day/x.mp4"),
    ]


def test_two_inputs_never_land_on_one_output():
    long = "n" * 251
    touch("in/a.264", "in/a.avi", "in/a.mp4", "in/a.avi.mp4", "in/b.avi", "in/b.mp4/c.mp4", "in/A.ts")
    touch(f"in/{long}.avi", f"in/{long}.264")
    targets = mapping("in")
    assert len({target.lower() for target in targets.values()}) == 9
    assert [targets[f"in/{name}"] for name in ("a.mp4", "a.264", "a.avi.mp4", "b.avi")] == [
        *("out/a.mp4", "out/a.264.mp4", "out/a.avi.mp4", "out/b.avi.mp4")
    ]
    assert max(len(Path(target).name) for target in targets.values()) == 255


def test_several_files_keep_what_tells_them_apart():
    touch("dvr/1/a.mp4", "dvr/2/a.mp4")
    found = mapping("dvr/1/a.mp4", "dvr/2/a.mp4", "dvr/2/../2/a.mp4")
    assert list(found.values()) == ["out/1/a.mp4", "out/2/a.mp4"]
    assert actions("dvr/1/a.mp4", "elsewhere/a.mp4") == [Action.WRITE, Action.FAIL]
    assert mapping("dvr/1/a.mp4", "elsewhere/a.mp4")["dvr/1/a.mp4"] == "out/a.mp4"


def test_patterns_are_expanded_unless_a_file_has_that_name():
    touch("a10.mp4", "a2.mp4", "b[1].mp4", "b1.mp4")
    assert expanded(["a*.mp4", "b[1].mp4", "none*"]) == ["a2.mp4", "a10.mp4", "b[1].mp4", "none*"]


def test_webm_becomes_mp4_for_a_codec_it_cannot_hold():
    touch("in/a.webm")
    assert [*mapping("in").values(), *mapping("in", config=settings(codec="h264")).values()] == [
        *("out/a.webm", "out/a.mp4")
    ]


def test_unknown_suffixes_are_judged_by_content():
    touch("in/index.idx")
    make_clip("in/ch01.rec", "-f mpegts")
    plan = planned("in")
    assert ([item.target.name for item in plan.items], plan.others) == (["ch01.mp4"], [Path("in/index.idx")])


def test_a_loop_of_links_and_a_pipe_are_passed_over():
    touch("in/z/a.mp4")
    Path("in/z/again").symlink_to("..")
    Path("in/latest").symlink_to("z")
    os.mkfifo("in/pipe.mp4")
    assert list(mapping("in")) == ["in/z/a.mp4"]


def test_outputs_are_never_inputs():
    finished_folder()
    carry_out(planned("in", output="in/bright"))
    assert (
        list(mapping("in", output="in/bright")) == list(mapping("in", output="in/other")) == ["in/cam/a.mp4"]
    )
    assert actions(*expanded(["in/**/*.mp4"]), output="in/cam/x") == [Action.WRITE]
    assert list(mapping("out", output="twice")) == ["out/cam/a.mp4"]


def test_inputs_are_never_outputs():
    touch("in/a.mp4", "in/in/a.mp4")
    with pytest.raises(ConfigError, match="also an input"):
        planned("in", output="in/../in")
    refused = planned("in", output=".", overwrite=True).items[1]
    assert (refused.action, "is an input" in refused.problem) == (Action.FAIL, True)


def test_an_empty_folder_and_a_wrong_codec_are_one_error():
    touch("empty/notes.txt", "in/a.mp4")
    with pytest.raises(LumaliftError, match="no video or picture in empty"):
        planned("empty")
    with pytest.raises(ConfigError, match="no video encoder"):
        planned("in", config=settings(codec="h246"))


def test_finished_work_is_skipped_also_after_a_copy():
    finished_folder()
    assert (
        actions("in") == actions("in", overwrite=True) == actions("in/cam", output="out/cam") == [Action.SKIP]
    )
    for name in ("in", "out"):
        shutil.copytree(name, f"copy-{name}", copy_function=shutil.copyfile)
    assert actions("copy-in", output="copy-out") == [Action.SKIP]
    assert actions("in", report=True) == [Action.REPLACE]
    Path("out/cam/a.mp4").unlink()
    assert actions("in") == [Action.WRITE]


def flip_a_byte(path):
    data = bytearray(Path(path).read_bytes())
    data[-1] ^= 1
    Path(path).write_bytes(data)


@pytest.mark.parametrize(
    ("change", "config", "message"),
    [
        (lambda: None, settings(["gamma"]), "other settings"),
        (lambda: flip_a_byte("in/cam/a.mp4"), None, "was not made from"),
        (lambda: flip_a_byte("out/cam/a.mp4"), None, "has changed"),
        (lambda: next(Path("out/cam/.lumalift").iterdir()).write_text("{"), None, "already exists"),
    ],
)
def test_anything_else_is_replaced_only_when_asked(change, config, message):
    finished_folder()
    change()
    (item,) = planned("in", config=config).items
    assert (item.action, message in item.problem, "--overwrite" in item.problem) == (Action.FAIL, True, True)
    carry_out(planned("in", config=config, overwrite=True))
    assert actions("in", config=config) == [Action.SKIP]


def test_another_recording_with_the_same_name_size_and_time_is_not_finished():
    finished_folder()
    shutil.copytree("in", "other")
    flip_a_byte("other/cam/a.mp4")
    shutil.copystat("in/cam/a.mp4", "other/cam/a.mp4")
    assert actions("other") == [Action.FAIL]


def test_a_changed_reference_picture_is_a_changed_setting():
    Path("in").mkdir()
    make_clip("in/a.mp4")
    config = settings([{"match": {"reference": str(make_clip("look.png", "-frames 1 -pix_fmt rgb24"))}}])
    carry_out(planned("in", config=config))
    assert actions("in", config=config) == [Action.SKIP]
    make_clip("look.png", "-frames 1 -pix_fmt gray")
    assert actions("in", config=config) == [Action.FAIL]


def test_a_record_that_lacks_newer_keys_still_counts():
    finished_folder()
    path = next(Path("out/cam/.lumalift").iterdir())
    record = json.loads(path.read_text())
    del record["recipe"]["config"]["output"]["chroma"]
    path.write_text(json.dumps(record | {"added_later": 1}))
    assert actions("in") == [Action.SKIP]


def test_a_folder_that_cannot_be_made_costs_only_its_files():
    touch("out/cam")
    Path("in/cam").mkdir(parents=True)
    shutil.copy(make_clip("in/z.mp4"), "in/cam")
    errors = [getattr(event, "error", None) for event in carry_out(planned("in"))]
    assert (len(errors), visible("out")) == (2, ["cam", "z.mp4"])
    assert any("cannot write out/cam/z.mp4" in (error or "") for error in errors)


def test_rarer_pictures_stay_pictures_and_a_raw_photo_is_not_taken_for_video():
    Path("in").mkdir()
    make_clip("in/a.tga", "-frames:v 1")
    make_clip("b.tif", "-frames:v 1").rename("in/b.nef")
    assert mapping("in") == {"in/a.tga": "out/a.png"}
