"""Starts the app and its worker."""

import os
import signal
import socket
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import streamlit as st
import uvicorn
from starlette.middleware import Middleware
from streamlit.web import bootstrap

from tt3d import resources
from tt3d.domain.errors import InputError
from tt3d.exports.theme import STREAMLIT_OPTIONS
from tt3d.jobs.worker import WorkerConfig, keeping_worker
from tt3d.web.server.desktop import announcing, is_serving, open_browser
from tt3d.web.server.guard import Guard
from tt3d.web.server.previews import LinkPreviews
from tt3d.web.server.routes import build_routes
from tt3d.web.server.site import PASSWORD_FILE, Site
from tt3d.web.server.visitor import use_site

SHUTDOWN_S = 2
"""A browser that has stopped reading a clip would otherwise keep the server up for ever."""
BROWSER_S = 5
"""For a browser to take the address before the process ends."""
MAX_MESSAGE_BYTES = 1 << 20
"""What a page sends is a few widgets' values."""

_SERVER_OPTIONS = {
    "global.developmentMode": False,
    "server.headless": True,
    "server.enableAgentApi": False,
    "server.fileWatcherType": "none",
    "server.maxUploadSize": 1,  # In megabytes. Videos come by our own route.
    "browser.gatherUsageStats": False,
}


def serve(site: Site, port: int, config: WorkerConfig, opens_browser: bool = False) -> None:
    """Until Ctrl-C or SIGTERM. If this library is served there already, it only says so.

    Through uvicorn itself, since `App.run` asks an outside service for this machine's address
    and cannot bound the shutdown.
    """
    if is_serving(site.root, site.host, port):
        print(f"TT3D is at {_address(site, port)}, where it was running already.", flush=True)
        if opens_browser:
            open_browser(_address(site, port)).join(BROWSER_S)
        return
    listener = _listen(site.host, port)
    port = listener.getsockname()[1]
    own = {"server.address": site.host, "server.port": port}
    bootstrap.load_config_options({**STREAMLIT_OPTIONS, **_SERVER_OPTIONS, **own})
    use_site(site)

    @asynccontextmanager
    async def lifespan(_: st.App) -> AsyncIterator[None]:
        with announcing(site.root, site.host, port), keeping_worker(config):
            print(_greeting(site, port), flush=True)
            if opens_browser:
                open_browser(_address(site, port))
            yield

    app = st.App(
        resources.APP,
        routes=build_routes(site),
        middleware=[Middleware(Guard, site=site), Middleware(LinkPreviews, site=site)],
        lifespan=lifespan,
    )
    settings = uvicorn.Config(
        app,
        log_level="warning",
        timeout_graceful_shutdown=SHUTDOWN_S,
        ws_max_size=MAX_MESSAGE_BYTES,
        ws_per_message_deflate=False,
    )
    # uvicorn raises the signal again once it has shut down, and the library has yet to be closed.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))
    uvicorn.Server(settings).run(sockets=[listener])


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error}. Choose another --port or --host."
        ) from error


def _address(site: Site, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(site.host, site.host)
    return f"http://{f'[{host}]' if ':' in host else host}:{port}"


def _greeting(site: Site, port: int) -> str:
    lines = [f"TT3D is at {_address(site, port)}", f"The library is in {site.root}"]
    if site.password:
        place = "TT3D_PASSWORD" if os.environ.get("TT3D_PASSWORD") else site.root / PASSWORD_FILE
        lines.append(f"Visitors can watch and download. The owner's password is in {place}")
    return "\n".join(lines)
