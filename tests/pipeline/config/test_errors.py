"""Wrong configs: one line with the place, the key and the remedy."""

import random
from pathlib import Path

import numpy as np
import pytest
import yaml

from lumalift import ConfigError, Enhancer
from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.config.presets import preset_files
from lumalift.stages.catalog import stage_types


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def refusal(content=None, **options):
    if content is not None:
        Path("c.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        options["config"] = "c.yaml"
    with pytest.raises(ConfigError) as caught:
        load_config(**options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "line", "expected"),
    [
        ("color: luma\nsmothing: 1", 2, "unknown key 'smothing'. Did you mean 'smoothing'? Choose from: "),
        ("preset: pae", 1, "Did you mean 'extends'?"),
        ("\nextends: clah", 2, "unknown preset 'clah'. Did you mean 'clahe'?"),
        ("stages:\n- pae\n- clahee", 3, "unknown stage 'clahee'. Did you mean 'clahe'?"),
        ("stages:\n- clahe:\n    clip: 2", 3, "unknown key 'clip' in clahe. Did you mean 'clip_limit'?"),
        ("stages:\n- pae:\n    segments: 0", 3, "pae.segments must be a whole number from 1 to 255, not 0"),
        ("stages: [pae: {segments: 2.5}]", 1, "must be a whole number from 1 to 255, not 2.5"),
        ("stages: [pae: {min_slope: 4}]", 1, "pae: min_slope must not be above max_slope (3)"),
        ("stages:\n- clahe:\n    grid:\n    - 8\n    - 99", 5, "clahe.grid[1] must be a whole number from 1"),
        ("stages: [clahe: {grid: [8]}]", 1, "clahe.grid must be a list of 2, each a whole number"),
        ("stages:\n- clahe:\n  clip_limit: 2", 3, "'clip_limit' stands beside 'clahe'; indent it further"),
        ("stages: [clahe: 2]", 1, "clahe takes `key: value` pairs"),
        ("stages: [[pae]]", 1, "a stage is a name"),
        ("stages:\n  pae: {}", 1, "stages must be a list"),
        ("stages:", 1, "stages must be a list"),
        ("extends: pae\nstages:\n- pae: {segments: x}", 3, "pae.segments must be a whole number"),
        ("color: lumma", 1, "one of luma, rgb-ratio, channels, hsv, lab, not 'lumma'. Did you mean 'luma'?"),
        ("strength: true", 1, "strength must be a number from 0 to 1, not 'true'"),
        ("strength: 0;5", 1, "not '0;5'"),
        ("strength: nan", 1, "strength must be a number from 0 to 1"),
        ("smoothing: 1e999", 1, "smoothing must be a number from 0 to 3600"),
        ("output:\n  crf: 99", 2, "output.crf must be a number from 0 to 63, not 99"),
        ("input: {start: -1}", 1, "input.start must be a number of at least 0, not -1"),
        (
            "regions:\n  apply:\n  - rect: [0, 0, 0, 5]",
            3,
            "regions.apply[0].rect[2] must be a number above 0",
        ),
        ("regions:\n  apply:\n  - mask: gone.png", 3, "gone.png"),
        ("color: luma\n\ncolor: lab", 3, "'color' is given twice (first on line 1)"),
        ("stages:\n- clahe:\n    clip_limit: 1\n    Clip-Limit: 2", 4, "'clip_limit' is given twice"),
        ("new_key: 1\nversion: 2", 2, "is version 2 and this lumalift reads version 1; upgrade"),
        ("- pae", 1, "a config is `key: value` lines"),
        ("color: luma\n---\ncolor: lab", 3, "a second YAML document"),
        ("stages:\n\t- pae", 2, "a tab; use spaces"),
        ("color: luma\nstages: [pae\n\n", 2, "closing brackets"),
        ('input: "C:\\Users\\me.mp4"', 1, "put a Windows path in 'single quotes'"),
        ("```yaml\ncolor: luma\n```", 1, "remove any ``` lines"),
        ("input: !!python/name:os.getcwd", 1, "tags are not supported"),
        ("\ncolor: \x01", 2, "control character"),
        (b"\ninput: caf\xe9.mp4", 2, "save the config as UTF-8"),
    ],
)
def test_message(text, line, expected):
    message = refusal(text)
    assert message.startswith(f"c.yaml, line {line}: ")
    assert expected in message


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"config": "gone.yaml"}, "gone.yaml: cannot read this config (No such file"),
        ({"config": "."}, "cannot read this config"),
        ({"config": "pae"}, "there is such a preset"),
        ({"preset": "mine.yaml"}, "is a file, not the name of a preset"),
        ({"preset": "../configs/pae"}, "unknown preset"),
        ({"preset": "pae", "stages": ["clahe"]}, "give only one of"),
        ({"stages": ["clahe:3"]}, "'3' is not key=value"),
        ({"stages": ["clahe:grid=[4,4"]}, "closing brackets"),
        ({"stages": ["pae:segments=2,segments=3"]}, "'segments' is given twice"),
        ({"config": {"strength": True}}, "strength must be a number"),
    ],
)
def test_message_for_arguments(options, expected):
    assert expected in refusal(**options)


def test_a_wrong_flag_is_not_blamed_on_the_file():
    message = refusal("output: {crf: 20}", overrides={"output": {"crf": 99}})
    assert message == "output.crf must be a number from 0 to 63, not 99"


ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        pytest.param("#" * 2**20 + "\n", "at most 1 MiB", id="size"),
        pytest.param("stages: " + "[" * 50_000, "nested more than 20 deep", id="nesting"),
        pytest.param(ALIAS_BOMB, "more than 100,000 values", id="aliases"),
        pytest.param("stages: &loop [*loop]", "no finished anchor", id="loop"),
        pytest.param(f"stages: [{'pae,' * 65}]", "at most 64 stages", id="stages"),
        pytest.param("smoothing: " + "9" * 10_000, "must be a number", id="digits"),
    ],
)
def test_limits(text, expected):
    assert expected in refusal(text)


def test_a_mapping_that_holds_itself():
    loop = {}
    loop["input"] = loop
    assert "nested more than" in refusal(config=loop)


@pytest.mark.parametrize(
    "template",
    [
        "URL",
        "URL: 1",
        "color: URL",
        "extends: URL",
        "stages: [URL]",
        "input: [URL]",
        "input: 'URL",
        "input: URL: x",
        "input: {path: URL}\nsmoothing: x",
        "input: {path: URL, start: 5, end: 1}",
        "input: {password: sesame}",
        "regions: {apply: [mask: 'URL']}",
    ],
)
@pytest.mark.parametrize("password", ["sesame", "ses@sesame/sesame", "x,sesame", "sesame" * 20])
def test_no_error_shows_a_password(template, password):
    assert "sesame" not in refusal(template.replace("URL", f"rtsp://admin:{password}@127.0.0.1/live"))


ODD_VALUES = [0, 1, -1, 0.5, 2, 255, 1e-300, 1e300, 10**30, "", "x", "luma", None, True, [], [2, 2], {}, [[]]]


@pytest.mark.integration
def test_random_configs_run_or_are_refused():
    rng = random.Random(2)
    image = np.random.default_rng(2).integers(0, 60, (12, 16, 3), np.uint8)
    built_in = sorted(stage_types())
    ran = 0
    for _ in range(400):
        name = rng.choice(built_in)
        key = rng.choice(list(stage_types()[name].params.model_fields))
        config = {"stages": [{name: {key: rng.choice(ODD_VALUES)}}]}
        if rng.random() < 0.3:
            key = rng.choice(["stages", "extends", "version", "regions", "input", "output", "color"])
            config[key] = rng.choice(ODD_VALUES)
        Path("c.yaml").write_text(yaml.safe_dump(config))
        try:
            enhancer = Enhancer(config="c.yaml")
        except ConfigError as error:
            assert str(error).startswith("c.yaml, line "), config
        else:
            kept = slice(2, None) if name in ("crop", "scale") else slice(None)
            assert enhancer.enhance(image).shape[kept] == image.shape[kept], config
            ran += 1
    assert ran > 20


def test_damaged_configs_load_or_are_refused():
    rng = random.Random(3)
    samples = [path.read_bytes() for path in preset_files().values()]
    refused = 0
    for _ in range(600):
        data = bytearray(rng.choice(samples))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data))
            data[at : at + rng.randint(0, 3)] = rng.choices(b"[]{}:,-&*!|>'\"%#?\\<\n\t 0e\xff\x00", k=2)
        Path("c.yaml").write_bytes(data)
        try:
            load_config("c.yaml")
        except ConfigError as error:
            assert str(error).startswith("c.yaml") and "\n" not in str(error), data
            refused += 1
    assert refused > 100
