"""Keeps a download from reaching this machine or its network.

The check is on each address at the moment it is connected to, through Python's audit hook. So it
holds after redirects, inside playlists, and for a name whose answer changes between look-ups.
"""

import ipaddress
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from tt3d.domain.errors import SourceError

_refused: ContextVar[list[str] | None] = ContextVar("refused", default=None)
_NAT64 = ipaddress.ip_network("64:ff9b::/96")


def is_public(host: str) -> bool:
    """Whether this is a numeric address on the open internet, also when wrapped in IPv6."""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    if isinstance(address, ipaddress.IPv6Address):
        if address.is_site_local:
            return False
        translated = ipaddress.IPv4Address(address.packed[-4:]) if address in _NAT64 else None
        address = address.ipv4_mapped or address.sixtofour or translated or address
    return address.is_global and not (address.is_multicast or address.is_reserved)


def is_guarding() -> bool:
    """Whether the caller is inside `public_only`, and so must connect by Python's own sockets."""
    return _refused.get() is not None


@contextmanager
def public_only() -> Iterator[None]:
    """Refuse this thread's connections to other addresses, and say so if a download fails."""
    _install_hook()
    refused: list[str] = []
    token = _refused.set(refused)
    try:
        yield
    except SourceError as error:
        if not refused:
            raise
        raise SourceError(
            "The link leads to an address that is not public, so it was refused. "
            "Upload the file, or start the server with --allow-private-urls."
        ) from error
    finally:
        _refused.reset(token)


def admit(host: str) -> None:
    """For a connection that Python's sockets do not make. Raises PermissionError."""
    if (refused := _refused.get()) is not None and not is_public(host):
        refused.append(host)
        raise PermissionError(f"{host} is not a public address")


@cache
def _install_hook() -> None:
    sys.addaudithook(_audit)


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "socket.connect" and is_guarding():
        admit(str(arguments[1][0]))
