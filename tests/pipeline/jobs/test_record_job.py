import threading
import time
from pathlib import Path

from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.jobs.record import record
from support.clips import pictures, times
from support.rtsp import RtspServer, camera


def test_the_original_is_whole_though_frames_are_dropped(folder):
    def stall(_mode):  # for longer than a frame may wait
        time.sleep(3)

    with RtspServer(camera(rate=10)) as server:
        config = load_config(
            {"stages": ["gamma"], "input": {"timeout": 30}, "record": {"keep_original": True}}
        )
        result = record(server.url(), ["out"], config, threading.Event(), duration=5, on_mode=stall)
    (enhanced,), (original,) = Path("out").glob("*.mp4"), Path("out").glob("*.mkv")
    assert result.drops >= 10
    assert len(pictures(enhanced)) == result.outputs[0].frames <= 40
    kept = times(original)
    assert len(kept) >= 50
    assert max(kept[1:] - kept[:-1]) < 0.15
