"""The short form of a stage: `NAME[:key=value,...]`."""

import re
from dataclasses import replace

from lumalift.pipeline.config.messages import quote, repeated
from lumalift.pipeline.config.tree import Node, Place
from lumalift.pipeline.config.yaml_reader import read_text

# Only a comma before `key=` separates, so that lists and file names may hold commas.
SEPARATOR = re.compile(r",(?=\s*[\w-]+\s*=)")
BARE_LIST = re.compile(r"[-+.\d]+(\s*,\s*[-+.\d]+)+")


def parse_stage(text: str, place: Place) -> Node:
    name, _, pairs = text.partition(":")
    params: dict[str, Node] = {}
    for pair in filter(None, SEPARATOR.split(pairs.strip(", "))):
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not equals:
            raise place.error(
                f"{quote(pair)} is not key=value; write a stage like clahe:clip_limit=3,grid=4,4"
            )
        if key in params:
            raise place.error(repeated(key, place))
        if BARE_LIST.fullmatch(value):
            params[key] = replace(read_text(f"[{value}]", place), typed=value)
            continue
        is_yaml = value.startswith(("[", "{", "'", '"')) or value == "null"
        params[key] = read_text(value, place) if is_yaml else Node(value, place)
    return Node({name: Node(params, place)}, place)
