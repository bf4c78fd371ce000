"""cameras.yaml: where to listen, the token, and an ordinary config for each camera."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from lumalift.errors import ConfigError
from lumalift.pipeline.address import Address
from lumalift.pipeline.config.environment import expand
from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.config.messages import quote, repeated
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.config.spelling import find_name, fold
from lumalift.pipeline.config.tree import Node, Place
from lumalift.pipeline.config.yaml_reader import read_file
from lumalift.pipeline.io_settings import RecordSettings
from lumalift.pipeline.jobs.inputs import pictures_in
from lumalift.pipeline.jobs.record import parse_target
from lumalift.pipeline.media.read.live import check_live
from lumalift.pipeline.media.write.encoders import choose_encoder
from lumalift.pipeline.web.watch import Stamp, stamps

MAX_CAMERAS = 32
TOKEN_VARIABLE = "LUMALIFT_TOKEN"
_HOST, _PORT = "127.0.0.1", 8080
_LISTEN = re.compile(r"(?:(?:\[(?P<ipv6>[\w:.%]+)\]|(?P<host>[\w.-]+)):)?(?P<port>[0-9]{1,5})")
_MAX_PORT = 65535
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")
"""What needs no escaping in a URL, a page, a metric or a log."""


@dataclass(frozen=True)
class CameraConfig:
    """A camera is restarted when any of this changes."""

    name: str
    config: Config = field(repr=False)
    folder: Path | None
    receiver: Address | None
    """A stream that it is also sent to."""
    picture_stamps: list[Stamp]


@dataclass(frozen=True)
class ServeConfig:
    host: str
    port: int
    token: str | None = field(repr=False)
    cameras: dict[str, CameraConfig]

    @property
    def pictures(self) -> list[Path]:
        return pictures_in(camera.config for camera in self.cameras.values())


def load_cameras(path: Path) -> ServeConfig:
    root = read_file(path)
    keys = _keys(root, ("version", "listen", "token", "cameras"))
    if (version := keys.get("version")) and version.value != "1":
        raise version.place.error(f"this lumalift reads version 1, not {quote(version.value)}; upgrade it")
    listed = keys.get("cameras", Node(None, root.place))
    if not (isinstance(listed.value, dict) and listed.value):
        raise listed.place.error("name the cameras, as in `cameras: {gate: {input: rtsp://HOST/live}}`")
    cameras: dict[str, CameraConfig] = {}
    for name, node in listed.value.items():
        if len(cameras) == MAX_CAMERAS:
            raise node.place.error(f"one server takes {MAX_CAMERAS} cameras; run another for the rest")
        cameras[name] = _camera(name, node, cameras.values())
    host, port = _listen(keys["listen"]) if "listen" in keys else (_HOST, _PORT)
    token = _text(keys["token"], "token") if "token" in keys else os.environ.get(TOKEN_VARIABLE)
    return ServeConfig(host, port, token or None, cameras)


def _keys(root: Node, names: tuple[str, ...]) -> dict[str, Node]:
    keys: dict[str, Node] = {}
    for key, node in root.value.items() if isinstance(root.value, dict) else ():
        name = find_name("key", key, names, node.place)
        if name in keys:
            raise node.place.error(repeated(name, keys[name].place))
        keys[name] = node
    return keys


def _text(node: Node, key: str) -> str:
    if not (isinstance(node.value, str) and node.value):
        raise node.place.error(f"{key} must be text; give it in quotes, or remove the line")
    with _at(node.place):
        return expand(node.value)


def _listen(node: Node) -> tuple[str, int]:
    match = _LISTEN.fullmatch(_text(node, "listen"))
    if not match or int(match["port"]) > _MAX_PORT:
        raise node.place.error(f"listen must be like {_HOST}:{_PORT}, not {quote(node.value)}")
    return match["ipv6"] or match["host"] or _HOST, int(match["port"])


def _camera(name: str, node: Node, others: Iterable[CameraConfig]) -> CameraConfig:
    if not _NAME.fullmatch(name):
        raise node.place.error(
            f"{quote(name)} cannot name a camera; use up to 64 of a-z, A-Z, 0-9, - and _, as in front-door"
        )
    if not isinstance(node.value, dict) or not (config := load_config(node)).input.path:
        raise node.place.error(f"{name} has no input; give it one, as in `input: rtsp://HOST/live`")
    places = {fold(key): child.place for key, child in node.value.items()}
    with _at(places.get("input", node.place)):
        check_live(expand(config.input.path))
    with _at(places.get("output", node.place)):
        choose_encoder(config.output, "mp4", 8)
        output = parse_target(expand(config.output.path)) if config.output.path else None
    with _at(places.get("record") or places.get("output", node.place)):
        folder = _folder(config.record, output)
        for other in others:
            if folder and other.folder and _same_folder(folder, other.folder):
                raise ConfigError(f"{name} and {other.name} both record into {folder}; give each its own")
    receiver = output if isinstance(output, Address) else None
    return CameraConfig(name, config, folder, receiver, stamps(pictures_in([config])))


def _folder(record: RecordSettings, output: Address | Path | None) -> Path | None:
    """As in `lumalift record`, the output's folder stands in for a missing `record.path`."""
    target = parse_target(expand(record.path)) if record.path else output
    if isinstance(target, Path):
        return target
    if record.model_fields_set:
        raise ConfigError("record needs a folder, as in `record: {path: recordings/gate}`")
    return None


def _same_folder(one: Path, other: Path) -> bool:
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


@contextmanager
def _at(place: Place) -> Iterator[None]:
    """Gives an error its line."""
    try:
        yield
    except ConfigError as error:
        raise place.error(str(error)) from None
