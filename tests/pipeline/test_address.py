import random
import string
from urllib.parse import quote, unquote

import pytest

from lumalift.errors import ConfigError
from lumalift.pipeline.address import Address, lacks_scheme
from lumalift.pipeline.config.environment import expand


def as_ffmpeg_reads(url):
    """The login ends at the last "@" before the first of "/?#"."""
    rest = url.partition("://")[2]
    end = min((rest.index(mark) for mark in "/?#" if mark in rest), default=len(rest))
    login, _, host = rest[:end].rpartition("@")
    return unquote(login), host, rest[end:]


def test_any_password_arrives_whole_and_is_never_shown(monkeypatch):
    chance = random.Random(5)
    for _ in range(2000):
        password = "".join(chance.choices(string.punctuation + "ab1 é\t", k=chance.randint(1, 12)))
        monkeypatch.setenv("PW", password)
        forms = [
            expand("rtsp://admin:${PW}@cam:554/a?b=1"),
            f"rtsp://admin:{quote(password, '')}@cam:554/a?b=1",
        ]
        if unquote(password) == password:
            forms.append(f"rtsp://admin:{password}@cam:554/a?b=1")
        for text in forms:
            address = Address.parse(text)
            assert as_ffmpeg_reads(address.url) == (f"admin:{password}", "cam:554", "/a?b=1"), text
            assert address.name == "rtsp://cam:554"
            assert "admin" not in repr(address)


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("http://10.0.0.2:8080/v?mail=a@b.c", ("", "10.0.0.2:8080", "/v?mail=a@b.c")),
        ("http://cam:81/v.cgi?pwd=a@b", ("", "cam:81", "/v.cgi?pwd=a@b")),
        ("http://cam/v?pwd=a@b", ("", "cam", "/v?pwd=a@b")),
        ("http://u:p@cam/v?mail=a@b.c", ("u:p", "cam", "/v?mail=a@b.c")),
        ("RTSP://u:p@[::1]:554/a", ("u:p", "[::1]:554", "/a")),
        ("rtsp://admin:123/456@cam/a", ("admin:123/456", "cam", "/a")),
        ("rtsp://me@mail.example:pw@cam", ("me@mail.example:pw", "cam", "")),
        ("udp://@:5000", ("", ":5000", "")),
    ],
)
def test_an_at_sign_outside_a_password(text, parts):
    assert as_ffmpeg_reads(Address.parse(text).url) == parts


def test_a_stream_key_is_not_part_of_the_name():
    assert Address.parse("rtmp://host/app/k3y").name == "rtmp://host"


@pytest.mark.parametrize("text", ["rtsp://", "rtsp://admin:hunter2", "rtsp://u:hunter2@cam:99999/"])
def test_a_bad_host_is_refused_without_repeating_it(text):
    with pytest.raises(ConfigError) as caught:
        Address.parse(text)
    assert "hunter2" not in str(caught.value)


def test_what_is_no_url():
    for text in ("night.mp4", "C://clips/a.mp4", r"C:\me@home\a.mp4", "/srv/a:b@c", ""):
        assert Address.parse(text) is None
        assert not lacks_scheme(text)
    assert lacks_scheme("admin:pw@cam/live")
    assert lacks_scheme("rtsp:/admin:pw@cam/live")
