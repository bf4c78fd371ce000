import pytest
from pydantic import ValidationError

from lumalift.pipeline.io_settings import InputSettings


@pytest.mark.parametrize(
    ("text", "seconds"), [(2, 2), ("2.5", 2.5), ("1:30", 90), ("90:00", 5400), ("1:02:03.5", 3723.5)]
)
def test_times(text, seconds):
    assert InputSettings(start=text).start == seconds


@pytest.mark.parametrize(
    "wrong",
    [
        {"start": "1:75"},
        {"start": "soon"},
        {"start": -1},
        {"start": "nan"},
        {"start": 2, "end": 2},
        {"fps": "1/0"},
    ],
)
def test_wrong_values_are_refused(wrong):
    with pytest.raises(ValidationError):
        InputSettings(**wrong)


def test_rate_as_ratio_and_switch_as_yaml_boolean():
    settings = InputSettings(fps="30000/1001", deinterlace=False)
    assert (settings.fps, settings.deinterlace) == (30000 / 1001, "off")
