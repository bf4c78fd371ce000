import pytest

from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.media.write.encoders import in_real_time


@pytest.mark.parametrize(
    ("output", "cores", "expected"),
    [
        ({}, 2, "ultrafast"),
        ({"crf": 24}, 2, "ultrafast"),
        ({}, 8, "veryfast"),
        ({"speed": "veryfast"}, 2, "veryfast"),
    ],
)
def test_few_cores_get_the_fastest_encoding_unless_a_speed_is_given(output, cores, expected):
    settings = load_config({"output": output}, overrides={"output": {"speed": None}}).output
    assert in_real_time(settings, 1920 * 1080 * 30, cores).speed == expected
