import time
from itertools import islice

import numpy as np
import pytest

from lumalift.errors import LumaliftError
from lumalift.pipeline.io_settings import InputSettings
from lumalift.pipeline.media.read.live import open_live
from support.clips import ffmpeg, make_clip, pictures, planes
from support.live import PATIENCE, take, wait_for, watch


def test_a_file_loops_at_its_own_pace(folder):
    make_clip("a.mp4", seconds=0.5)
    began = time.monotonic()
    with watch("a.mp4", InputSettings(), max_latency=PATIENCE) as live:
        frames = take(live, 12)
        assert (live.description, live.duration, live.drops) == ("a.mp4: 64x48, 10 fps", 0.5, 0)
    assert time.monotonic() - began >= 1.1
    assert [each.frame.time for each in frames] == pytest.approx(np.arange(12) / 10)
    assert [number for number, each in enumerate(frames) if each.jumped] == [5, 10]


def test_a_slow_reader_gets_the_newest_frame(folder):
    with watch(str(make_clip("a.mp4", rate=50)), InputSettings()) as live:
        wait_for(lambda: live.drops >= 10)
        assert take(live)[0].frame.time >= 10 / 50


@pytest.mark.parametrize(("seconds", "number"), [(1.5, 15), (0, 0), (-3, 0), (float("nan"), 0), (1e12, 29)])
def test_a_seek_while_paused_delivers_that_one_frame(folder, seconds, number):
    with watch(str(make_clip("a.mp4", seconds=3)), InputSettings()) as live:
        before = take(live)[0]
        live.pause(True)
        while live.next(0.3):
            pass
        live.seek(seconds)
        (shown,) = take(live)
        assert shown.frame.planes[0].tobytes() == planes(pictures("a.mp4")[number])[0]
        assert shown.jumped and shown.frame.time > before.frame.time
        assert live.next(0.3) is None
        assert (live.status, live.position) == ("paused", pytest.approx(number / 10))
        live.pause(False)
        assert take(live)[0].frame.time > shown.frame.time


def test_steps_go_by_frames_however_they_are_spaced_and_stop_at_the_ends(folder):
    times = [0, 0.1, 0.2, 1.5, 1.6]
    spaced = "color=s=32x32:r=10:d=0.5,setpts='(N+12*gte(N,3))/10/TB'"
    ffmpeg("-f", "lavfi", "-i", spaced, "-fps_mode", "passthrough", "-c:v", "ffv1", "a.mkv")
    with open_live("a.mkv", InputSettings()) as live:
        frames = live.frames()
        next(frames)
        for step, number in [(1, 1), (1, 2), (1, 3), (1, 4), (-1, 3), (-1, 2), (1, 3), (-2, 1), (-5, 0)]:
            live.step(step)
            frame = next(frames)
            assert live.place_of(frame).time == pytest.approx(times[number])
            assert live.paused and not live.is_moving_from(frame)


def test_a_picture_is_shown_again_and_again(folder):
    ffmpeg("-f", "lavfi", "-i", "testsrc=s=32x24", "-frames:v", 1, "a.png")
    with watch("a.png", InputSettings()) as live:
        assert np.all(np.diff([each.frame.time for each in take(live, 3)]) > 0)


def test_a_file_that_vanishes_is_an_error_for_the_reader(folder):
    with open_live(str(make_clip("a.mp4", seconds=0.3)), InputSettings()) as live:
        (folder / "a.mp4").unlink()
        with pytest.raises(LumaliftError, match="does not exist"):
            list(islice(live.frames(), 100))
