import re

import lumalift
from support.cli import run


def facts(**environment):
    done = run("doctor", env=environment)
    assert done.returncode == 0
    return dict(re.split(r"  +", line, maxsplit=1) for line in done.stdout.splitlines()), done.stderr


def test_it_names_versions_encoders_and_cameras():
    found, messages = facts()
    assert found["lumalift"] == lumalift.__version__
    assert found["encoders"].startswith("h264, hevc, av1, vp9, ffv1")
    assert found["cameras"]
    assert not messages


def test_the_switch_forces_the_kernels():
    assert facts(LUMALIFT_KERNELS="reference")[0]["kernels"].startswith("reference")
    assert "LUMALIFT_KERNELS=mmx is not available" in facts(LUMALIFT_KERNELS="mmx")[1]
