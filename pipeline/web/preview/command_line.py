"""The command that does what a button on the page does."""

import os
import shlex
import subprocess
from collections.abc import Iterator, Sequence

from lumalift.pipeline.config.dump import to_data
from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.config.presets import preset_files
from lumalift.pipeline.flags import Flag
from lumalift.stages.chain import ChainSettings


def as_flags(config: Config, offered: Sequence[Flag]) -> list[str] | None:
    """The config as a preset and some of the `offered` flags; None if it takes a config file."""
    data, flags = to_data(config), {flag.key: flag for flag in offered}
    for name in preset_files():
        preset = load_config(preset=name)
        theirs = to_data(preset)
        differing = [
            key for key in ("stages", *ChainSettings.model_fields) if data.get(key) != theirs.get(key)
        ]
        if all(key in flags for key in differing):
            values = {key: getattr(config, key) for key in differing}
            for side in ("input", "output"):
                values |= {f"{side}.{key}": value for key, value in data.get(side, {}).items()}
            given = (_words(flags[key], value) for key, value in values.items() if key in flags)
            return ["-p", name, *(word for words in given for word in words)]
    return None


def _words(flag: Flag, value: object) -> Iterator[str]:
    name = flag.names.split()[0]
    if isinstance(value, bool):
        yield from name.split("/")[0 if value else 1 :][:1]
    else:
        yield from (name, str(value))


def quoted(words: Sequence[str]) -> str:
    """For this machine's shell."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
