"""Keeps a download from reaching this machine or its network.

The check is on each address at the moment it is connected to, through Python's audit hook. So it
holds after redirects, inside playlists, and for a name whose answer changes between look-ups.

A server that only its own machine can reach may also use that machine's proxy or VPN. Those
look names up themselves, so there the check is on the site that each request names.
"""

import ipaddress
import re
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from typing import Any
from urllib.parse import urlsplit
from urllib.request import getproxies

from tt3d.domain.errors import SourceError

_NAT64 = ipaddress.ip_network("64:ff9b::/96")
# No site is here. VPN clients answer every look-up from this range, and forward by the name.
_VPN_RANGE = ipaddress.ip_network("198.18.0.0/15")
_PROXY_PORTS = {"http": 80, "https": 443}
_SOCKS_PORT = 1080
# The site in a request's first line, as a proxy is told it, or else in its Host header.
_REQUESTED = re.compile(
    rb"(?:CONNECT |[A-Z]+ \w+://|[A-Z]+ \S+ HTTP/.*?\r\nHost: )([^\s/?#]+)", re.DOTALL
)


@dataclass
class _Guard:
    is_personal: bool
    proxies: set[tuple[str, int]]
    """The addresses and ports of those that may be used."""
    refused: list[str] = field(default_factory=list)

    def allows(self, address: str) -> bool:
        return is_public(address) or (self.is_personal and _is_vpn(address))

    def refuse(self, address: str) -> PermissionError:
        self.refused.append(address)
        return PermissionError(f"{address} is not a public address")


_guard: ContextVar[_Guard | None] = ContextVar("guard", default=None)


def is_public(host: str) -> bool:
    """Say whether this is a numeric address on the open internet, also when wrapped in IPv6."""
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
    """Say whether the caller is inside `public_only`, and so must use Python's own sockets."""
    return _guard.get() is not None


def may_use_proxy() -> bool:
    """Say whether the caller's requests may go through the system's proxy."""
    return (guard := _guard.get()) is None or bool(guard.proxies)


@contextmanager
def public_only(is_personal: bool = False) -> Iterator[None]:
    """Refuse this thread's connections to other addresses, and say so if a download fails.

    `is_personal` admits the machine's proxy and VPN, for a server that nobody else can reach.
    """
    _install_hook()
    guard = _Guard(is_personal, _proxy_addresses() if is_personal else set())
    token = _guard.set(guard)
    try:
        yield
    except SourceError as error:
        if not guard.refused:
            raise
        cause = "The link leads to an address that is not public, so it was refused."
        if any(map(_is_vpn, guard.refused)):
            cause += " A VPN on this machine may be hiding the real one."
        raise SourceError(
            f"{cause} Upload the file, or start the server with --allow-private-urls."
        ) from error
    finally:
        _guard.reset(token)


def admitted_addresses(host: str, port: int | None = None) -> list[str]:
    """Look a site up for a connection that the guard cannot see, and give what it would admit.

    The list is empty for a name that only the proxy knows. It raises OSError if the site is not
    found, and PermissionError if it is refused.
    """
    guard = _guard.get()
    assert guard is not None
    # libcurl and proxies read these as this machine without looking them up.
    if host.rstrip(".").rpartition(".")[2] == "localhost":
        raise guard.refuse(host)
    try:
        found = [str(ipaddress.ip_address(host))]
    except ValueError:
        try:
            found = list(dict.fromkeys(str(one[4][0]) for one in socket.getaddrinfo(host, port)))
        except socket.gaierror:
            if guard.proxies and re.search(r"\.[a-z][^.]*\.?$", host):
                return []
            raise
    if admitted := list(filter(guard.allows, found)):
        return admitted
    raise guard.refuse(found[0])


def _is_vpn(address: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(address) in _VPN_RANGE
    return False


def _proxy_addresses() -> set[tuple[str, int]]:
    addresses: set[tuple[str, int]] = set()
    for url in filter(None, map(getproxies().get, ("http", "https", "all"))):
        with suppress(OSError, ValueError):
            parts = urlsplit(url if "://" in url else f"http://{url}")
            port = parts.port or _PROXY_PORTS.get(parts.scheme, _SOCKS_PORT)
            addresses |= {
                (str(one[4][0]), port) for one in socket.getaddrinfo(parts.hostname, port)
            }
    return addresses


@cache
def _install_hook() -> None:
    sys.addaudithook(_audit)


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("socket.connect", "http.client.send") or (guard := _guard.get()) is None:
        return
    if event == "socket.connect":
        address = str(arguments[1][0])
        if not guard.allows(address) and (address, arguments[1][1]) not in guard.proxies:
            raise guard.refuse(address)
    elif (
        guard.proxies
        and isinstance(sent := arguments[1], bytes)
        and (site := _REQUESTED.match(sent))
    ):
        admitted_addresses(urlsplit(f"//{site[1].decode('latin-1')}").hostname or "")
