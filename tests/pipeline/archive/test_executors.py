import os
import pickle

from lumalift.pipeline.archive.executors.local import LocalExecutor
from lumalift.pipeline.archive.executors.worker import FrameProgress, Outcome, Worker


def task(code):
    """A task that a worker can unpickle without this module."""

    class Code:
        def __reduce__(self):
            return eval, (f"lambda progress: {code}", {})

    return Code()


def outcomes(*codes):
    with LocalExecutor(2) as executor:
        numbers, heard = [executor.submit(task(code)) for code in codes], {}
        while not all(isinstance(heard.get(number, [0])[-1], Outcome) for number in numbers):
            number, event = executor.next_event()
            heard.setdefault(number, []).append(event)
    return [heard[number] for number in numbers]


def test_a_task_that_kills_its_worker_costs_only_itself():
    fine = "progress(1, 2) or __import__('os').getpid()"
    first, killed, exited, faulty, last = outcomes(
        fine,
        "__import__('signal').raise_signal(9)",
        "__import__('os')._exit(3)",
        "1 / 0",
        "print('noise') or 7",
    )
    assert first[0] == FrameProgress(1, 2)
    assert first[1].value not in (None, os.getpid())
    assert "worker died (Killed" in killed[0].error
    assert "exit code 3" in exited[0].error
    assert "ZeroDivisionError" in faulty[0].error
    assert last == [Outcome(7)]


def test_a_worker_of_another_release_refuses():
    worker = Worker()
    try:
        assert "install 0.0.1 on every machine" in worker.run(pickle.dumps(("0.0.1", b"?")), print).error
    finally:
        worker.stop()


def test_tasks_do_not_come_through_standard_input():
    """On Windows, a thread that waits on it makes the import of NumPy hang."""
    is_null = "(os := __import__('os')).path.samestat(os.fstat(0), os.stat(os.devnull)) and os.read(0, 1)"
    assert outcomes(is_null, is_null, is_null) == [[Outcome(b"")]] * 3
