import os
import socket

import pytest
from yt_dlp import YoutubeDL

from tests.sources.site import INSIDE, OUTSIDE, serve
from tt3d.sources.limits import Limits
from tt3d.sources.source import fetch, parse_url


@pytest.fixture(autouse=True)
def names(monkeypatch):
    """The only resolver, so that no look-up or connection can leave the machine."""
    known = {OUTSIDE: OUTSIDE, INSIDE: INSIDE, "videos.test": OUTSIDE, "intranet.test": INSIDE}

    def resolve(host, port, *_, **__):
        if host not in known:
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        address = known[host]() if callable(known[host]) else known[host]
        return [(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP, "", (address, port))]

    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    monkeypatch.setattr(socket, "getfqdn", lambda name="": name)
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr("tt3d.sources.download._pause_s", lambda n: 0)
    return known


@pytest.fixture
def site(files):
    with serve(files) as server:
        yield server


@pytest.fixture
def get(tmp_path):
    def download(url, allow_private=True, limits=None, **options):
        limits = limits or Limits()
        folder = tmp_path / "download"
        return fetch(parse_url(url), folder, allow_private=allow_private, limits=limits, **options)

    return download


@pytest.fixture
def extractor(monkeypatch):
    """Stands in for a site's extractor, which gives these warnings and then formats or an error."""

    def install(formats=(), warnings=(), error=None, **info):
        def extract_info(downloader, url, download):
            for warning in warnings:
                downloader.report_warning(warning)
            if error:
                downloader.report_error(f"[site] video: {error}")
            named = {"id": "video", "title": "Final", "extractor": "site", "webpage_url": url}
            return downloader.process_ie_result(named | info | {"formats": formats}, download)

        monkeypatch.setattr(YoutubeDL, "extract_info", extract_info)

    return install
