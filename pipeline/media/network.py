"""Says why a connection failed, in words that hold no part of the URL but its host."""

import errno

import av

from lumalift.errors import LumaliftError
from lumalift.pipeline.address import Address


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
