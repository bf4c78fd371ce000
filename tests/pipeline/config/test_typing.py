"""Values as people type them, in flags, YAML and a stage's short form alike."""

import re
from pathlib import Path

import pytest

import lumalift
from lumalift import ConfigError, values
from lumalift.pipeline import flags
from lumalift.pipeline.cli.config_flags import ConfigFlags
from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.media.write.encoders import choose_encoder
from support import cli, clips

FLAGS = {flag.names.split()[0]: flag for flag in flags.ALL}


def typed(flag, text):
    return ConfigFlags({FLAGS[flag]: text}).load()


@pytest.mark.parametrize(
    ("flag", "text", "expected"),
    [
        ("--strength", "80%", 0.8),
        ("--strength", "0,8", 0.8),
        ("--strength", "12,5 %", 0.125),
        ("--smoothing", "2s", 2),
        ("--smoothing", "500ms", 0.5),
        ("--start", "90s", 90),
        ("--start", "1m30s", 90),
        ("--start", "1h 5 min", 3900),
        ("--start", "00:01:30,5", 90.5),
        ("--end", "1,5", 1.5),
        ("--timeout", "1m", 60),
        ("--camera-size", "1080p", "1920x1080"),
        ("--camera-size", "1920\u00d71080", "1920x1080"),
        ("--camera-size", "640 X 480", "640x480"),
        ("--input-fps", "29,97", 29.97),
        ("--input-fps", "23,976", 23.976),
        ("--camera-fps", "30fps", 30),
        ("--crf", "18,5", 18.5),
        ("--bitrate", "2,5M", 2_500_000),
    ],
)
def test_a_flag_and_yaml_take_the_same_text(folder, flag, text, expected):
    *sections, key = FLAGS[flag].key.split(".")
    Path("c.yaml").write_text("".join(f"{name}:\n  " for name in sections) + f"{key}: {text}", "utf-8")
    for config in (typed(flag, text), load_config("c.yaml")):
        assert getattr(getattr(config, sections[0]) if sections else config, key) == expected


def test_a_stages_parameters(folder):
    Path("c.yaml").write_text(
        "stages:\n- clahe:\n    grid: 4x6\n    strength: 80%\n    clip_limit: 2,5\n    smoothing: 2s"
    )
    for config in (
        load_config("c.yaml"),
        load_config(stages=["clahe:grid=4x6,strength=80%,clip_limit=2,5,smoothing=2s"]),
    ):
        params = config.stages[0].params
        assert (params.grid, params.strength, params.clip_limit, params.smoothing) == ((4, 6), 0.8, 2.5, 2)


@pytest.mark.parametrize(
    ("name", "encoder"), [("x265", "libx265"), ("X264", "libx264"), ("H.265", "libx265")]
)
def test_codecs_by_their_other_names(name, encoder):
    assert choose_encoder(typed("--codec", name).output, "mp4", 8).name == encoder


@pytest.mark.parametrize("text", ["", "1,500", "1m30", "30s1m", "1:61", "-", "5 parsecs", "nan", "\u0663"])
def test_what_may_be_misread_is_refused(text):
    with pytest.raises(ValueError, match="such as 90"):
        values.seconds(text)


@pytest.mark.parametrize(
    "stage", ["clahe:clip_limit=50%", "pae:segments=2,5", "exp:amount=1,500", "pae:strength=[0,8]"]
)
def test_a_number_is_not_guessed(stage):
    with pytest.raises(ConfigError, match="must be"):
        load_config(stages=[stage])


@pytest.mark.parametrize(
    "flag", [name for name, flag in FLAGS.items() if flag.type is str and flag not in flags.CHAIN]
)
@pytest.mark.parametrize("text", ["", "-7", "what?"])
def test_a_message_names_the_flag_and_nothing_internal(flag, text):
    try:
        typed(flag, text)
    except ConfigError as error:
        assert re.match(rf"{flag}[: ]", str(error))
        assert not re.search(r"(in|out)put\.|should|Value error|pydantic", str(error))
    else:  # free text, which is checked when it is used
        assert flag in ("--codec", "--camera-format", "--tls-verify")


def test_record_takes_times(folder):
    clips.make_clip("in.mp4")
    cli.run("record", "in.mp4", "-o", "out", "--segment", "500ms", "--duration", "0:01")
    assert len(list(Path("out").iterdir())) == 2
    assert cli.refusal("record", "in.mp4", "-o", "out", "--segment", "soon").startswith(
        "error: --segment: give"
    )


def test_python_hears_of_arguments(folder):
    clips.make_clip("in.mp4")
    Path("taken.mp4").touch()
    for arguments, words in [
        ({"target": "taken.mp4"}, "add overwrite=True"),
        ({"config": {"input": {"start": 9}}}, "between start= and end="),
        ({"preset": "mine.yaml"}, "config="),
    ]:
        with pytest.raises(lumalift.LumaliftError, match=words) as raised:
            lumalift.enhance_file("in.mp4", **({"target": "out.mp4"} | arguments))
        assert not re.search(r"[ (]-", str(raised.value))
