"""One server with a token, a real RTSP camera and a few others, as recorders and browsers use it."""

import base64
import itertools
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.parse import quote, quote_plus

import av
import cv2
import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from lumalift.pipeline.web.serve.site import MAX_VIEWERS
from support import cli
from support.browser import expect
from support.clips import ffmpeg
from support.live import PATIENCE, free_port, wait_for
from support.preview import decoded
from support.rtsp import RtspServer, camera
from support.serve import Pull, Served

PASSWORD, TOKEN = "hunter2", "open sesamé+/="
QUERY = f"?token={quote(TOKEN)}"
ROUTES = "/", "/grid.js", "/healthz", "/metrics", "/cameras/card/snapshot.jpg", "/cameras/card/stream.ts"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """`card` is at level 64, which gamma makes 128. Nothing answers for `away`."""
    folder = tmp_path_factory.mktemp("serve")
    cv2.imwrite(str(folder / "card.png"), np.full((90, 160, 3), 64, np.uint8))
    with RtspServer(camera(sound="pcmu"), login=("viewer", PASSWORD)) as server:
        cameras = {
            "gate": {"input": server.url("viewer:${GATE_PASSWORD}")},
            "card": {"input": "card.png", "stages": ["gamma"], "output": {"codec": "ffv1"}},
            "away": {"input": f"rtsp://viewer:{PASSWORD}@127.0.0.1:{free_port()}/live"},
        }
        with Served(folder, cameras, {"GATE_PASSWORD": PASSWORD, "LUMALIFT_TOKEN": TOKEN}) as served:
            served.query = QUERY
            for name, state in (("gate", "live"), ("card", "live"), ("away", "down")):
                served.until(name, state=state)
            yield served


def basic(password):
    return "Basic " + base64.b64encode(f"anyone:{password}".encode()).decode()


@pytest.mark.parametrize("route", ["snapshot.jpg", "stream.mjpg", "stream.ts"])
def test_ffmpeg_pulls_the_enhanced_picture(served, route):
    url = f"http://nvr:{quote(TOKEN, safe='')}@{served.address}/cameras/card/{route}"
    grey = ffmpeg("-analyzeduration", 1, "-i", url, "-frames:v", 1, "-pix_fmt", "gray", "-f", "rawvideo", "-")
    assert len(grey) == 160 * 90 and np.abs(np.frombuffer(grey, np.uint8) - 128.0).max() <= 2


def test_a_second_viewer_starts_on_a_keyframe_and_gets_sound(served, folder):
    with Pull(served, f"/cameras/gate/stream.ts{QUERY}") as first:
        wait_for(lambda: len(first.pieces) > 3)
        url = f"{served.link}cameras/gate/stream.ts{QUERY}"
        ffmpeg("-xerror", "-i", url, "-t", 1, "-c", "copy", "-copyinkf", "pulled.ts")
    with av.open("pulled.ts") as pulled:
        assert [stream.codec_context.name for stream in pulled.streams] == ["h264", "aac"]
        assert next(pulled.demux(video=0)).is_keyframe
        assert max(np.abs(sound.to_ndarray()).max() for sound in pulled.decode(audio=0)) > 0.5


@pytest.mark.parametrize(("route", "encoded"), [("stream.ts", "h264_frames"), ("stream.mjpg", "jpeg_frames")])
def test_a_stream_is_encoded_once_and_only_while_watched(served, route, encoded):
    def encoded_for_each_frame():
        frames = served.health("card")["frames"]
        start = wait_for(lambda: (now := served.health("card"))["frames"] > frames + 5 and now)
        end = wait_for(lambda: (now := served.health("card"))["frames"] > start["frames"] + 10 and now)
        return (end[encoded] - start[encoded]) / (end["frames"] - start["frames"])

    with ExitStack() as stack:
        for _ in range(3):
            stack.enter_context(Pull(served, f"/cameras/card/{route}{QUERY}"))
        assert served.health("card")["viewers"] == 3
        assert 0 < encoded_for_each_frame() < 2
    served.until("card", viewers=0)
    wait_for(lambda: encoded_for_each_frame() == 0)


def test_brightness_is_that_before_enhancement(served):
    before = served.get(f"/cameras/card/snapshot.jpg{QUERY}&view=before")
    assert before.headers["Content-Type"] == "image/jpeg" and np.abs(decoded(before.body) - 64).max() <= 1
    assert served.health("card")["brightness"] == pytest.approx(64, abs=0.5)
    families = text_string_to_metric_families(served.get(f"/metrics{QUERY}").body.decode())
    metrics = {(each.name, each.labels["camera"]): each.value for f in families for each in f.samples}
    assert metrics["lumalift_brightness", "card"] == pytest.approx(64, abs=0.5)
    assert ("lumalift_brightness", "away") not in metrics
    assert (metrics["lumalift_up", "gate"], metrics["lumalift_up", "away"]) == (1, 0)
    assert metrics["lumalift_frames_total", "gate"] > 0


def test_every_route_needs_the_token(served):
    wrong = {}, {"Authorization": basic(TOKEN[:-1])}, {"Authorization": "Basic é"}, {"Cookie": "a=b"}
    for route, headers in itertools.product(ROUTES, wrong):
        refusal = served.get(f"{route}?token=wrong", **headers)
        assert (refusal.status, refusal.headers["WWW-Authenticate"]) == (401, 'Basic realm="lumalift"')
    assert served.get("/healthz", Authorization=basic(TOKEN), Host="lumalift:8080").status == 200
    assert served.get("/healthz", Authorization=basic(TOKEN), Origin="http://other.example").status == 403


def test_a_plus_in_the_token_may_be_pasted_as_it_is(served):
    for written in (quote(TOKEN, safe="+/="), quote_plus(TOKEN)):
        assert served.get(f"/healthz?token={written}").status == 200


def test_refusals_say_why(served):
    for route, status, reason in [
        ("away/snapshot.jpg?", 503, "refuses the connection"),
        ("away/stream.ts?", 503, "refuses the connection"),
        ("nobody/stream.ts?", 404, "Choose from: gate, card, away"),
        ("card/snapshot.jpg?view=other&", 400, "before or after"),
    ]:
        refusal = served.get(f"/cameras/{route}{QUERY[1:]}")
        assert refusal.status == status and reason in refusal.body.decode()
    served.until("card", viewers=0)
    with ExitStack() as stack:
        for _ in range(MAX_VIEWERS):
            stack.enter_context(served.stalled_viewer(f"/cameras/card/stream.ts{QUERY}"))
        wait_for(lambda: sum(each["viewers"] for each in served.health().values()) == MAX_VIEWERS)
        refusal = served.get(f"/cameras/gate/stream.mjpg{QUERY}")
        assert refusal.status == 503 and f"limit of {MAX_VIEWERS} viewers" in refusal.body.decode()
        assert served.get(f"/cameras/gate/snapshot.jpg{QUERY}").status == 200
    served.until("card", viewers=0)


def test_no_secret_shows(served):
    routes = "/healthz", "/metrics", "/cameras/away/snapshot.jpg"
    shown = [served.log, served.link, *(served.get(route + QUERY).body.decode() for route in routes)]
    for each in served.health().values():
        with suppress(FileNotFoundError):  # only Linux has /proc
            shown.append(Path(f"/proc/{each['pid']}/cmdline").read_text())
    assert not [text for text in shown if PASSWORD in text or "sesam" in text]


def test_the_page_shows_every_camera_before_and_after(served, browser):
    level = """(wanted) => {
        const canvas = new OffscreenCanvas(1, 1).getContext("2d");
        const picture = document.querySelector("[aria-label=card] img[src]");
        if (picture) canvas.drawImage(picture, 0, 0);
        return Math.abs(canvas.getImageData(0, 0, 1, 1).data[0] - wanted) <= 2;
    }"""
    with browser.new_context(viewport={"width": 360, "height": 900}) as context:
        context.set_default_timeout(1000 * PATIENCE)
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.on("console", faults.append)
        page.goto(served.link + QUERY)
        assert page.url == served.link
        expect(page.locator("#state")).to_have_text("2 of 3 live")
        expect(page.get_by_role("article", name="away")).to_contain_text("refuses the connection")
        expect(page.get_by_role("article", name="card")).to_contain_text("Brightness64")
        wait_for(lambda: page.evaluate(level, 128))
        page.get_by_role("switch").uncheck()
        wait_for(lambda: page.evaluate(level, 64))
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert faults == []


def test_a_start_that_cannot_work_is_refused(served, folder):
    for listen, code, reason in (("0.0.0.0:0", 2, "needs a token"), (served.address, 1, "is in use")):
        Path("cameras.yaml").write_text(f"listen: {listen}\ncameras: {{card: {{input: card.png}}}}")
        assert reason in cli.refusal("serve", "cameras.yaml", expect=code, env={"LUMALIFT_TOKEN": ""})
