"""The rules for other addresses are tried without listening on one."""

import stat

import pytest
from starlette.datastructures import Headers

from tt3d.web.server.guard import refusal
from tt3d.web.server.site import PASSWORD_FILE, Site


@pytest.fixture(autouse=True)
def no_password(monkeypatch):
    monkeypatch.delenv("TT3D_PASSWORD", raising=False)


@pytest.mark.parametrize(
    ("listens_on", "headers", "is_served"),
    [
        ("127.0.0.1", {}, False),
        ("127.0.0.1", {"host": "localhost:8501"}, True),
        ("127.0.0.1", {"host": "[::1]:8501", "origin": "http://[::1]:8501"}, True),
        ("127.0.0.1", {"host": "localhost.other.test"}, False),
        ("127.0.0.1", {"host": "other.test@localhost"}, False),
        ("127.0.0.1", {"host": "["}, False),
        ("127.0.0.1", {"host": "192.0.2.7"}, False),
        ("127.0.0.1", {"host": "localhost:8501", "origin": "http://localhost:3000"}, False),
        ("127.0.0.1", {"host": "localhost:8501", "origin": "null"}, False),
        ("127.0.0.1", {"host": "localhost:8501", "x-forwarded-for": "192.0.2.7"}, False),
        ("0.0.0.0", {"host": "192.0.2.7:8501", "origin": "http://192.0.2.7:8501"}, True),
        ("0.0.0.0", {"host": "other.test:8501"}, False),
    ],
)
def test_host_and_origin(tmp_path, listens_on, headers, is_served):
    assert (refusal(Site.of(tmp_path, listens_on), Headers(headers)) is None) == is_served


def test_a_name_behind_a_proxy_is_served_and_needs_the_password(tmp_path):
    site = Site.of(tmp_path, "127.0.0.1", ["Club.test"])
    headers = {"host": "club.test", "origin": "https://club.test", "x-forwarded-for": "192.0.2.7"}
    assert refusal(site, Headers(headers)) is None
    assert not site.is_owner({})


def test_on_loopback_everyone_is_the_owner(tmp_path):
    assert Site.of(tmp_path, "localhost").is_owner({})


def test_another_address_gets_a_private_password_that_outlasts_a_restart(tmp_path):
    site, file = Site.of(tmp_path, "0.0.0.0"), tmp_path / PASSWORD_FILE
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert site.sign_in("") is None and not site.is_owner({site.cookie_name: "owner"})
    cookies = {site.cookie_name: site.sign_in(file.read_text().strip())}
    assert Site.of(tmp_path, "0.0.0.0").is_owner(cookies)
    file.write_text("another one")
    assert not Site.of(tmp_path, "0.0.0.0").is_owner(cookies)
