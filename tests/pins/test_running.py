"""Pins that need the running command."""

import re

from support import cli
from support.clips import make_clip
from support.pinned_pixels import METHODS, OWN_STAGES, PRESETS
from support.preview import Preview, Tab

ROUTES = {"/": "text/html", "/snapshot.png": "image/png", "/lumalift.yaml": "application/yaml"}


def listed(command):
    return set(re.findall(r"^(\S+)  ", cli.run(command).stdout, re.M))


def test_every_preset_and_stage_is_pinned():
    assert listed("presets") == set(PRESETS)
    assert listed("stages") == set(METHODS + OWN_STAGES)


def test_the_preview_keeps_its_routes(folder):
    preview = Preview(make_clip("clip.mp4"), "-s", "gamma")
    try:
        with preview.socket() as socket:
            assert Tab(socket).watch().next("frame")["after"].size
        for route, kind in ROUTES.items():
            response = preview.get(route)
            assert (response.status, response.getheader("Content-Type").partition(";")[0]) == (200, kind)
    finally:
        preview.stop()
