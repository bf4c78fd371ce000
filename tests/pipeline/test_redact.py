import random
import string

import pytest

from lumalift.pipeline.redact import redact


@pytest.mark.parametrize(
    "password", ["plain", "p@ss", "a/b", "a b", "x#y?z", "a:b", "it's\"", "ü€", "a\nb", "12/34", "a://b", ""]
)
def test_a_login_is_hidden_whatever_it_holds(password):
    text = f"Server returned 401: 'rtsp://admin:{password}@cam:554/live'; check it"
    assert redact(text) == "Server returned 401: 'rtsp://***@cam:554/live'; check it"


def test_random_passwords():
    rng = random.Random(1)
    for _ in range(2000):
        password = "".join(rng.choices(string.printable, k=rng.randint(1, 24)))
        assert redact(f"open http://me:{password}@cam/video now") == "open http://***@cam/video now"


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("rtsp:/a:b@cam/1 does not exist", "rtsp:/***@cam/1 does not exist"),
        ("rtmp://TOKEN@host/app", "rtmp://***@host/app"),
        ("rtsp://me@example.org:pw@cam/1", "rtsp://***@cam/1"),
        ("rtsp://a:b@[::1]:554/1", "rtsp://***@[::1]:554/1"),
        ("rtsp://a:b@one/1 to rtmp://c:d@two/2", "rtsp://***@one/1 to rtmp://***@two/2"),
        ("http://cam/v.cgi?user=me&pwd=a&b c&rate=1", "http://cam/v.cgi?user=***&pwd=***&rate=1"),
        ("rtsp://cam/user=me_password=x_channel=1", "rtsp://cam/user=***"),
        ("srt://host:9000?passphrase=abc: refused; retry", "srt://host:9000?passphrase=***: refused; retry"),
    ],
)
def test_other_forms(text, shown):
    assert redact(text) == shown
    assert redact(shown) == shown


@pytest.mark.parametrize(
    "text", ["rtsp://cam:554/live?channel=1", "clips/a@2x.mp4", "https://host/@name/v.mp4", "C:/a@b/key=1"]
)
def test_text_without_credentials_is_untouched(text):
    assert redact(text) == text
