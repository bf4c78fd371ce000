"""Everything that a job is told, validated."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainSerializer, PlainValidator, SerializationInfo, ValidationInfo, WithJsonSchema

from lumalift.pipeline.io_settings import InputSettings, OutputSettings, RecordSettings
from lumalift.stages.catalog import stage_types
from lumalift.stages.chain import ChainSettings, StageSpec
from lumalift.stages.stage import CUSTOM

MAX_STAGES = 64


def _read_stage(value: Any, info: ValidationInfo) -> StageSpec:
    if isinstance(value, StageSpec):
        return value
    ((name, params),) = ({value: {}} if isinstance(value, str) else value).items()
    entry = stage_types()[name]
    custom = entry if entry is CUSTOM.get(entry.name) else None
    return StageSpec(entry.name, entry.params.model_validate(params, context=info.context), custom)


def _write_stage(stage: StageSpec, info: SerializationInfo) -> object:
    params = stage.params.model_dump(mode="json", by_alias=True, exclude_defaults=info.exclude_defaults)
    return {stage.written_name: params} if params else stage.written_name


StageEntry = Annotated[
    StageSpec, PlainValidator(_read_stage), PlainSerializer(_write_stage), WithJsonSchema({})
]


class Config(ChainSettings):
    """A whole config, with any preset it extends already merged in. Make one with `config.load`."""

    version: Literal[1] = Field(default=1, description="The version of the config format.")
    stages: tuple[StageEntry, ...] = Field(max_length=MAX_STAGES)
    input: InputSettings = Field(default_factory=InputSettings, description="The source and how to read it.")
    output: OutputSettings = Field(
        default_factory=OutputSettings, description="The destination and how to encode it."
    )
    record: RecordSettings = Field(default_factory=RecordSettings, description="Recordings of a live source.")


class WrittenConfig(Config):
    """A lumalift config. Every key is optional."""

    extends: str | None = Field(default=None, description="A preset to start from.")
    stages: tuple[StageEntry, ...] = Field(
        default_factory=tuple,
        max_length=MAX_STAGES,
        description="The chain, in order. If neither this nor `extends` is set: the default preset's.",
    )
