"""The page behind a reverse proxy that serves it under a path."""

import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace
from urllib.parse import urlsplit


@contextmanager
def prefix_proxy(port):
    """Passes on what is asked for under /yard/, and hangs up on anything else. Gives its address."""

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as server:
                peers = {self.request: server, server: self.request}
                while data := (sender := select.select(peers, [], [])[0][0]).recv(65536):
                    if data.startswith(b"GET ") and not data.startswith(b"GET /yard/"):
                        return
                    peers[sender].sendall(data.replace(b"GET /yard/", b"GET /"))

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as proxy:
        proxy.daemon_threads = True
        threading.Thread(target=proxy.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"127.0.0.1:{proxy.server_address[1]}"
        finally:
            proxy.shutdown()


def test_the_link_with_its_token_leads_to_the_picture(start, visit, grey):
    link = urlsplit(start(grey, "--host", "0.0.0.0").link)
    with prefix_proxy(link.port) as address:
        page = visit(SimpleNamespace(address=address, link=f"http://{address}/yard/?{link.query}"))
        assert page.url == f"http://{address}/yard/"
        assert page.locator("#source").inner_text() == grey
