"""A self-signed certificate, and a loopback proxy that puts TLS in front of a plain server."""

import select
import shutil
import socket
import socketserver
import ssl
import subprocess
import threading
from contextlib import contextmanager, suppress

from support.equipment import missing


def make_certificate(path, address="127.0.0.1"):
    """Its key is written beside it."""
    if not shutil.which("openssl"):
        missing("no openssl to make a certificate with")
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=camera"
    files = ["-out", path, "-keyout", path.with_suffix(".key")]
    subprocess.run(
        [*request.split(), "-addext", f"subjectAltName=IP:{address}", *files], check=True, capture_output=True
    )
    return path


@contextmanager
def tls_proxy(port, certificate):
    """Yields its own port."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, certificate.with_suffix(".key"))

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with (
                suppress(OSError),
                context.wrap_socket(self.request, server_side=True) as client,
                socket.create_connection(("127.0.0.1", port)) as server,
            ):
                while True:
                    ready = select.select([client, server], [], [])[0][0]
                    if not (data := ready.recv(1 << 16)):
                        return
                    (server if ready is client else client).sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as proxy:
        proxy.daemon_threads = True
        threading.Thread(target=proxy.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield proxy.server_address[1]
        finally:
            proxy.shutdown()
