"""Builds a `Config` in layers: a preset, then the file that extends it, then the flags."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from pydantic import ValidationError

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.config.explain import explain
from lumalift.pipeline.config.messages import quote
from lumalift.pipeline.config.model import Config, WrittenConfig
from lumalift.pipeline.config.presets import DEFAULT_PRESET, former_preset, preset_files
from lumalift.pipeline.config.spelling import find_name, fold, respell
from lumalift.pipeline.config.stage_flag import parse_stage
from lumalift.pipeline.config.tree import Node, Place, from_data, may_hide_a_shape, overlay
from lumalift.pipeline.config.yaml_reader import read_file
from lumalift.pipeline.wording import setting
from lumalift.stages.catalog import BUILT_IN_PREFIX
from lumalift.stages.params import Picture, PictureReader

ConfigSource = str | os.PathLike[str] | Mapping[str, object]
StageSource = str | Mapping[str, object]

_ONE_CHAIN = (
    "give only one of a preset, stages and a config that names either; "
    "to adjust a preset, write a config with `extends: NAME`"
)
_log = logging.getLogger("lumalift")


def _read_picture(path: str) -> Picture:
    from lumalift.pipeline.media.read.pictures import read_still

    try:
        return Picture(path, read_still(Path(path)))
    except LumaliftError as error:
        raise ValueError(str(error)) from None


def load_config(
    config: ConfigSource | Node | None = None,
    *,
    preset: str | None = None,
    stages: Sequence[StageSource] | None = None,
    overrides: Mapping[str, object] | None = None,
    read_picture: PictureReader = _read_picture,
) -> Config:
    """Validate a YAML file or its mapping. A preset or a list of stages gives the chain, if it has none.

    `overrides` has a config's shape and beats it; None in it means "not given".
    """
    if preset is not None and stages is not None:
        raise ConfigError(_ONE_CHAIN)
    written: Node | None = None
    if config is not None:
        written = (
            _read_config(Path(config))
            if isinstance(config, str | os.PathLike)
            else from_data(config, Place())
        )
    if stages is not None:
        written = _with_chain(written, _stage_list(stages))
    elif preset is not None:
        find_preset(preset, Place())
        written = _with_chain(written, from_data({"extends": preset}, Place()))
    elif written is None:
        written = from_data({}, Place())
    flags = respell(from_data(_given(overrides or {}), Place()), Config)
    tree = _with_preset(written)
    if may_hide_a_shape(tree, flags):
        _validate(tree, read_picture)  # the flags would hide a mistake, such as a list under `input`
    return _validate(overlay(tree, flags), read_picture)


def _validate(tree: Node, read_picture: PictureReader) -> Config:
    try:
        return Config.model_validate(tree.plain(), context={"read_picture": read_picture})
    except ValidationError as error:
        raise explain(error, tree) from None


def find_preset(name: object, place: Place) -> Path:
    if str(name).lower().endswith((".yaml", ".yml")):
        raise place.error(
            f"{quote(name)} is a file, not the name of a preset; "
            f"give a file as the config ({setting('config')})"
        )
    files = preset_files()
    return files[find_name("preset", name, files, place)]


def _read_config(path: Path) -> Node:
    if str(path) in preset_files() and not path.is_file():
        raise Place(str(path)).error(
            f"there is no such file, but there is such a preset; give it as one ({setting('preset')})"
        )
    return read_file(path)


def _stage_list(stages: Sequence[StageSource]) -> Node:
    place = Place()
    entries = [
        parse_stage(entry, place) if isinstance(entry, str) else from_data(entry, place)
        for entry in ([stages] if isinstance(stages, str | Mapping) else stages)
    ]
    return Node({"stages": Node(entries, place)}, place)


def _with_chain(config: Node | None, chain: Node) -> Node:
    """A config that names no stages of its own, with those of a preset or a list."""
    if config is None or config.value is None:
        return chain
    if not isinstance(config.value, dict):
        return config  # its shape is explained later
    if any(fold(key) in ("stages", "extends") for key in config.value):
        raise ConfigError(_ONE_CHAIN)
    return overlay(config, chain)


def _given(overrides: Mapping[str, object]) -> dict[str, object]:
    return {
        key: _given(value) if isinstance(value, Mapping) else value
        for key, value in overrides.items()
        if value is not None
    }


def _with_preset(written: Node) -> Node:
    """A config in the models' spelling, merged over the preset it extends."""
    if written.value is None:
        _log.warning(f"{written.place.source} holds no settings, so the {DEFAULT_PRESET} preset runs")
        written = replace(written, value={})
    if not isinstance(written.value, dict):
        raise written.place.error(
            f"a config is `key: value` lines such as `stages: [pae]`, not {quote(written.value)}"
        )
    _check_version(written.value)
    tree = respell(written, WrittenConfig)
    assert isinstance(tree.value, dict)
    name = tree.value.pop("extends", Node(None, written.place))
    if name.value is None and "stages" in tree.value:
        return tree
    path = find_preset(DEFAULT_PRESET if name.value is None else name.value, name.place)
    own = tree.value.get("stages")
    if own is None or not isinstance(own.value, list):
        return overlay(_read_preset(path), tree)
    base = _preset_for(own.value, path)
    tree.value["stages"] = replace(own, value=_extend(_chain(base), own.value))
    return overlay(base, tree)


def _read_preset(path: Path) -> Node:
    """A preset in the models' spelling. Its stages are the built-in ones, whatever users have registered."""
    written = read_file(path)
    chain = _chain(written)
    for at, entry in enumerate(chain):
        value = {entry.value: Node(None, entry.place)} if isinstance(entry.value, str) else entry.value
        assert isinstance(value, dict)
        built_in = {BUILT_IN_PREFIX + name: params for name, params in value.items()}
        chain[at] = replace(entry, value=built_in)
    preset = respell(written, WrittenConfig)
    assert isinstance(preset.value, dict)
    if name := preset.value.pop("extends", None):
        base = _read_preset(find_preset(name.value, name.place))
        preset.value["stages"] = replace(preset.value["stages"], value=_extend(_chain(base), _chain(preset)))
        return overlay(base, preset)
    return preset


def _preset_for(own: list[Node], path: Path) -> Node:
    """The preset that a config with these stages extends.

    One that adjusts a stage which the preset has since dropped gets the preset as it was. On today's, that
    stage would come at full strength, and on top of the stage that took over its work.
    """
    current, former_path = _read_preset(path), former_preset(path)
    if former_path is None:
        return current
    former = _read_preset(former_path)
    named, then, now = ({*map(_name, chain)} for chain in (own, _chain(former), _chain(current)))
    dropped = named & (then - now)
    if not dropped:
        return current
    _log.warning(
        f"the {path.stem} preset no longer has {' or '.join(sorted(dropped))}, so this config extends the "
        f"earlier {path.stem}; for today's, take that out or edit a copy of `lumalift presets {path.stem}`"
    )
    # A newer stage that the config also adjusts keeps the preset's restraint too.
    _chain(former).extend(entry for entry in _chain(current) if _name(entry) in named - then)
    return former


def _chain(preset: Node) -> list[Node]:
    assert isinstance(preset.value, dict)
    chain: list[Node] = preset.value["stages"].value
    return chain


def _check_version(keys: dict[str, Node]) -> None:
    """Refuses a newer config. This comes first, because its unknown keys are not the real cause."""
    for key, node in keys.items():
        if fold(key) == "version" and isinstance(number := respell(node, int).value, int) and number > 1:
            raise node.place.error(
                f"this config is version {number} and this lumalift reads version 1; upgrade it"
            )


def _extend(inherited: list[Node], own: list[Node]) -> list[Node]:
    """The merged chain. A stage that the preset has is adjusted where it stands; others go at the end."""
    chain = list(inherited)
    untouched = {at: _name(entry) for at, entry in enumerate(inherited)}
    for entry in own:
        at = next((at for at, name in untouched.items() if name == _name(entry)), None)
        if at is None:
            chain.append(entry)
        else:
            chain[at] = overlay(chain[at], entry)
            del untouched[at]
    return chain


def _name(entry: Node) -> str:
    assert isinstance(entry.value, dict)
    return str(next(iter(entry.value)))
