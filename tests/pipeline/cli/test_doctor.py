import re
import sys
from types import SimpleNamespace

import av
import pytest

import lumalift
from lumalift.stages.kernels.remedy import remedy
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


def test_missing_kernels_get_the_remedy(tmp_path):
    hide = "import sys; sys.modules['lumalift.stages.kernels._native'] = None"
    (tmp_path / "sitecustomize.py").write_text(hide)
    found, messages = facts(PYTHONPATH=str(tmp_path))
    assert found["kernels"] == "reference (available: reference)"
    assert messages.startswith("warning: the compiled kernels are missing") and remedy() in messages


def install_opencv(folder, listed, files):
    """What pip leaves behind: a record of each package, and the files of the last one."""
    for package, version in listed.items():
        record = folder / f"{package.replace('-', '_')}-{version}.dist-info"
        record.mkdir()
        (record / "METADATA").write_text(f"Name: {package}\nVersion: {version}\n")
    (folder / "cv2").mkdir()
    (folder / "cv2" / "__init__.py").touch()
    if files:
        lines = (
            f"opencv_version = {listed[files]!r}",
            *(f"{w} = {w in files}" for w in ("contrib", "headless")),
        )
        (folder / "cv2" / "version.py").write_text("\n".join(lines))


@pytest.mark.parametrize(
    ("theirs", "version", "files", "harm"),
    [
        ("opencv-python", "5.0.0.93", "opencv-python-headless", "cv2.imshow does not work"),
        ("opencv-python", "4.8.0.76", "opencv-python-headless", "cv2.imshow does not work"),
        ("opencv-contrib-python-headless", "5.0.0.93", "opencv-python-headless", "the contrib modules"),
        ("opencv-python", "4.8.0.76", "opencv-python", "opencv-python 4.8.0.76 has overwritten"),
        ("opencv-python", "5.0.0.93", None, "files of cv2 are missing"),
    ],
)
def test_a_clash_of_opencv_packages_gets_the_repair(tmp_path, theirs, version, files, harm):
    listed = {theirs: version, "opencv-python-headless": "5.0.0.93"}
    install_opencv(tmp_path, listed, files)
    found, messages = facts(PYTHONPATH=str(tmp_path))
    assert found.get("opencv") == listed.get(files)
    assert harm in messages
    assert f"`pip install --force-reinstall --no-deps {theirs}==5.0.0.93`" in messages


def test_a_repaired_opencv_is_left_alone(tmp_path):
    install_opencv(
        tmp_path, dict.fromkeys(["opencv-python", "opencv-python-headless"], "5.0.0.93"), "opencv-python"
    )
    assert not facts(PYTHONPATH=str(tmp_path))[1]
