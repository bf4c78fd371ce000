"""A `Config` as something to store. It loads to an equal config, except that it never holds credentials."""

from typing import Any

import yaml

from lumalift.pipeline.config.environment import with_references
from lumalift.pipeline.config.model import Config


def to_data(config: Config, *, with_defaults: bool = False) -> dict[str, Any]:
    """Plain values for JSON or YAML. `with_defaults` pins every setting, as a record of a job should."""
    data = config.model_dump(mode="json", by_alias=True, exclude_defaults=not with_defaults)
    for side in ("input", "output"):
        # Here a default that was asked for differs from silence: a recording with no `speed` picks its own.
        chosen = getattr(config, side).model_dump(mode="json", exclude_unset=True, exclude_none=True)
        if chosen and not with_defaults:
            data[side] = chosen
        if path := data.get(side, {}).get("path"):
            data[side]["path"] = with_references(path, f"LUMALIFT_{side.upper()}")
    return {"version": config.version} | data


def to_yaml(config: Config) -> str:
    return yaml.dump(to_data(config), Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=110)


class _Dumper(yaml.SafeDumper):
    """Writes as the presets are written: a stage on each line, its parameters in braces."""

    def represent_data(self, data: object) -> yaml.Node:
        node = super().represent_data(data)
        if isinstance(node, yaml.CollectionNode):
            is_numbers = isinstance(data, list) and not any(isinstance(item, str | dict) for item in data)
            node.flow_style = is_numbers
        if isinstance(data, dict) and isinstance(node, yaml.MappingNode) and "stages" in data:
            (stages,) = (value for key, value in node.value if key.value == "stages")
            for entry in stages.value:
                if isinstance(entry, yaml.MappingNode):
                    entry.value[0][1].flow_style = True
        return node

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, indentless=False)
