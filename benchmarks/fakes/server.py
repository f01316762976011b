"""A server on loopback, and a visitor who opens its pages without a browser."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from email.message import Message
from functools import partial
from http.client import HTTPConnection
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread
from typing import TypeVar

from streamlit.proto.Alert_pb2 import Alert
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

PATIENCE_S = 300.0
_CHECKOUT = Path(__file__).resolve().parents[2]
_Value = TypeVar("_Value")


def wait_for(condition: Callable[[], _Value | None], every_s: float = 0.3) -> _Value:
    """The condition's first true value."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError("What was waited for did not happen.")
        time.sleep(every_s)
    return value


class _QuietFiles(SimpleHTTPRequestHandler):
    def log_message(self, *_: object) -> None:
        """Prints no line for each request."""


@contextmanager
def serving_folder(folder: Path) -> Iterator[str]:
    """The address of the plainest web host, which gives no ranges, on loopback."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_QuietFiles, directory=folder)) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@dataclass(frozen=True)
class Answer:
    status: int
    headers: Message
    body: bytes


class Server:
    """Started at once, with the scripted analysis."""

    def __init__(self, root: Path, environment: Mapping[str, str] | None = None) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-m", "benchmarks.fakes.analysis", str(root)],
            cwd=_CHECKOUT,
            env=os.environ | dict(environment or {}),
            stdout=subprocess.PIPE,
            text=True,
        )
        assert self.process.stdout
        greeting = re.search(r"http://(\S+)", self.process.stdout.readline())
        if greeting is None:
            self.stop()
            raise RuntimeError("The server did not start.")
        self.host = greeting[1]

    def stop(self) -> None:
        self.process.terminate()
        self.process.communicate()

    def ask(
        self, path: str, body: bytes | None = None, headers: Mapping[str, str] | None = None
    ) -> Answer:
        """A GET, or with a body a POST. Follows no redirect."""
        connection = HTTPConnection(self.host, timeout=PATIENCE_S)
        try:
            connection.request("GET" if body is None else "POST", path, body, dict(headers or {}))
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read())
        finally:
            connection.close()

    def upload(self, video: Path, headers: Mapping[str, str] | None = None) -> str:
        """The match's id."""
        answer = self.ask(f"/api/upload?name={video.name}", video.read_bytes(), headers)
        return json.loads(answer.body)["match"]

    def open_page(self, page: str, query: str, headers: Mapping[str, str] | None = None) -> int:
        """Runs a page as a new tab does, and counts its elements. Raises if it shows an error."""
        request = BackMsg()
        request.rerun_script.page_name, request.rerun_script.query_string = page, query
        address, elements = f"ws://{self.host}/_stcore/stream", 0
        with connect(
            address, additional_headers=headers, max_size=None, proxy=None, open_timeout=PATIENCE_S
        ) as socket:
            socket.send(request.SerializeToString())
            while True:
                data = socket.recv(PATIENCE_S)
                assert isinstance(data, bytes)
                message = ForwardMsg.FromString(data)
                element = message.delta.new_element
                if element.HasField("exception") or element.alert.format == Alert.ERROR:
                    raise RuntimeError(f"/{page}?{query} shows an error: {element}")
                if message.HasField("page_not_found"):
                    raise RuntimeError(f"There is no page /{page}")
                elements += message.HasField("delta")
                is_rerun = message.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN
                if message.HasField("script_finished") and not is_rerun:
                    return elements


@contextmanager
def serving(root: Path, environment: Mapping[str, str] | None = None) -> Iterator[Server]:
    server = Server(root, environment)
    try:
        yield server
    finally:
        server.stop()
