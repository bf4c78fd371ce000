"""A value of the wrong shape is an error at every place of a config, whatever lies over or under it."""

import copy
import json
import random
from contextlib import suppress

import pytest

from lumalift import ConfigError
from lumalift.pipeline.config.dump import to_data
from lumalift.pipeline.config.load import load_config
from lumalift.stages.catalog import stage_types
from support.cli import refusal

REGIONS = {"apply": [{"rect": [0, 0, 8, 8]}, {"polygon": [[0, 0], [9, 0], [0, 9]]}]}
NO_SETTING_TAKES = [[["a"], ["b"]], [{"path": "a"}], {"path": ["a"]}, {"a": {"b": 1}}]
NO_SINGLE_VALUE_IS = [["a"], ["a", "b"], {"a": 1}]


def places(value, path=()):
    if isinstance(value, dict | list):
        for key, child in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*path, key), child
            yield from places(child, (*path, key))


def wrong_shapes(path, right):
    if isinstance(right, dict):
        takes_a_name = path in (("input",), ("output",), ("record",))
        return [*NO_SETTING_TAKES, [], [right], ["a", "b"], *([] if takes_a_name else ["a", 3])]
    if isinstance(right, list):
        return [*NO_SETTING_TAKES, {}, "a"]
    return [*NO_SETTING_TAKES, *NO_SINGLE_VALUE_IS, *([] if right is None else [[], {}, [right]])]


def replaced(data, path, value):
    data = inner = copy.deepcopy(data)
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = value
    return data


def is_refused(config, overrides):
    try:
        load_config(config, overrides=overrides)
    except ConfigError as error:
        return "\n" not in str(error)
    return False


@pytest.mark.parametrize("extends", [{}, {"extends": "auto"}])
@pytest.mark.parametrize("with_flags", [False, True])
def test_every_place_refuses_wrong_shapes(tmp_path, extends, with_flags):
    rng = random.Random(len(extends) * 2 + with_flags)
    whole = to_data(load_config({"stages": ["clahe"], "regions": REGIONS}), with_defaults=True)
    flags = {key: value for key, value in whole.items() if key != "stages"} if with_flags else {}
    configs = [whole | extends]
    for name in stage_types():
        with suppress(ConfigError):  # a stage that has no defaults to start from
            stages = to_data(load_config(stages=[name]), with_defaults=True)["stages"]
            configs.append({"stages": stages} | extends)
    assert len(configs) > 10
    assert not is_refused(configs[0], flags)

    accepted, file = [], tmp_path / "config.yaml"
    for config in configs:
        every = list(places(config))
        for path, right in every if config is configs[0] else rng.sample(every, 3):
            shapes = wrong_shapes(path, right)
            for wrong in shapes if len(path) == 1 else rng.sample(shapes, 1):
                broken = replaced(config, path, wrong)
                file.write_text(json.dumps(broken))
                if not is_refused(rng.choice([broken, file]), flags):
                    accepted.append((path, wrong))
    assert not accepted


@pytest.mark.parametrize("side", ["input", "output"])
def test_a_list_of_paths_stops_the_command(tmp_path, side):
    (tmp_path / "c.yaml").write_text(f"color: luma\n{side}:\n  - a.mp4\n  - b.mp4\n")
    line = refusal("record", "missing.mp4", "-c", "c.yaml", "-o", "out", cwd=tmp_path)
    assert f"c.yaml, line 2: {side} must be a mapping of path" in line
    assert line.endswith("not a list of 2")
