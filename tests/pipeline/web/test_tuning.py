from functools import partial

import pytest

from lumalift.errors import ConfigError
from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.config.presets import preset_files
from lumalift.pipeline.web.preview.draft import Draft
from lumalift.pipeline.web.preview.tuning import Tuning
from support.preview import draft


@pytest.fixture
def tuned(folder):
    def tuned(text):
        (folder / "look.yaml").write_text(text)
        load = partial(load_config, folder / "look.yaml")
        return Tuning(load(), folder / "look.yaml", load)

    return tuned


def names(tuning):
    return [step.name for step in tuning.config.stages]


def settle(tuning):
    tuning.follow_file()
    tuning.follow_file()


@pytest.mark.parametrize("preset", preset_files())
def test_a_preset_survives_the_trip_to_the_page(preset):
    config = load_config(preset=preset)
    assert Draft.model_validate_json(Draft.of(config).model_dump_json()).applied_to(config, {}) == config


def test_an_edit_keeps_the_input_and_output(tuned):
    tuning = tuned("stages: [he]\ninput: {range: full}\noutput: {crf: 11}")
    settings = {"input": {"path": "other.mp4"}, "output": {"path": "other.mkv", "crf": 40}}
    tuning.edit(Draft(**draft(("gamma", {}), **settings)))
    assert tuning.config == load_config(
        {"stages": ["gamma"], "input": {"range": "full"}, "output": {"crf": 11}}
    )


def test_a_bypassed_stage_is_kept_but_does_not_run(tuned):
    tuning, chain = tuned("stages: []"), draft(("gamma", {"gamma": 2}), ("he", {}))
    chain["stages"][0]["bypass"] = True
    tuning.edit(Draft(**chain))
    assert names(tuning) == ["he"]
    assert tuning.describe()["draft"]["stages"][0] == chain["stages"][0]


@pytest.mark.parametrize(
    "naming",
    [
        lambda path: draft(("match", {"reference": path})),
        lambda path: draft(regions={"apply": [{"mask": path}]}),
    ],
)
def test_the_page_can_name_only_the_configs_pictures(tuned, folder, grey, naming):
    (folder / "private.png").write_bytes((folder / grey).read_bytes())
    tuning = tuned("stages: [match: {reference: grey.png}]")
    (known,) = tuning.describe()["pictures"]
    tuning.edit(Draft(**naming(known)))
    for path in ("private.png", str(folder / "private.png"), "absent.png"):
        with pytest.raises(ConfigError, match="only pictures that the config file or a flag names"):
            tuning.edit(Draft(**naming(path)))


def test_a_half_saved_file_is_not_read(tuned, folder):
    tuning = tuned("stages: [he]")
    (folder / "look.yaml").write_text("")
    tuning.follow_file()
    assert names(tuning) == ["he"]
    (folder / "look.yaml").write_text("stages: [gamma]")
    settle(tuning)
    assert names(tuning) == ["gamma"]


def test_an_unchanged_file_leaves_edits_alone(tuned):
    tuning = tuned("stages: [he]")
    tuning.edit(Draft(**draft(("gamma", {}))))
    settle(tuning)
    assert names(tuning) == ["gamma"]


def test_a_missing_file_keeps_the_chain(tuned, folder):
    tuning = tuned("stages: [he]")
    (folder / "look.yaml").unlink()
    settle(tuning)
    assert names(tuning) == ["he"]
    assert "look.yaml" in tuning.file_problem


def test_new_input_settings_ask_for_a_restart(tuned, folder):
    tuning = tuned("stages: [he]")
    (folder / "look.yaml").write_text("stages: [gamma]\ninput: {range: full}")
    settle(tuning)
    assert (names(tuning), tuning.config.input.range) == (["gamma"], "auto")
    assert "restart" in tuning.file_problem
