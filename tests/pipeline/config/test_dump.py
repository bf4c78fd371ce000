"""Stored configs, and the environment references that keep credentials out of them."""

import json
import pickle
from urllib.parse import unquote, urlsplit

import cv2
import numpy as np
import pytest

from lumalift import ConfigError
from lumalift.pipeline.config.dump import to_data, to_yaml
from lumalift.pipeline.config.environment import expand
from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.config.presets import preset_files
from lumalift.pipeline.media.write.encoders import in_real_time
from lumalift.pipeline.web.preview.draft import Draft


@pytest.fixture
def reloaded(tmp_path):
    def reloaded(config):
        path = tmp_path / "elsewhere" / "saved.yaml"
        path.parent.mkdir(exist_ok=True)
        path.write_text(to_yaml(config), encoding="utf-8")
        return load_config(path)

    return reloaded


@pytest.mark.parametrize("name", preset_files())
def test_presets_survive_storage(reloaded, name):
    config = load_config(preset=name)
    assert reloaded(config) == config
    assert load_config(json.loads(json.dumps(to_data(config, with_defaults=True)))) == config


@pytest.mark.parametrize("path", ["null", "1e3", "a: b #c.mp4", "été.mp4", "rtsp://${WHO}:${PW}@cam/1"])
def test_every_kind_of_setting_survives_storage(reloaded, tmp_path, monkeypatch, path):
    monkeypatch.chdir(tmp_path)
    cv2.imwrite("mask.png", np.full((4, 4), 255, np.uint8))
    config = load_config(
        {
            "smoothing": 1e-7,
            "stages": [],
            "regions": {"apply": [{"mask": "mask.png"}, {"polygon": [[0, 0], [9, 0], [0, 9]]}]},
            "input": {"path": path, "fps": "30000/1001", "deinterlace": "off", "strict": True},
        }
    )
    assert reloaded(config) == config


def test_layout():
    config = load_config({"stages": ["pae", {"clahe": {"grid": [2, 4]}}], "output": {"quality": 80}})
    assert (
        to_yaml(config) == "version: 1\nstages:\n  - pae\n  - clahe: {grid: [2, 4]}\noutput:\n  quality: 80\n"
    )


def test_a_record_pins_the_defaults_too():
    assert to_data(load_config(stages=["pae"]), with_defaults=True)["stages"][0]["pae"]["segments"] == 5


@pytest.mark.parametrize(
    ("url", "stored"),
    [
        ("rtsp://me:p@/ s#@cam/1", "rtsp://${LUMALIFT_INPUT_USER}:${LUMALIFT_INPUT_PASSWORD}@cam/1"),
        ("rtsp://${WHO}:a${PW}@cam/1", "rtsp://${WHO}:${LUMALIFT_INPUT_PASSWORD}@cam/1"),
        ("http://cam/v?pwd=a, b'&rate=1", "http://cam/v?pwd=${LUMALIFT_INPUT_PWD}&rate=1"),
    ],
)
def test_credentials_are_stored_as_references(reloaded, url, stored):
    assert reloaded(load_config({"input": url})).input.path == stored


@pytest.mark.parametrize("password", ["p@ss:/#?& %41é", "${CAMERA}"])
def test_a_password_from_the_environment_may_hold_anything(monkeypatch, password):
    monkeypatch.setenv("PW", password)
    monkeypatch.setenv("CAMERA", "cam:554/live")
    config = load_config({"input": "rtsp://admin:${PW}@${CAMERA}"})
    assert config.input.path == "rtsp://admin:${PW}@${CAMERA}"
    url = urlsplit(expand(config.input.path))
    assert (unquote(url.password), url.hostname, url.port, url.path) == (password, "cam", 554, "/live")


def test_file_names_are_expanded_as_they_are(monkeypatch):
    monkeypatch.setenv("CLIPS", "/my clips")
    assert expand("${CLIPS}/key=${CLIPS} $5 $${CLIPS}.mp4") == "/my clips/key=/my clips $5 ${CLIPS}.mp4"


def test_a_missing_variable_is_named(monkeypatch):
    monkeypatch.delenv("PW", raising=False)
    with pytest.raises(ConfigError, match=r"\$\{PW\}, which is empty or not set"):
        expand("rtsp://admin:${PW}@cam")


@pytest.mark.parametrize(("output", "speed"), [({"speed": "veryfast"}, "veryfast"), ({}, "ultrafast")])
def test_a_recording_runs_at_the_same_speed_after_any_journey(reloaded, output, speed):
    config = load_config({"output": output})
    edited_in_the_preview = Draft.of(load_config(preset="pae")).applied_to(config, {})
    sent_to_a_worker = pickle.loads(pickle.dumps(config))
    for arrived in (config, reloaded(config), reloaded(edited_in_the_preview), sent_to_a_worker):
        assert in_real_time(arrived.output, pixels_a_second=1e9, cores=1).speed == speed


def test_input_and_output_keep_just_what_was_set(reloaded):
    chosen = {"input": {"range": "auto", "strict": False}, "output": {"chroma": "auto", "quality": 95}}
    assert to_data(reloaded(load_config({"stages": [], **chosen}))) == {"version": 1, "stages": [], **chosen}
