"""One running server: its library, the names it answers to, and its owner."""

import hmac
import os
import secrets
import socket
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path

from itsdangerous import TimestampSigner

from tt3d.library.library import Library
from tt3d.library.storage.folders import id_of, replacing

SESSION_S = 30 * 24 * 3600
PASSWORD_FILE = "password.txt"


def is_loopback(host: str) -> bool:
    """Tells whether only this computer can reach that host."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _is_address(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return False
    return True


@dataclass(frozen=True)
class Site:
    """With no password, whoever reaches the server is its owner."""

    root: Path
    host: str = "127.0.0.1"
    names: tuple[str, ...] = ()
    password: str | None = None
    secret: str = ""

    @classmethod
    def of(cls, root: Path, host: str, names: Sequence[str] = ()) -> "Site":
        """Describes a server.

        One that others can reach has a password: TT3D_PASSWORD, or a new one.
        """
        password = os.environ.get("TT3D_PASSWORD") or None
        if password is None and (names or not is_loopback(host)):
            password = _kept_secret(root / PASSWORD_FILE)
        secret = _kept_secret(root / "secret.txt") if password else ""
        return cls(root, host, tuple(name.lower() for name in names), password, secret)

    def answers_to(self, name: str) -> bool:
        """Tells whether a host name is ours.

        Another site's page would use its own, by DNS rebinding.
        """
        if is_loopback(name) or name in (*self.names, self.host.lower()):
            return True
        if is_loopback(self.host):
            return False
        machine = socket.gethostname().lower()
        return _is_address(name) or name in (machine, f"{machine}.local")

    @property
    def cookie_name(self) -> str:
        """Its own for each library, since the ports of one host share their cookies."""
        return f"tt3d_owner_{id_of(self.secret)[:8]}"

    def sign_in(self, password: str) -> str | None:
        """Returns the cookie's value, if the password is right."""
        is_right = self.password and hmac.compare_digest(password.encode(), self.password.encode())
        return self._signer.sign("owner").decode() if is_right else None

    def is_owner(self, cookies: Mapping[str, str]) -> bool:
        """Tells whether a request's cookies are the owner's."""
        if self.password is None:
            return True
        return self._signer.validate(cookies.get(self.cookie_name, ""), max_age=SESSION_S)

    def library(self, cookies: Mapping[str, str]) -> Library:
        """Returns the library, which for a visitor refuses every change."""
        return Library(self.root, is_writable=self.is_owner(cookies))

    @property
    def _signer(self) -> TimestampSigner:
        """A new password signs everyone out."""
        return TimestampSigner(self.secret, salt=self.password or "")


def _kept_secret(path: Path) -> str:
    if not path.exists() or not path.read_text(encoding="utf-8").strip():
        with replacing(path) as draft:
            draft.touch(mode=0o600)
            draft.write_text(secrets.token_urlsafe(16) + "\n", encoding="utf-8")
    return path.read_text(encoding="utf-8").strip()
