"""The tasks that make one output, in the steps that must follow one another."""

import hashlib
import json
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from lumalift.errors import LumaliftError
from lumalift.pipeline.archive.executors.base import Executor
from lumalift.pipeline.archive.executors.worker import Task
from lumalift.pipeline.archive.folders.ledger import Recipe
from lumalift.pipeline.archive.pieces.cutting import Survey, survey
from lumalift.pipeline.archive.pieces.piece import enhance_piece, join, read_note
from lumalift.pipeline.archive.task import Done, Order, enhance_whole
from lumalift.pipeline.media.write.files import output_suffix
from lumalift.pipeline.media.write.video import MUXERS
from lumalift.pipeline.messages import clock_time
from lumalift.pipeline.run.runner import Progress


class Step(NamedTuple):
    tasks: list[Task]
    enhances: bool = False
    """Whether this is the long step, by which progress is told."""
    resumed: int = 0
    """Tasks left out because an earlier run did them."""
    warning: str = ""


Steps = Generator[Step, Any, Done]
"""It is sent the result of each step's last task."""


def steps(order: Order, recipe: Recipe, split: float | None, executor: Executor, files: int) -> Steps:
    """`order.target` is in the output's own work folder, where the pieces go too."""
    work, warning = Path(order.target).parent, ""

    def task(function: Callable[..., object], *arguments: object) -> Task:
        return partial(_on_shared_storage, work, partial(function, *arguments))

    plan: Survey | None = None
    if split and output_suffix(order.target) in MUXERS:
        plan = yield Step([task(survey, order, split)])
    if plan:
        pieces = [
            work / f"{_piece_name(plan, number, recipe, order)}.piece" for number in range(len(plan.pieces))
        ]
        wanted = {piece.stem for piece in pieces}
        for stale in [path for path in work.iterdir() if path.stem not in wanted]:
            stale.unlink(missing_ok=True)
        left = [number for number, piece in enumerate(pieces) if read_note(piece) is None]
        shared = replace(order, threads=executor.threads_for(max(len(left), files)))
        tasks = [
            task(enhance_piece, shared, plan.pieces[0], plan.pieces[n], plan.frames_per_piece, pieces[n])
            for n in left
        ]
        yield Step(tasks, enhances=True, resumed=len(pieces) - len(left))
        joined = yield Step([task(join, order, plan, pieces)])
        if isinstance(joined, Done):
            return joined
        warning = (
            f"the pieces do not meet exactly at {clock_time(joined.start or 0)}, as happens near damage, "
            "so it is done again in one pass"
        )
    whole = partial(enhance_whole, replace(order, threads=executor.threads_for(files)), overwrite=True)
    done: Done = yield Step([task(whole)], enhances=True, warning=warning)
    return done


def _piece_name(plan: Survey, number: int, recipe: Recipe, order: Order) -> str:
    """It changes with all that the piece depends on, so that only a piece that fits is ever reused."""
    bounds = [plan.pieces[index].model_dump() for index in (0, number)]
    parts = plan.input.sha256, plan.versions, recipe.model_dump(), bounds, bool(order.samples)
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]


def _on_shared_storage(work: Path, task: Task, progress: Progress) -> object:
    if not work.is_dir():
        raise LumaliftError(f"a worker cannot see {work.parents[1]}; mount it at that path on every machine")
    return task(progress)
