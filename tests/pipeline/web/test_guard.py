import socket
from urllib.parse import urlsplit

import pytest
from websockets.exceptions import InvalidStatus

from support import cli
from support.preview import Tab

ROUTES = "/", "/main.js", "/snapshot.png", "/lumalift.yaml"


def assert_refused(preview, **headers):
    assert [preview.get(route, **headers).status for route in ROUTES] == [403] * len(ROUTES)
    if "Host" not in headers:
        with pytest.raises(InvalidStatus, match="403"), preview.socket(additional_headers=headers):
            pass


def test_loopback_serves_only_its_own_page(start, grey):
    preview = start(grey)
    port = urlsplit(preview.link).port
    assert preview.link == f"http://127.0.0.1:{port}/"
    for host in (preview.address, f"localhost:{port}", "[::1]:9000"):  # a tunnel may change the port
        assert preview.get("/", Host=host, Origin=f"http://{host}").status == 200
    for host in ("other.example", f"127.0.0.1.other.example:{port}", "192.0.2.1", "", "["):
        assert_refused(preview, Host=host)
    for origin in ("http://other.example", "null", f"http://127.0.0.1:{port + 1}"):
        assert_refused(preview, Origin=origin)
    assert "frame-ancestors 'none'" in preview.get("/").headers["Content-Security-Policy"]
    assert preview.get("/snapshot.png").headers["Cross-Origin-Resource-Policy"] == "same-origin"


def test_no_route_reaches_other_files(start, grey, folder):
    preview = start(grey)
    for route in (f"/{grey}", f"/{folder / grey}", "/../site.py", "/..%2Fsite.py", "/site.py"):
        assert preview.get(route).status == 404


def test_other_addresses_need_the_token(start, grey):
    preview = start(grey, "--host", "0.0.0.0")
    query = urlsplit(preview.link).query
    assert_refused(preview)
    for wrong in ("token=", f"{query}x", "token=%C3%A9"):
        assert preview.get(f"/?{wrong}").status == 403

    entry = preview.get(f"/?{query}")
    assert (entry.status, entry.headers["Location"]) == (303, "./")
    assert "HttpOnly" in entry.headers["Set-Cookie"]
    cookie = entry.headers["Set-Cookie"].partition(";")[0]
    for host in (preview.address, "192.0.2.1:8642", socket.gethostname()):
        assert preview.get("/", Cookie=cookie, Host=host).status == 200
    with preview.socket(additional_headers={"Cookie": cookie}) as connection:
        assert Tab(connection).watch().next("frame")["size"] == [160, 90]
    assert_refused(preview, Cookie=cookie[:-1])
    assert_refused(preview, Cookie=cookie, Host="other.example")
    assert_refused(preview, Cookie=cookie, Origin="http://other.example")


def test_a_taken_port_is_explained(grey):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} is in use" in cli.refusal("preview", grey, "--port", port, expect=1)


def test_an_address_that_is_not_ours_is_explained(grey):
    assert "not an address of this machine" in cli.refusal("preview", grey, "--host", "192.0.2.1")
