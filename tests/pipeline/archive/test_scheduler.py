from pathlib import Path

import cv2
import numpy as np
import pytest

from lumalift.pipeline.archive.executors.memory import MIN_WORKER_MEMORY, worker_memory
from lumalift.pipeline.archive.executors.scheduler import TaskGroup, schedule
from lumalift.pipeline.archive.executors.worker import Outcome
from lumalift.pipeline.archive.folders.batch import Batch
from lumalift.pipeline.archive.folders.job import Finished
from lumalift.pipeline.media.write.files import write_frames
from lumalift.stages.image.convert import from_array
from support.batches import Inline, planned, settings

pytestmark = pytest.mark.usefixtures("folder")


class Counting(Inline):
    """Notes how many tasks were ever started and not yet heard of."""

    slots = 8
    most_at_once = 0

    def next_event(self):
        self.most_at_once = max(self.most_at_once, self._events.qsize())
        return super().next_event()


def grey_video(path, width, height):
    write_frames(path, [from_array(np.full((height, width, 3), 90, np.uint8), time=0.0)], 25)


def test_memory_follows_the_picture_size():
    grey_video("4k.y4m", 3840, 2160)
    grey_video("hd.y4m", 1920, 1080)
    cv2.imwrite("4k.jpg", np.zeros((2160, 3840), np.uint8))
    Path("broken.mp4").write_text("no video")
    assert 1.4e9 <= worker_memory("4k.y4m") < 1.6e9
    assert worker_memory("4k.jpg") < 0.7e9
    assert {worker_memory(name) for name in ("hd.y4m", "broken.mp4", "missing.mp4")} == {MIN_WORKER_MEMORY}


@pytest.mark.parametrize(("memory", "at_once"), [(None, 6), (30, 3), (29, 2), (5, 1)])
def test_no_more_tasks_run_than_fit_in_memory(memory, at_once):
    executor, groups = Counting(), [TaskGroup([callable] * 3, memory=10) for _ in range(2)]
    executor.memory = memory
    list(schedule(executor, [iter([group]) for group in groups]))
    assert executor.most_at_once == at_once
    assert [list(group.outcomes.values()) for group in groups] == [[Outcome(True)] * 3] * 2


def test_a_batch_asks_for_each_files_own_memory(monkeypatch):
    Path("in").mkdir()
    grey_video("in/large.y4m", 2560, 1440)
    grey_video("in/small.y4m", 64, 48)
    executor, asked = Inline(), []
    executor.memory = 1 << 30

    def noted(tasks, memory):
        asked.append(memory)
        return TaskGroup(tasks, memory)

    monkeypatch.setattr("lumalift.pipeline.archive.folders.job.TaskGroup", noted)
    events = list(Batch(planned("in", config=settings()), executor, split=None, samples=0).run())
    assert sum(isinstance(event, Finished) for event in events) == 2
    assert sorted(asked) == [MIN_WORKER_MEMORY] * 3 + [worker_memory("in/large.y4m")]
    assert events[-1] == (1, 2)
