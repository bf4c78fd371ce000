"""No encoder leaves real-time threads behind. Only root is allowed them, so only root can see this fail."""

import os
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from lumalift.pipeline.io_settings import OutputSettings
from lumalift.pipeline.media.write.encoder_check import software_encoders
from lumalift.pipeline.media.write.files import write_frames
from lumalift.stages.image.convert import from_array

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="SVT-AV1 does this on Linux")


def policies():
    found = set()
    for thread in Path("/proc/self/task").iterdir():
        with suppress(ProcessLookupError):
            found.add(os.sched_getscheduler(int(thread.name)))
    return found


def test_av1_is_encoded_at_the_priority_that_the_job_had(tmp_path):
    before, seen = policies(), set()

    def frames():
        for number in range(3):
            yield from_array(np.full((64, 64, 3), 90, np.uint8), time=number / 25)
            seen.update(policies())

    write_frames(tmp_path / "out.mkv", frames(), 25, OutputSettings(codec="av1"))
    assert seen == policies() == before


def test_trying_the_encoders_changes_no_priority():
    before = policies()
    assert software_encoders()["av1"]
    assert policies() == before
