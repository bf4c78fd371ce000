"""Work that other stage code did, which may have had a fault."""

from pathlib import Path

import pytest

from lumalift.pipeline.archive.folders.batch import Batch, BatchProgress
from lumalift.pipeline.archive.folders.job import Finished, Resumed
from lumalift.pipeline.archive.folders.plan import Action
from lumalift.pipeline.archive.reports import facts
from support import cli
from support.batches import QUICK, Inline, carry_out, planned, settings
from support.clips import make_clip

pytestmark = pytest.mark.usefixtures("folder")


def test_outdated_outputs_are_counted_and_overwrite_redoes_only_those(monkeypatch):
    Path("in").mkdir()
    make_clip("in/old.mp4")
    with monkeypatch.context() as patch:
        patch.setattr(facts, "stage_code", lambda: "before a fix")
        carry_out(planned("in", config=settings(["gamma"])))
    make_clip("in/new.mp4")
    words = "enhance", "in", "-o", "out", *QUICK
    assert "kept 1 output that another version of the stages made; add --overwrite" in cli.run(*words).stderr
    assert "outdated in/old.mp4" in cli.run(*words, "--dry-run").stdout
    plan = planned("in", config=settings(["gamma"]), overwrite=True)
    assert [item.action for item in plan.items] == [Action.SKIP, Action.REPLACE]
    carry_out(plan)
    assert "another version" not in cli.run(*words).stderr


@pytest.mark.parametrize(("code", "expected"), [("same", [Resumed, Finished]), ("fixed", [Finished])])
def test_kept_pieces_are_reused_only_by_the_code_that_made_them(monkeypatch, code, expected):
    Path("in").mkdir()
    make_clip("in/a.mp4", "-g 5", seconds=6)
    monkeypatch.setattr(facts, "stage_code", lambda: "same")
    for event in Batch(planned("in"), Inline(), split=1, samples=0).run():
        if isinstance(event, BatchProgress) and event.frames:
            break
    monkeypatch.setattr(facts, "stage_code", lambda: code)
    assert [type(event) for event in carry_out(planned("in"), split=1)] == expected
