"""Checks a server's certificate, and says why a connection failed, showing only the URL's host."""

import errno
import ipaddress
import socket
import ssl
from pathlib import Path

import av

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.address import Address
from lumalift.pipeline.messages import Warn
from lumalift.pipeline.wording import setting

_TLS_PORTS = {"https": 443, "rtmps": 443, "rtsps": 322}
_CERTIFICATE_FILES = (
    "/etc/ssl/certs/ca-certificates.crt",
    "/etc/pki/tls/certs/ca-bundle.crt",
    "/etc/ssl/ca-bundle.pem",
    "/etc/ssl/cert.pem",
)
"""Where Debian, Fedora, SUSE and macOS keep the certificates that they trust."""
_PRIVATE_DOMAINS = (".local", ".localhost", ".lan", ".home.arpa", ".internal")


class Unavailable(LumaliftError):
    """A fault that may pass by itself."""


class Denied(LumaliftError):
    """A wrong login. Cameras lock an account that keeps trying."""


def explain(error: av.FFmpegError, address: Address, *, timed_out: bool = False) -> LumaliftError:
    name = address.name
    if isinstance(error, av.HTTPUnauthorizedError | av.HTTPForbiddenError):
        if address.has_login:
            return Denied(f"{name} rejected the user name or password; check both, and the account's rights")
        return Denied(f"{name} wants a user name and password; put them in the URL, before the host")
    if isinstance(error, av.HTTPNotFoundError):
        return LumaliftError(f"{name} has no stream at that path; look the path up in the device's manual")
    if timed_out or error.errno == errno.ETIMEDOUT:
        return Unavailable(f"{name} does not answer")
    if error.errno == errno.ECONNREFUSED:
        return Unavailable(f"{name} refuses the connection")
    if isinstance(error, av.InvalidDataError):
        return Unavailable(f"{name} answers, but not with video")
    if error.errno == errno.EIO:
        return Unavailable(f"{name} cannot be found, or hung up")
    return Unavailable(f"the connection to {name} failed ({error.strerror})")


def tls_options(address: Address, verify: str, timeout: float, warn: Warn) -> dict[str, str]:
    """FFmpeg's options for one connection. `verify` is auto, on, off or the path of a certificate.

    FFmpeg reports a bad certificate as it does a hang-up, so a trial handshake comes first. FFmpeg then
    checks the real connection too.
    """
    if verify == "off":
        return {"tls_verify": "0"}
    trusted = _system_certificates() if verify in ("auto", "on") else str(Path(verify).expanduser())
    if address.scheme in _TLS_PORTS and (fault := _handshake_fault(address, trusted, timeout)):
        is_certificate = isinstance(fault, ssl.SSLCertVerificationError)
        reason = str(getattr(fault, "verify_message", None) or "it cannot be checked").rstrip(".")
        problem = f"the certificate of {address.name} is not trusted ({reason})"
        if verify == "auto" and _is_private(address.host_and_port[0]):
            warn(
                f"{problem}; connecting anyway, as the address is private (see {setting('input.tls_verify')})"
            )
            return {"tls_verify": "0"}
        if is_certificate:
            raise LumaliftError(
                f"{problem}; give {setting('input.tls_verify')} a certificate file to trust, or off"
            )
    # Also for plain http, which may redirect to https.
    return {"tls_verify": "1"} | ({"ca_file": trusted} if trusted else {})


def _system_certificates() -> str | None:
    """PyAV's wheels look in only one place. Python's own choice comes first, as it follows SSL_CERT_FILE."""
    paths = (ssl.get_default_verify_paths().cafile, *_CERTIFICATE_FILES)
    return next((path for path in paths if path and Path(path).is_file()), None)


def _handshake_fault(address: Address, trusted: str | None, timeout: float) -> ssl.SSLError | None:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # the named certificate may be the server's own
    try:
        if trusted:
            context.load_verify_locations(trusted)
        else:
            context.load_default_certs()
    except (OSError, ValueError):
        raise ConfigError(
            f"{trusted} is no certificate in PEM form; "
            f"give {setting('input.tls_verify')} such a file, or auto, on or off"
        ) from None
    host, port = address.host_and_port
    try:
        with socket.create_connection((host, port or _TLS_PORTS[address.scheme]), timeout) as plain:
            context.wrap_socket(plain, server_hostname=host).close()
    except ssl.SSLError as error:
        return None if isinstance(error, ssl.SSLEOFError) else error
    except (OSError, ValueError):
        pass  # the real connection will say what is wrong
    return None


def _is_private(host: str) -> bool:
    """As it is written. If what a name resolves to counted, a forged DNS answer could turn the check off."""
    try:
        return not ipaddress.ip_address(host).is_global
    except ValueError:
        return "." not in host or host.lower().endswith(_PRIVATE_DOMAINS)
