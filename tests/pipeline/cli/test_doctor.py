import re
import sys
from types import SimpleNamespace

import av
import pytest

import lumalift
from support.cli import run
from support.pinned_interface import root_command


def facts(**environment):
    done = run("doctor", env=environment)
    assert done.returncode == 0
    return dict(re.split(r"  +", line, maxsplit=1) for line in done.stdout.splitlines()), done.stderr


def test_it_names_versions_and_encoders():
    found, messages = facts()
    assert found["lumalift"] == lumalift.__version__
    assert found["encoders"].startswith("h264, hevc, av1, vp9, ffv1")
    assert not messages


@pytest.mark.skipif(sys.platform != "linux", reason="the camera is named as on Linux")
def test_it_names_the_cameras(monkeypatch, capsys):
    camera = SimpleNamespace(name="/dev/video70", description="Desk camera", media_types=["video"])
    monkeypatch.setattr(av, "enumerate_input_devices", lambda _: [camera])
    root_command().main(["doctor"], standalone_mode=False)
    assert re.search(r"^cameras  .*70 Desk camera$", capsys.readouterr().out, re.M)


def test_the_switch_forces_the_kernels():
    assert facts(LUMALIFT_KERNELS="reference")[0]["kernels"].startswith("reference")
    assert "LUMALIFT_KERNELS=mmx is not available" in facts(LUMALIFT_KERNELS="mmx")[1]
