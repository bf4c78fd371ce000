"""The flags that choose a config or override one of its keys, in groups that commands share.

To add one, add a line to a group. The config's own rules check its value.
"""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, get_args

import typer

if TYPE_CHECKING:
    from lumalift.pipeline.config.model import Config


class Flag(NamedTuple):
    """One option of the command line, and the config key that it sets."""

    names: str
    key: str
    metavar: str | None
    help: str
    type: Any = str


STAGE_SYNTAX = "NAME[:key=value,...]"
# These three choose the config, so their keys are arguments of `load_config`.
CHAIN = (
    Flag("--preset -p", "preset", "NAME", "A preset from `lumalift presets`; auto by default."),
    Flag("--config -c", "config", "FILE", "A YAML config.", Path),
    Flag("--stage -s", "stages", STAGE_SYNTAX, "One of `lumalift stages`; repeat it for a chain.", list[str]),
)
LOOK = (
    Flag("--strength", "strength", "NUMBER", "Scales the whole effect; 0 changes nothing.", float),
    Flag("--color", "color", "MODE", "Colour mode: luma, rgb-ratio, channels, hsv or lab."),
)
SMOOTHING = (
    Flag("--smoothing", "smoothing", "SECONDS", "How slowly the look adapts; 0 is frame by frame.", float),
)
SPAN = (
    Flag("--start", "input.start", "TIME", "Begin here: seconds or [HH:]MM:SS."),
    Flag("--end", "input.end", "TIME", "Stop here."),
)
DECODING = (
    Flag("--input-fps", "input.fps", "RATE", "A file's true frame rate, such as 25 or 30000/1001."),
    Flag("--input-range", "input.range", "limited|full", "The input's true range, if its flag is wrong."),
    Flag("--deinterlace", "input.deinterlace", "auto|on|off", "auto follows the input's interlace flag."),
)
STRICT = (
    Flag("--strict/--no-strict", "input.strict", None, "Fail on damaged input or a faulty stage.", bool),
)
CAMERA = (
    Flag("--camera-size", "input.camera_size", "WxH", "The size to ask of a webcam."),
    Flag("--camera-fps", "input.camera_fps", "RATE", "The frame rate to ask of a webcam."),
    Flag("--camera-format", "input.camera_format", "NAME", "The format to ask of a webcam, such as mjpeg."),
    Flag("--rtsp-transport", "input.rtsp_transport", "tcp|udp|http", "How an RTSP camera sends."),
    Flag("--tls-verify", "input.tls_verify", "auto|on|off|FILE", "Check certificates, or trust this one."),
    Flag("--timeout", "input.timeout", "SECONDS", "Reconnect after this long without video."),
)
ENCODING = (
    Flag("--codec", "output.codec", "NAME", "h264, hevc, av1, vp9, ffv1 (lossless) or an FFmpeg encoder."),
    Flag("--crf", "output.crf", "NUMBER", "Video quality: lower is better and larger."),
    Flag("--bitrate", "output.bitrate", "RATE", "Bits a second, such as 800k or 4M, in place of --crf."),
    Flag("--speed", "output.speed", "NAME", "Encoder effort, ultrafast to veryslow."),
    Flag("--chroma", "output.chroma", "auto|keep", "keep leaves 8-bit 4:2:2 and 4:4:4 as they are."),
)
JPEG = (Flag("--quality", "output.quality", "NUMBER", "JPEG quality, 1 to 100."),)

ENHANCING = CHAIN + LOOK + SMOOTHING
FILE_INPUT = DECODING + STRICT
LIVE_INPUT = DECODING + CAMERA


@dataclass(frozen=True)
class ConfigFlags:
    """The flags that were typed. A command asks for its groups as `flags: Annotated[ConfigFlags, GROUP]`."""

    given: dict[Flag, Any]

    def has_any(self, group: tuple[Flag, ...]) -> bool:
        return any(flag in self.given for flag in group)

    def value(self, key: str) -> Any:
        return next((value for flag, value in self.given.items() if flag.key == key), None)

    def load(self, **chain: Any) -> "Config":
        """The config that they describe. `chain` stands in for -p, -c and -s."""
        from lumalift.pipeline.config.load import load_config
        from lumalift.pipeline.config.tree import Node, Place

        overrides: dict[str, Any] = {}
        for flag, value in self.given.items():
            if flag in CHAIN:
                chain[flag.key] = value
                continue
            section, _, key = flag.key.rpartition(".")
            mapping = overrides.setdefault(section, {}) if section else overrides
            mapping[key] = Node(value, Place(flag.names))  # so that an error names the flag
        return load_config(**chain, overrides=overrides)


def with_config_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: with a parameter for each flag in place of `flags`."""
    signature = inspect.signature(command)
    if "flags" not in signature.parameters:
        return command
    _, *groups = get_args(signature.parameters["flags"].annotation)
    flags = {flag.key.replace(".", "_"): flag for group in groups for flag in group}

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        values = {flag: arguments.pop(name) for name, flag in flags.items()}
        given = {flag: value for flag, value in values.items() if value not in (None, [])}
        command(**arguments, flags=ConfigFlags(given))

    parameters = list(signature.parameters.values())
    at = list(signature.parameters).index("flags")
    parameters[at : at + 1] = [_parameter(name, flag) for name, flag in flags.items()]
    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _parameter(name: str, flag: Flag) -> inspect.Parameter:
    option = typer.Option(*flag.names.split(), metavar=flag.metavar, help=flag.help)
    annotation = Annotated[flag.type | None, option]  # type: ignore[name-defined]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
