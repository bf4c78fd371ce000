import os
import signal

import numpy as np
import pytest
import yaml
from websockets.exceptions import ConnectionClosed

from support import cli, clips
from support.preview import PATIENCE, decoded, draft, eventually
from support.rtsp import RtspServer
from support.rtsp import camera as rtsp_camera

PLUS_30 = "piecewise", {"points": [[0, 30], [225, 255]]}


def level(frame, half):
    return round(frame[half].mean())


def hold_at(tab, seconds):
    tab.send("pause", paused=True)
    tab.send("seek", seconds=seconds)
    return tab.next("frame", lambda frame: level(frame, "before") == 20 + 20 * seconds and "scopes" in frame)


def test_both_halves_are_of_one_frame_and_edits_show_at_once(start, join, steps):
    tab = join(start(steps, "--strength", 0)).watch(split=0.5)
    frame = tab.next("frame")
    assert level(frame, "after") == level(frame, "before")
    assert tab.edit(draft(PLUS_30)) == ""
    tab.next("frame", lambda frame: level(frame, "after") != level(frame, "before"))
    frames = [tab.next("frame") for _ in range(5)]
    assert [level(frame, "after") - level(frame, "before") for frame in frames] == [30] * 5
    assert len({level(frame, "before") for frame in frames}) > 1


def test_edits_show_on_the_paused_frame_with_its_scopes(start, join, steps):
    tab = join(start(steps, "--strength", 0)).watch()
    hold_at(tab, 4)
    assert tab.next("status", lambda status: status["held"])["file"]["duration"] == pytest.approx(10)
    tab.edit(draft(PLUS_30))
    scopes = tab.next("frame", lambda frame: level(frame, "after") == 130)["scopes"]
    assert (np.argmax(scopes["before"]), np.argmax(scopes["after"])) == (100, 130)
    assert scopes["curve"] == pytest.approx(np.minimum(np.arange(30, 286) / 255, 1), abs=0.005)
    tab.send("pause", paused=False)
    assert tab.next("frame", lambda frame: level(frame, "before") != 100)


def test_a_wrong_edit_is_explained_and_changes_nothing(start, join, grey):
    preview = start(grey, "-s", "gamma")
    tab, running = join(preview), preview.yaml()
    assert "gamma" in tab.edit(draft(("gamma", {"gamma": -1})))
    assert "Did you mean 'clahe'" in tab.edit(draft(("clahee", {})))
    assert preview.yaml() == running


def test_an_edit_reaches_the_other_tabs(start, join, grey):
    preview = start(grey)
    editor, other = join(preview), join(preview)
    editor.next("chain")
    editor.edit(draft(PLUS_30, strength=0.5))
    assert other.next("chain", lambda chain: chain["draft"]["settings"] == {"strength": 0.5})
    editor.next("status")
    assert editor.count("chain") == 1


def test_a_stuck_or_hidden_tab_gets_no_frames_and_holds_up_nobody(start, join, steps):
    preview = start(steps)
    stuck, hidden, lively = join(preview, draws=False).watch(), join(preview), join(preview).watch()
    stuck.next("frame")
    held = stuck.next("frame")["number"]
    lively.next("frame", lambda frame: frame["number"] > held + 10)
    for tab in (stuck, hidden):
        tab.edit(draft())  # the answer comes after all that was sent before it
    assert (stuck.count("frame"), hidden.count("frame")) == (2, 0)
    stuck.send("drawn")
    assert stuck.next("frame")["number"] > held + 10
    assert stuck.next("status", lambda status: status["drops"] >= 10)
    assert lively.next("status", lambda status: status["fps"] and status["delay"] > 0)


@pytest.mark.parametrize("message", ["{", '{"type": "seek", "seconds": "NaN"}', b"binary"])
def test_nonsense_closes_only_its_own_socket(start, join, grey, message):
    preview = start(grey)
    tab = join(preview)
    tab.socket.send(message)
    with pytest.raises(ConnectionClosed, match="1008"):
        tab.next("frame")
    assert join(preview).watch().next("frame")


@pytest.mark.parametrize("source", ["clip.mp4", "still.png"])
def test_the_saved_chain_gives_the_same_pixels_in_enhance(start, join, folder, source):
    dim = "-vf eq=brightness=-0.3:contrast=0.4"
    clips.make_clip(source, dim if source == "clip.mp4" else f"{dim} -frames:v 1 -pix_fmt rgb24", seconds=3)
    preview = start(source)
    tab = join(preview).watch()
    chain = tab.next("chain")["draft"]
    chain["stages"] += [
        {"name": "he", "params": {}, "bypass": True},
        {"name": "gamma", "params": {"gamma": 0.8}},
    ]
    chain["settings"] |= {
        "strength": 0.9,
        "regions": {"units": "fraction", "apply": [{"rect": [0.1, 0, 0.7, 1]}]},
    }
    assert tab.edit(chain) == ""
    (folder / "saved.yaml").write_text(preview.yaml())

    if source == "clip.mp4":
        tab.send("pause", paused=True)
        tab.send("seek", seconds=1.5)
        cli.run("enhance", source, "-c", "saved.yaml", "-o", "all%d.png")
        sorted(folder.glob("all*.png"), key=lambda path: int(path.stem[3:]))[15].rename("out.png")
    else:
        cli.run("enhance", source, "-c", "saved.yaml", "-o", "out.png")
    (written,) = folder.glob("out*.png")
    tab.next("frame")
    assert eventually(lambda: np.array_equal(preview.snapshot(), decoded(written.read_bytes())))


def test_a_warning_is_shown_once(start, join, grey):
    preview = start(grey)
    tab = join(preview).watch()
    tab.edit(draft(PLUS_30, regions={"ignore": [{"rect": [0, 0, 160, 90]}]}))
    assert "leave nothing" in tab.next("notice")["text"]
    assert preview.stop().count("leave nothing") == 1


@pytest.mark.parametrize("ending", [None, signal.SIGINT, signal.SIGTERM])
def test_a_recording_is_enhanced_and_whole_however_it_ends(start, join, folder, ending):
    clips.make_clip("clip.mp4", "-vf lutyuv=y=40:u=128:v=128", seconds=30, sound=True)
    # A shell starts its background jobs with SIGINT ignored.
    preview = start(
        "clip.mp4", "-o", "takes", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    tab = join(preview).watch()
    tab.edit(draft(PLUS_30))
    tab.next("frame", lambda frame: level(frame, "after") > 50)
    tab.send("record", on=True)
    tab.next("status", lambda status: status["recorded"])
    for _ in range(10):
        tab.next("frame")
    if ending:
        preview.process.send_signal(ending)
        assert preview.process.wait(PATIENCE) == 130
    else:
        tab.send("record", on=False)
        assert str(folder / "takes") in tab.next("notice")["text"]
    (take,) = (folder / "takes").iterdir()
    assert take.name in preview.stop()
    assert [kind for kind, _ in clips.tracks(take)] == ["video", "audio"]
    levels = [clips.rgb(picture).mean() for picture in clips.pictures(take)]
    assert len(levels) >= 5
    assert min(levels) > 50


def test_a_recording_while_paused_says_why_it_gets_nothing(start, join, steps):
    tab = join(start(steps)).watch()
    hold_at(tab, 4)
    tab.send("record", on=True)
    assert tab.next("status", lambda status: "paused" in status["problems"]["recording"])
    tab.send("record", on=False)
    assert "nothing was written" in tab.next("notice")["text"]


def test_a_recording_that_cannot_start_leaves_the_preview_running(start, join, steps, grey):
    tab = join(start(steps, "-o", grey)).watch()
    tab.send("record", on=True)
    status = tab.next("status", lambda status: status["problems"]["recording"])
    assert grey in status["problems"]["recording"]
    assert status["recorded"] is None
    assert tab.next("frame")


def test_a_source_that_fails_ends_the_command_with_one_line(start, join, folder):
    preview = start(clips.make_clip("clip.mp4"))
    tab = join(preview)
    (folder / "clip.mp4").unlink()
    assert "does not exist" in tab.next("status", lambda status: status["trouble"])["state"]
    assert preview.process.wait(PATIENCE) == 1
    assert preview.stop().splitlines()[-1].startswith("error: ")


def test_flags_about_the_input_are_obeyed_and_saved(start, join, steps):
    preview = start(steps, "--input-fps", 20, "--input-range", "limited")
    assert "20 fps" in join(preview).next("status")["source"]
    assert yaml.safe_load(preview.yaml())["input"] == {"fps": 20, "range": "limited"}


def test_a_missing_source_is_explained(folder):
    assert "absent.mp4" in cli.refusal("preview", "absent.mp4", "--port", 0, expect=1)


def test_the_browser_is_opened_at_the_link(start, folder, grey):
    opener = folder / "opener"
    opener.write_text('#!/bin/sh\necho "$1" > opening && mv opening opened\n')
    opener.chmod(0o755)
    preview = start(grey, "--browser", env=os.environ | {"BROWSER": str(opener)})
    eventually((folder / "opened").exists)
    assert (folder / "opened").read_text().strip() == preview.link


def test_a_camera_that_comes_and_goes_is_followed_and_its_password_stays_hidden(start, join, folder, stack):
    camera = stack.enter_context(RtspServer(login=["admin", "s3cret"]))
    (folder / "door.yaml").write_text(f"input: {camera.url('admin:s3cret')}\nstages: []")
    preview = start("-c", "door.yaml")
    tab = join(preview).watch()
    assert tab.next("frame")["size"] == [96, 64]
    camera.stop()
    status = tab.next("status", lambda status: status["trouble"])
    assert status["state"].startswith("reconnecting") and status["file"] is None
    tab.edit(draft(("threshold", {"low": 200, "high": 200})))
    assert tab.next("frame", lambda frame: level(frame, "after") == 200)["decodedAt"] is None
    camera.start(rtsp_camera(size=(128, 96)))
    assert level(tab.next("frame", lambda frame: frame["size"] == [128, 96]), "after") == 200
    assert "s3cret" not in str(tab.received) + preview.yaml() + preview.stop()
