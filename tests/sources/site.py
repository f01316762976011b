"""A small video site on loopback: files with ranges, redirects, errors and dropped connections.

It also serves as a proxy, which answers for any site with its own files.
"""

import mimetypes
import re
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

# Both are this machine. The guard's tests call the first one public.
OUTSIDE, INSIDE = "127.0.0.1", "127.0.0.2"


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site, name = self.server, unquote(urlsplit(self.path).path).lstrip("/")
        site.requests.append((name, self.headers.get("Range")))
        site.targets.append(self.path)
        path = site.folder / name
        if status := site.fault(name, self.headers.get("Range")):
            self._reply(status)
        elif name in site.redirects:
            self._reply(302, {"Location": site.redirects[name]})
        elif name in site.statuses and "pass=1" not in self.headers.get("Cookie", ""):
            self._reply(site.statuses[name])
        elif not path.is_file():
            self._reply(404)
        else:
            self._send(path)

    def do_CONNECT(self):
        self.server.targets.append(self.path)
        self._reply(502)

    def _send(self, path):
        content = path.read_bytes()
        kind = "video/mp2t" if path.suffix == ".ts" else mimetypes.guess_type(path)[0]
        headers = {"Content-Type": kind or "application/octet-stream"}
        asked = self.server.has_ranges and re.match(
            r"bytes=(\d+)-(\d*)", self.headers["Range"] or ""
        )
        if asked:
            first, size = int(asked[1]), len(content)
            content = content[first : int(asked[2] or size) + 1]
            headers["Content-Range"] = f"bytes {first}-{first + len(content) - 1}/{size}"
            self.server.range_bytes += len(content)
        self._reply(206 if asked else 200, headers, len(content))
        with suppress(ConnectionError):
            self.wfile.write(content[: self.server.hang_up_after])

    def _reply(self, status, headers=None, length=0):
        self.send_response(status)
        for name, value in {**(headers or {}), "Content-Length": length}.items():
            self.send_header(name, str(value))
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def serve(folder, address="127.0.0.1", port=0):
    with ThreadingHTTPServer((address, port), _Handler) as site:
        site.folder, site.url = folder, f"http://{address}:{site.server_port}"
        site.requests, site.redirects, site.statuses, site.hang_up_after = [], {}, {}, None
        site.has_ranges, site.range_bytes = True, 0
        site.targets, site.fault = [], lambda name, asked_range: None
        threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield site
        finally:
            site.shutdown()
