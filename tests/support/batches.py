"""Run batches in this process, and wait for those in another."""

import pickle
import time
from pathlib import Path

from lumalift.errors import LumaliftError
from lumalift.pipeline.archive.executors.base import Executor
from lumalift.pipeline.archive.executors.worker import Outcome
from lumalift.pipeline.archive.folders.batch import Batch, BatchProgress
from lumalift.pipeline.archive.folders.plan import plan_file, plan_folder
from lumalift.pipeline.config.load import load_config

QUICK = ("-s", "gamma", "--speed", "ultrafast")


class Inline(Executor):
    """Saves starting a process for each test, and lets a test see the warnings."""

    slots = 1
    started = 0

    def threads_for(self, tasks):
        return 1

    def _start(self, number, task):
        self.started += 1
        counts = [0]
        try:
            value = pickle.loads(pickle.loads(task)[1])(lambda done, _: counts.append(done))
            outcome = Outcome(value, frames=counts[-1])
        except LumaliftError as error:
            outcome = Outcome(error=str(error))
        self._events.put((number, outcome))

    def close(self):
        pass


def settings(stages=(), input=None, **output):
    return load_config(
        {"stages": list(stages), "input": input or {}, "output": {"speed": "ultrafast"} | output}
    )


def carry_out(plan, split=None, samples=0):
    return [
        event
        for event in Batch(plan, Inline(), split=split, samples=samples).run()
        if type(event) is not BatchProgress
    ]


def in_pieces(source, target, config, length=1):
    """What the split job reports of its one file."""
    (event,) = carry_out(plan_file(Path(source), Path(target), config, overwrite=False), length, samples=1)
    assert hasattr(event, "result"), event.error
    return event.result.file


def planned(*inputs, output="out", config=None, overwrite=False, report=False):
    paths = list(map(Path, inputs))
    return plan_folder(paths, Path(output), config or settings(), overwrite=overwrite, report=report)


def visible(folder):
    """The files in a tree, without the records."""
    paths = (path.relative_to(folder) for path in Path(folder).rglob("*") if path.is_file())
    return sorted(
        path.as_posix() for path in paths if (path.parent.name, path.suffix) != (".lumalift", ".json")
    )


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.01)
    return result
