"""Configs and users' stages that were written before the presets and the built-in stages changed."""

import pickle
import shutil

import numpy as np
import pytest
import yaml

import lumalift
from lumalift.pipeline.config import load
from lumalift.pipeline.config.dump import to_data, to_yaml
from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.config.presets import preset_files
from lumalift.pipeline.web.preview.draft import Draft, catalog
from lumalift.stages.catalog import YIELDING_NAMES, built_in_types
from support.pictures import colour_scene
from support.registry import restored_registry  # noqa: F401

FIRST_RELEASED = {
    "auto": {"deflicker": 1, "denoise": 1, "exposure": 1, "pae": 0.7, "clahe": 0.9},
    "backlit": {"denoise": 1, "exposure": 1, "clahe": 0.4},
    "fog": {"denoise": 1, "pae": 0.85, "clahe": 0.9, "saturation": 1},
    "night": {"deflicker": 1, "denoise": 1, "white-balance": 0.6, "exposure": 1, "clahe": 0.35},
    "surveillance": {"deflicker": 1, "denoise": 1, "white-balance": 0.7, "exposure": 1, "clahe": 0.7},
    "webcam": {"deflicker": 1, "denoise": 1, "white-balance": 0.6, "exposure": 1, "clahe": 0.2},
}
"""Each preset's stages, with their strengths."""


def strengths(config):
    return {stage.name: stage.params.strength for stage in config.stages}


@pytest.fixture
def retuned(tmp_path, monkeypatch):
    """An `auto` that has dropped `pae` and `clahe`, and gained `gamma` and `scale`."""
    shutil.copytree(preset_files()["auto"].parent / "former", tmp_path / "former")
    path = tmp_path / "auto.yaml"
    path.write_text("stages: [exposure, {gamma: {strength: 0.25}}, {scale: {width: 64}}]")
    monkeypatch.setattr(load, "preset_files", lambda: {"auto": path})


@pytest.mark.parametrize(
    ("preset", "stage"), [(preset, stage) for preset, chain in FIRST_RELEASED.items() for stage in chain]
)
def test_adjusting_any_stage_of_a_released_preset_never_adds_one_at_full_strength(preset, stage):
    today = strengths(load_config(preset=preset))
    config = load_config({"extends": preset, "stages": [{stage: {"smoothing": 3}}]})
    expected = today if stage in today else FIRST_RELEASED[preset]
    assert list(strengths(config).items()) == list(expected.items())
    assert [each.params.smoothing for each in config.stages if each.name == stage] == [3]


def test_a_dropped_stage_keeps_its_restraint_and_a_warning_says_why(retuned, caplog):
    pae = load_config({"extends": "auto", "stages": [{"PAE": {"segments": 4}}]}).stages[3].params
    assert (pae.segments, pae.strength, pae.adaptive, pae.max_slope) == (4, 0.7, 1, 2)
    assert "no longer has pae" in caplog.text


def test_a_dropped_and_a_new_stage_can_be_adjusted_together(retuned):
    config = load_config({"extends": "auto", "stages": ["gamma", {"pae": {"strength": 0}}]})
    assert strengths(config) == FIRST_RELEASED["auto"] | {"pae": 0, "gamma": 0.25}


def test_other_configs_follow_the_preset(retuned, caplog):
    config = load_config({"extends": "auto", "stages": [{"exposure": {"strength": 0.5}}, "he"]})
    assert strengths(config) == {"exposure": 0.5, "gamma": 0.25, "scale": 1, "he": 1}
    assert not caplog.text


def take(name):
    @lumalift.register_stage(name)
    def invert(image, power: float = 1):
        return (1 - image) ** power


@pytest.mark.parametrize("name", sorted(YIELDING_NAMES))
def test_a_users_stage_wins_over_a_later_built_in_one(name):
    take(name)
    picture = colour_scene()
    assert (lumalift.Enhancer(stages=[f"{name}:power=1"]).enhance(picture) == 255 - picture).all()


@pytest.mark.parametrize("preset", preset_files())
def test_presets_are_the_same_whatever_users_register(preset):
    picture, config = colour_scene() // 3 + 120, load_config(preset=preset)
    expected = lumalift.Enhancer(preset).enhance(picture)
    for name in YIELDING_NAMES:
        take(name)
    assert load_config(preset=preset) == load_config({"extends": preset}) == config
    assert load_config(to_data(config, with_defaults=True)).stages == config.stages
    assert np.array_equal(lumalift.Enhancer(preset).enhance(picture), expected)
    page = catalog()
    (draft,) = (Draft(**each["draft"]) for each in page["presets"] if each["name"] == preset)
    assert {stage.name for stage in draft.stages} <= page["stages"].keys()
    assert draft.applied_to(config, {}) == config


@pytest.mark.parametrize("spelling", ["scale", "sca-le"])
def test_both_stages_of_one_name_survive_extending_and_saving(retuned, spelling):
    take(spelling)
    config = load_config(
        {"extends": "auto", "stages": [{"scale": {"power": 2}}, {"builtin.scale": {"width": 8}}]}
    )
    *_, built_in, own = config.stages
    assert (built_in.type, built_in.params.width) == (built_in_types()["scale"], 8)
    assert own.params.power == 2
    assert load_config(yaml.safe_load(to_yaml(config))) == config
    assert pickle.loads(pickle.dumps(built_in)).type is built_in.type


def test_the_prefix_is_understood_where_no_name_is_taken():
    config = load_config(stages=["builtin.scale:width=8"])
    assert to_data(config)["stages"] == [{"scale": {"width": 8}}]
