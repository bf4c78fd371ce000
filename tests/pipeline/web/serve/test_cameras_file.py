from pathlib import Path

import cv2
import numpy as np
import pytest

from lumalift.errors import ConfigError
from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.web.serve.config import MAX_CAMERAS, load_cameras

GATE = "cameras:\n  gate:\n    input: rtsp://viewer:hunter2@camera.example/live\n"


@pytest.fixture
def load(folder, monkeypatch):
    monkeypatch.delenv("LUMALIFT_TOKEN", raising=False)

    def load(text):
        Path("cameras.yaml").write_text(text, encoding="utf-8")
        return load_cameras(Path("cameras.yaml"))

    return load


def test_each_camera_is_an_ordinary_config(load, monkeypatch):
    monkeypatch.setenv("GATE_PASSWORD", "hunter2")
    config = load("""
        listen: "[::1]:9000"
        cameras:
          gate:
            input: rtsp://viewer:${GATE_PASSWORD}@camera.example/live
            extends: surveillance
            record: {path: recordings/gate, segment: 300, keep_days: 7, keep_gb: 100, keep_original: false}
          porch:
            input: 0
            output: udp://127.0.0.1:5000
    """)
    gate, porch = config.cameras.values()
    assert (config.host, config.port, config.token) == ("::1", 9000, None)
    assert gate.config.stages == load_config(preset="surveillance").stages
    assert (gate.folder, gate.config.record.keep_days) == (Path("recordings/gate"), 7)
    assert (porch.config.input.path, porch.folder, porch.receiver.name) == ("0", None, "udp://127.0.0.1:5000")
    assert "hunter2" not in repr(config) + repr(gate.config)


def test_the_token_comes_from_the_file_or_the_environment(load, monkeypatch):
    monkeypatch.setenv("LUMALIFT_TOKEN", "usual")
    monkeypatch.setenv("OTHER", "other")
    lines = "", "token: 0123\n", "token: ${OTHER}\n"
    assert [load(line + GATE).token for line in lines] == ["usual", "0123", "other"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: name the cameras"),
        ("cameras: [gate]", "line 1: name the cameras"),
        ("camera: {}", "line 1: unknown key 'camera'. Did you mean 'cameras'?"),
        (GATE + "listen: localhost", "line 4: listen must be like 127.0.0.1:8080"),
        (GATE + "listen: 70000", "line 4: listen must be like"),
        (GATE + "token:", "line 4: token must be text"),
        (GATE + "token: ${NOT_SET}", "line 4: the config uses ${NOT_SET}"),
        (GATE + "version: 2", "line 4: this lumalift reads version 1"),
        (GATE + "    strenght: 1", "line 4: unknown key 'strenght'. Did you mean 'strength'?"),
        (GATE + "    record:\n      keep_days: -1", "line 5: record.keep_days must be"),
        (GATE + "    record: {keep_days: 1}", "line 4: record needs a folder"),
        (GATE + "    output: {codec: h265x}", "line 4: this FFmpeg has no video encoder"),
        (GATE + "  porch: {extends: night}", "line 4: porch has no input"),
        (GATE + "  porch: rtsp://viewer:hunter2@camera.example", "line 4: porch has no input"),
        (GATE + "  porch:\n    input: rtsp://a:${NOT_SET}@b", "line 5: the config uses ${NOT_SET}"),
        (GATE + "  porch:\n    input: rtsp://a:hunter2@", "line 5: the rtsp address has no valid host"),
        (GATE + "  porch:\n    input: rstp://a:hunter2@b/live", "line 5: cannot read rstp addresses"),
        (GATE + "  porch:\n    input: a:hunter2@b/live", "line 5: the source is no file"),
        (GATE + "  porch:\n    input: '-'", "line 5: a pipe cannot be a live source"),
        (GATE + "  gate: {input: 0}", "line 4: 'gate' is given twice"),
        (
            GATE + "    record: kept\n  porch:\n    input: 0\n    record: other/../kept/",
            "line 7: porch and gate both record into",
        ),
        *(
            (f"{GATE}  '{name}': {{input: 0}}", "cannot name a camera")
            for name in ("..", "a/b", "a b", "<b>", 'a"', "", "tür", "a" * 65, "rtsp://a:hunter2@b")
        ),
        (
            "cameras:\n" + "".join(f"  c{n}: {{input: 0}}\n" for n in range(MAX_CAMERAS + 1)),
            f"line {MAX_CAMERAS + 2}: one server takes {MAX_CAMERAS} cameras",
        ),
    ],
    ids=lambda value: value[-24:],
)
def test_a_mistake_is_given_its_line(load, text, message):
    with pytest.raises(ConfigError) as caught:
        load(text)
    assert str(caught.value).startswith("cameras.yaml, line ")
    assert message in str(caught.value) and "hunter2" not in str(caught.value)


def test_a_camera_changes_with_its_settings_and_its_pictures_alone(load):
    cv2.imwrite("look.png", np.full((8, 8), 64, np.uint8))
    text = GATE + "    stages: [match: {reference: look.png}]\n"
    first = load(text).cameras["gate"]
    assert load(f"# a comment\n{text}  porch: {{input: 0}}").cameras["gate"] == first
    assert load(text + "    strength: 0.5").cameras["gate"] != first
    cv2.imwrite("look.png", np.full((80, 80), 99, np.uint8))
    assert load(text).cameras["gate"] != first
