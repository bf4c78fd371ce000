"""The JSON Schema of a config file, for editors."""

from lumalift.pipeline.config.describe import Schema, inlined_schema
from lumalift.pipeline.config.model import WrittenConfig
from lumalift.pipeline.config.presets import preset_files
from lumalift.stages.catalog import stage_types


def config_schema() -> Schema:
    """The schema of the usual spelling; the loader accepts more."""
    schema = inlined_schema(WrittenConfig)
    keys = schema["properties"]
    keys["extends"] = {"enum": list(preset_files()), "description": keys["extends"]["description"]}
    keys["stages"]["items"] = _stage_entry()
    for side in ("input", "output"):
        keys[side]["type"] = ["object", "string"]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "lumalift config"} | schema


def _stage_entry() -> Schema:
    stages = {
        name: inlined_schema(entry.params) | {"type": ["object", "null"], "description": entry.summary}
        for name, entry in sorted(stage_types().items())
    }
    with_params = {
        "type": "object",
        "properties": stages,
        "additionalProperties": False,
        "minProperties": 1,
        "maxProperties": 1,
    }
    return {"anyOf": [{"enum": list(stages)}, with_params]}
