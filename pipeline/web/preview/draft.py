"""A chain as the page edits it. Unlike a config, it keeps bypassed stages and names no input or output."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, JsonValue

from lumalift.pipeline.config.describe import inlined_schema, settings_of
from lumalift.pipeline.config.dump import to_data
from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.config.presets import preset_files, preset_summary
from lumalift.stages.catalog import stage_types
from lumalift.stages.chain import ChainSettings
from lumalift.stages.params import Params, Picture, Settings


class DraftStage(Settings):
    """One stage of a draft."""

    name: str
    params: dict[str, JsonValue]
    bypass: bool = False


class Draft(Settings):
    """The chain on the page. Settings and parameters at their defaults are left out."""

    settings: dict[str, JsonValue]
    stages: list[DraftStage]

    @classmethod
    def of(cls, config: Config) -> Self:
        data = to_data(config)
        entries: list[Any] = [{entry: {}} if isinstance(entry, str) else entry for entry in data["stages"]]
        return cls(
            settings={key: data[key] for key in ChainSettings.model_fields if key in data},
            stages=[DraftStage(name=name, params=own) for entry in entries for name, own in entry.items()],
        )

    def applied_to(self, base: Config, pictures: Mapping[str, Picture]) -> Config:
        """`base` with this chain. No file is opened: the chain can name only the `pictures` given."""

        def known_picture(path: str) -> Picture:
            if path not in pictures:
                raise ValueError("the page can use only pictures that the config file or a flag names")
            return pictures[path]

        stages = [{stage.name: stage.params} for stage in self.stages if not stage.bypass]
        chain = load_config({**self.settings, "stages": stages}, read_picture=known_picture)
        return base.model_copy(
            update={key: getattr(chain, key) for key in ("stages", *ChainSettings.model_fields)}
        )


def catalog() -> dict[str, Any]:
    """All that the page builds its controls from."""
    stages = {
        name: {"summary": entry.summary, "fields": _fields(entry.params)}
        for name, entry in sorted(stage_types().items())
    }
    presets = [
        {
            "name": name,
            "summary": preset_summary(path),
            "draft": Draft.of(load_config(preset=name)).model_dump(),
        }
        for name, path in preset_files().items()
    ]
    return {
        "stages": stages,
        "presets": presets,
        "settings": _fields(ChainSettings),
        "common": list(Params.model_fields),
    }


def _fields(model: type[BaseModel]) -> dict[str, Any]:
    schemas = inlined_schema(model)["properties"]
    return {each.name: schemas[each.name] | {"allowed": each.allowed} for each in settings_of(model)}
