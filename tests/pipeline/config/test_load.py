"""Configs as people write and save them."""

import json
import pickle

import cv2
import numpy as np
import pytest

from lumalift.errors import ConfigError
from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.config.presets import preset_files, preset_summary

TEXT = """\
# Cámara 1
color: rgb-ratio
smoothing: 0.01
stages:
  - pae: {segments: 3, max_slope: 2.5}
  - clahe: {clip_limit: 2, grid: [4, 10]}
output: {crf: 18}
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **options):
        path = tmp_path / "config.yaml"
        path.write_bytes(text.encode(encoding))
        return load_config(path, **options)

    return load


def names(config):
    return [step.name for step in config.stages]


def test_values(load):
    config = load(TEXT)
    pae, clahe = (step.params for step in config.stages)
    assert (config.color, config.smoothing, config.output.crf) == ("rgb-ratio", 0.01, 18)
    assert (pae.segments, pae.max_slope, clahe.clip_limit, clahe.grid) == (3, 2.5, 2, (4, 10))
    assert pickle.loads(pickle.dumps(config)) == config


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_however_it_was_saved(load, encoding, mark, newline):
    assert load(mark + TEXT.replace("\n", newline), encoding) == load(TEXT)


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        ("color", "COLOR"),
        ("color", "colour"),
        ("rgb-ratio", "RGB_Ratio"),
        ("pae", "PAE"),
        ("clip_limit", "Clip-Limit"),
        ("clip_limit", "clipLimit"),
        ("0.01", "1e-2"),
        ("0.01", ".01"),
        ("segments: 3", 'segments: "3"'),
        ("segments: 3", "segments: 3.0"),
        ("[4, 10]", "['4', 010]"),
        ("[4, 10]", "[4, 1e1]"),
        ("# Cámara 1", "---\nversion: '1'"),
        ("# Cámara 1", "input:\n  # path: a.mp4"),
        ("{crf: 18}", "{<<: {crf: 30}, crf: 18}\n---"),
    ],
)
def test_other_spellings(load, usual, other):
    assert load(TEXT.replace(usual, other)) == load(TEXT)


def test_text_that_yaml_would_take_for_something_else(load):
    config = load("input: {path: 007, start: 1:30, deinterlace: OFF, strict: Yes}\noutput: 2024-01-02")
    assert (config.input.path, config.input.start, config.input.deinterlace) == ("007", 90, "off")
    assert (config.input.strict, config.output.path) == (True, "2024-01-02")


@pytest.mark.parametrize("encoding", ["cp1252", "gbk"])
def test_a_legacy_code_page_does_no_harm_in_a_comment(load, encoding):
    assert load(TEXT, encoding) == load(TEXT)


def test_no_break_spaces_from_a_web_page_indent_like_plain_ones(load):
    text = "stages:\n  - pae:\n      strength: 0.5 # half\ninput: a b.mp4 \n"
    config = load(text.replace(" ", "\xa0"))
    assert (config.strength, config.stages[0].params.strength, config.input.path) == (1, 0.5, "a\xa0b.mp4")


def test_json_indented_with_tabs(load):
    assert names(load(json.dumps({"stages": ["pae"]}, indent="\t"))) == ["pae"]


def test_every_way_to_name_a_stage(load):
    config = load("stages:\n- pae\n- pae:\n- pae: {}\n- &again {pae: {segments: 5}}\n- *again")
    assert config.stages == load_config(stages=["pae"] * 5).stages


@pytest.mark.parametrize("text", ["", "# nothing\n", "smoothing: 2"])
def test_without_stages_the_chain_is_the_default_presets(load, text, caplog):
    assert load(text).stages == load_config(preset="auto").stages == load_config().stages
    assert ("holds no settings" in caplog.text) == ("smoothing" not in text)


def test_an_empty_list_is_an_empty_chain(load):
    assert load("stages: []").stages == ()


def test_extending_adjusts_the_presets_stages_and_appends_others(load):
    config = load("extends: PAE\nstages:\n- clahe\n- pae: {segments: 9}\n- pae")
    assert names(config) == ["pae", "clahe", "pae"]
    assert [config.stages[at].params.segments for at in (0, 2)] == [9, 5]
    assert config.color == load_config(preset="pae").color


def test_extending_keeps_the_parameters_it_does_not_name(load):
    (inherited,) = load_config(preset="clahe").stages
    (adjusted,) = load("extends: clahe\nstages: [clahe: {strength: 0.5}]").stages
    assert adjusted.params == inherited.params.model_copy(update={"strength": 0.5})


def test_flags_beat_the_file(load):
    flags = {"strength": 0, "color": None, "output": {"crf": 30, "speed": None, "path": None}}
    config = load("Color: lab\nstrength: 0.5\nOutput: {CRF: 10, speed: slow}", overrides=flags)
    assert (config.strength, config.color, config.output.crf, config.output.speed) == (0, "lab", 30, "slow")


def test_a_bare_path_survives_flags_for_its_section(load):
    output = load("output: out.mkv", overrides={"output": {"crf": 30}}).output
    assert (output.path, output.crf) == ("out.mkv", 30)


@pytest.mark.parametrize(
    "stage",
    [
        "clahe:clip_limit=2,grid=[4,10]",
        "CLAHE:grid=4,10,clip-limit=2e0",
        "clahe: grid = [4, 10], clip_limit = 2,",
        {"clahe": {"clip_limit": np.float32(2), "grid": np.array([4, 10])}},
    ],
)
def test_the_short_form_of_a_stage(load, stage):
    assert load_config(stages=[stage]).stages == load(TEXT).stages[1:]


def test_pictures_are_found_beside_the_config(load, tmp_path):
    cv2.imwrite(str(tmp_path / "door.png"), np.full((3, 5), 255, np.uint8))
    mask = load("regions: {measure: [mask: door.png]}").regions.measure[0].mask
    assert (mask.path, mask.frame.width) == (str(tmp_path / "door.png"), 5)


@pytest.mark.parametrize("name", preset_files())
def test_presets_load_and_say_what_they_are_for(name):
    path = preset_files()[name]
    assert load_config(preset=name).stages == load_config(path).stages != ()
    assert path.read_text().startswith(f"# {preset_summary(path)}\n")


@pytest.mark.parametrize(("given", "meant"), [(False, "off"), ("No", "off"), (True, "on"), ("yes", "on")])
def test_on_and_off_may_be_written_as_any_truth(given, meant):
    assert load_config({"input": {"deinterlace": given}}).input.deinterlace == meant


def test_a_rate_that_is_no_number_is_explained():
    with pytest.raises(ConfigError, match="such as 25 or 30000/1001"):
        load_config({"input": {"fps": "PAL"}})
