"""Over all real videos: what ExifTool or ffprobe finds in the input is in the output, or in a warning."""

import json
import re
import shutil
import subprocess

import pytest

from lumalift.pipeline.jobs.file import enhance_file
from support.batches import settings
from support.clips import footage

pytestmark = pytest.mark.skipif(
    not (shutil.which("exiftool") and shutil.which("ffprobe")), reason="needs exiftool and ffprobe"
)
VIDEOS = {".mp4", ".mov", ".mkv", ".webm", ".avi", ".ts", ".mts", ".dav", ".m2v", ".264", ".265", ".gif"}
NOTES = "own notes|camcorder's notes"
MISSED = {
    "date": ("(DateTimeOriginal|CreateDate|CreationDate|DateCreated|creation_time|date)", "date|XMP"),
    "place": ("(GPSCoordinates|GPSLatitude|GPSLongitude|LocationInformation|location)", "location|XMP"),
    "timecode": ("(TimeCode|timecode|StartTimecode)", f"timecode|{NOTES}"),
    "camera": ("(Make|Model|ExposureTime|FNumber|Android.*|com\\..*)", NOTES),
    "words": ("(Title|Author|Artist|Description|Comment|Copyright|title|artist|comment)", f"XMP|{NOTES}"),
    "XMP": ("(CreatorTool|DocumentID)", "XMP"),
}
"""Each kind of fact: the readers' names for it, and the words of a warning that would cover its loss."""
SIDE_DATA = {"DOVI configuration record": "Dolby Vision", "Spherical Mapping": "360", "Stereo 3D": "stereo"}


def tool(*words):
    """ExifTool fails if any file is of a kind that it does not know, and still reports on them all."""
    return json.loads(subprocess.run(list(map(str, words)), capture_output=True, check=False).stdout)


def read(paths):
    """Each file's tags, as names and values from both readers, and what ffprobe says of its tracks."""
    for path, exif in zip(paths, tool("exiftool", "-json", "-n", "-a", "-G1", *paths), strict=True):
        shown = "-show_format", "-show_streams", "-show_chapters"
        probe = tool("ffprobe", "-v", "quiet", "-of", "json", *shown, path)
        tags = [(name.rpartition(":")[2], value) for name, value in exif.items()]
        tags += [(name.lower(), value) for name, value in probe["format"].get("tags", {}).items()]
        of_tracks = [item for track in probe["streams"] for item in track.get("tags", {}).items()]
        tags += [("timecode", value) for name, value in of_tracks if name.lower() == "timecode"]
        yield tags, probe


def plain(kind, value):
    """What a value says, without the differences of notation between readers and containers."""
    text = str(value).strip()
    if kind == "date":
        return [re.sub(r"\D", "", text)[:14].lstrip("0")]
    if kind == "place":
        return [round(float(number), 3) for number in re.findall(r"[+-]?\d+\.?\d*", text)[:2]]
    if kind == "timecode":
        return re.findall(r"\d+:\d+:\d+[:;]\d+", text)
    return [f"{float(text):g}" if re.fullmatch(r"\d+\.?\d*", text) else text]


def facts(tags):
    return {
        (kind, part)
        for name, value in tags
        for kind, (names, _) in MISSED.items()
        if re.fullmatch(names, name)
        for part in plain(kind, value)
        if part
    }


def streams(probe, kind):
    return [stream for stream in probe["streams"] if stream.get("codec_type") == kind]


def side_data(probe, key):
    return {each.get(key) for each in streams(probe, "video")[0].get("side_data_list", [])} - {None}


def losses(before, after):
    """What is gone, each with the words of a warning that would cover it."""
    (tags, probe), (new_tags, new_probe) = before, after
    yield from ((fact, MISSED[fact[0]][1]) for fact in facts(tags) - facts(new_tags))
    for kind in ("video", "audio", "subtitle", "attachment"):
        if len(streams(new_probe, kind)) < len(streams(probe, kind)):
            yield kind, f"{kind} track|cover"
    data, new_data = ({s["codec_tag_string"] for s in streams(each, "data")} for each in (probe, new_probe))
    yield from ((kind, "telemetry|data|notes on") for kind in data - new_data - {"tmcd", "text"})
    if probe["chapters"] and not new_probe["chapters"]:
        yield "chapters", "chapters"
    gone = side_data(probe, "side_data_type") - side_data(new_probe, "side_data_type")
    yield from ((name, words) for name, words in SIDE_DATA.items() if name in gone)
    if side_data(probe, "rotation") - {0} != side_data(new_probe, "rotation") - {0}:
        yield "rotation", "rotation"


def all_begun(probe):
    """Seconds until picture and sound have both begun."""
    starts = [
        float(track.get("start_time", 0)) for track in streams(probe, "video") + streams(probe, "audio")
    ]
    return max(starts) - starts[0]


@pytest.fixture(scope="module")
def inputs():
    """The videos that have anything to lose."""
    paths = [path for path in footage("*/*") if path.suffix in VIDEOS]
    bare = [], {"streams": [{"codec_type": "video"}], "chapters": []}
    return {path: found for path, found in zip(paths, read(paths), strict=True) if any(losses(found, bare))}


@pytest.mark.parametrize("suffix", [".mp4", ".mkv"])
def test_what_a_user_would_miss_is_kept_or_named(inputs, suffix, tmp_path):
    targets = [tmp_path / f"{number}{suffix}" for number in range(len(inputs))]
    results = [
        enhance_file(source, target, settings(input={"end": all_begun(probe) + 0.05}, codec="h264"))
        for (source, (_, probe)), target in zip(inputs.items(), targets, strict=True)
    ]
    silent = []
    for (source, before), target, after, result in zip(
        inputs.items(), targets, read(targets), results, strict=True
    ):
        said = " ".join(result.warnings)
        silent += [(source.name, lost) for lost, words in losses(before, after) if not re.search(words, said)]
        assert target.stat().st_mtime == source.stat().st_mtime
        assert "bin_data" not in said
    assert not silent
    assert any(facts(tags) for tags, _ in inputs.values())
