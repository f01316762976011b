"""Gives a shared link its title and picture. Chat apps read a page's HTML, and run no script."""

import math
from html import escape

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tt3d.domain.errors import TT3DError
from tt3d.exports import words
from tt3d.library.library import Library
from tt3d.library.queries.statistics import Selection
from tt3d.library.records import MatchRecord
from tt3d.web.server import urls
from tt3d.web.server.site import Site

_PAGES = ("/rally", "/match")
# With these the page could come back compressed, in part or not at all.
_DROPPED_HEADERS = (b"accept-encoding", b"if-none-match", b"if-modified-since", b"range")


def _number(request: Request, name: str) -> float | None:
    try:
        value = float(request.query_params.get(name, ""))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _of_rally(library: Library, record: MatchRecord, request: Request) -> dict[str, str]:
    rallies = library.statistics.rallies(Selection((record.id,)))
    at_s, number = _number(request, "t"), _number(request, "rally")
    if at_s is not None:
        number = library.rallies.at(record.id, at_s).number
    row = next(rallies[rallies.rally == number].itertuples(), None)
    if row is None:
        return {}
    facts = [words.count(row.strokes, "stroke")] if row.strokes else []
    if words.is_known(row.top_speed_km_h):
        facts.append(f"up to {words.figure(row.top_speed_km_h, 'km/h')}")
    if words.is_known(row.winner):
        facts.append(f"won by {row.winner}")
    return {
        "title": f"Rally {row.rally} · {record.title}",
        "description": f"In 3D: {', '.join(facts)}." if row.strokes else "A point of the match.",
        "image": urls.download_url(record.id, "preview.jpg", row.at_s),
    }


def preview_tags(library: Library, request: Request) -> dict[str, str]:
    """Open Graph's properties for the page that the request names."""
    at_s = _number(request, "t") if request.url.path == "/rally" else None
    record = library.matches.get(request.query_params.get("match", ""), at_s)
    tags = {
        "title": record.title,
        "description": f"{words.count(record.rally_count, 'rally')} in 3D.",
        "image": urls.thumbnail_url(record.id),
    }
    if request.url.path == "/rally":
        tags |= _of_rally(library, record, request)
    if record.is_simulated:
        tags["description"] += " Simulated."
    # Behind a proxy with TLS the request itself is plain HTTP.
    is_https = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
    tags["image"] = f"http{'s' * is_https}://{request.headers['host']}{tags['image']}"
    return tags | {"type": "website", "site_name": "TT3D"}


def _with_tags(page: bytes, tags: dict[str, str]) -> bytes:
    """They come first in the head: of two titles the first counts."""
    lines = [f'<meta property="og:{name}" content="{escape(text)}">' for name, text in tags.items()]
    lines += ['<meta name="twitter:card" content="summary_large_image">']
    head = f'<head><meta charset="utf-8"><title>{escape(tags["title"])}</title>{"".join(lines)}'
    return page.replace(b"<head>", head.encode(), 1)


class LinkPreviews:
    """Stands before Streamlit, whose page is the same for every address."""

    def __init__(self, app: ASGIApp, site: Site) -> None:
        self._app = app
        self._library = Library(site.root, is_writable=False)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] != "GET" or scope["path"] not in _PAGES:
            return await self._app(scope, receive, send)
        try:
            tags = await run_in_threadpool(preview_tags, self._library, Request(scope))
        except TT3DError:
            return await self._app(scope, receive, send)
        messages: list[Message] = []

        async def hold(message: Message) -> None:
            messages.append(message)

        kept = [header for header in scope["headers"] if header[0] not in _DROPPED_HEADERS]
        await self._app({**scope, "headers": kept}, receive, hold)
        start, *parts = messages
        page = _with_tags(b"".join(part.get("body", b"") for part in parts), tags)
        headers = MutableHeaders(scope=start)
        headers["content-length"] = str(len(page))
        for name in ("etag", "last-modified"):
            del headers[name]
        await send(start)
        await send({"type": "http.response.body", "body": page})
