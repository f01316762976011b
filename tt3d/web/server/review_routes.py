"""The routes of the review page: its state, its corrections, the players' pictures, and the whole
video in short pieces. All are the owner's alone.
"""

import asyncio
import json
import math
from collections.abc import Awaitable, Callable
from contextlib import closing
from dataclasses import astuple
from itertools import takewhile
from pathlib import Path

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from tt3d.domain.errors import InputError, TT3DError
from tt3d.exports.films.cache import FilmCache
from tt3d.library.library import Library
from tt3d.library.queue.claims import Claim
from tt3d.library.records import MatchRecord, NotFoundError
from tt3d.library.storage.folders import id_of, new_id, storage_error
from tt3d.library.storage.store import video_of
from tt3d.web.server import urls
from tt3d.web.server.site import Site

PIECES_BYTES = 256 << 20
"""Of the whole library: about a quarter of an hour of video."""
# Wide enough to see the ball, and small enough to encode many times faster than it plays.
_PIECE_SIDE_PX = 960
# Room for the answers to every point of a match at once.
_MOST_BODY_BYTES = 1 << 16
_PRIVATE = {"Cache-Control": "private, no-cache"}


def review_routes(site: Site) -> list[Route]:
    """Returns the routes, which refuse everybody but the owner."""
    library = Library(site.root)
    pieces = _Pieces(library)
    # The waiting requests hold no thread, and only one picture is decoded at a time.
    one_portrait = asyncio.Lock()

    def owners(path: str, answer: Callable[[Request], Awaitable[Response]], *methods: str) -> Route:
        async def endpoint(request: Request) -> Response:
            if not site.is_owner(request.cookies):
                return PlainTextResponse("Only the owner can review a match. Sign in first.", 403)
            try:
                return await answer(request)
            except TT3DError as error:
                statuses = {NotFoundError: 404, InputError: 400}
                return PlainTextResponse(str(error), statuses.get(type(error), 503))

        return Route(urls.REVIEW_URL + path, endpoint, methods=methods)

    async def state(request: Request) -> Response:
        actions = await _read_actions(request) if request.method == "POST" else []
        answer = await run_in_threadpool(_apply, library, request.path_params["match_id"], actions)
        return JSONResponse(answer, headers=_PRIVATE)

    async def portrait(request: Request) -> Response:
        async with one_portrait:
            picture = await run_in_threadpool(_portrait, library, **request.path_params)
        return Response(picture, headers=_PRIVATE, media_type="image/jpeg")

    return [
        owners("/state.json", state, "GET", "POST"),
        owners("/players/{at_s:float}/{end}.jpg", portrait, "GET"),
        owners("/pieces/{number:int}.mp4", pieces.answer, "GET"),
    ]


async def _read_actions(request: Request) -> list[object]:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _MOST_BODY_BYTES:
            raise InputError("These are too many corrections at once.")
    try:
        actions = json.loads(body, parse_int=_finite, parse_float=_finite, parse_constant=_finite)
    except (ValueError, RecursionError):
        actions = None
    if not isinstance(actions, list):
        raise InputError("Corrections are sent as a list in JSON.")
    return actions


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def _apply(library: Library, match_id: str, actions: list[object]) -> dict[str, object]:
    """One that is refused does not keep the later ones from being made."""
    from tt3d.web.review import correct, review_state  # pandas is slow to import.

    refusals: list[str | None] = []
    for action in actions:
        try:
            correct(library, match_id, action)
            refusals.append(None)
        except TT3DError as error:
            refusals.append(str(error))
    return {"state": review_state(library, match_id), "refusals": refusals}


def _portrait(library: Library, match_id: str, at_s: float, end: str) -> bytes:
    from tt3d.exports.portraits import portrait_jpeg  # OpenCV and PyAV are slow to import.

    if end not in ("-1", "1"):
        raise NotFoundError("An end of the table is -1 or 1.")
    return portrait_jpeg(library, match_id, at_s, int(end))


class _Pieces:
    """Encodes the pieces of a video as they are asked for, one at a time, and keeps the latest."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self._cache = FilmCache(library.store.folders, "piece", PIECES_BYTES)
        self._one_at_a_time = asyncio.Lock()

    async def answer(self, request: Request) -> Response:
        number = request.path_params["number"]
        record = await run_in_threadpool(self._library.matches.get, request.path_params["match_id"])
        key = id_of(number, astuple(record.correction))
        if not (path := self._cache.find(record.job.match_id, key)):
            async with self._one_at_a_time:
                # Somebody who skips through the video leaves most requests before their turn.
                if await request.is_disconnected():
                    return Response(status_code=204)
                path = await run_in_threadpool(self._encode, record, number, key)
        # Each use changes the file's time, from which the tag would otherwise be made.
        return FileResponse(path, headers=_PRIVATE | {"ETag": f'"{key}"'}, media_type="video/mp4")

    def _encode(self, record: MatchRecord, number: int, key: str) -> Path:
        from tt3d.video.clips import ClipWriter
        from tt3d.video.decoding import Video
        from tt3d.web.review import PIECE_S

        store, match_id = self._library.store, record.job.match_id
        if path := self._cache.find(match_id, key):
            return path
        source = video_of(store, match_id)
        if (
            source is None
            or number >= ((record.duration_s or 0) - record.options.start_s) / PIECE_S
        ):
            raise NotFoundError("This part of the video is not there.")
        start_s = record.options.start_s + number * PIECE_S
        video, claim = (
            Video(source, _PIECE_SIDE_PX, record.correction),
            Claim(store.folders, new_id()),
        )
        try:
            claim.take()
            draft, end_s = claim.scratch / "piece.mp4", start_s + PIECE_S
            # The stream leaves out most frames of high-rate video, which bounds the encoder's work.
            with (
                closing(video.stream(start_s)) as frames,
                ClipWriter(video, start_s, end_s, draft) as writer,
            ):
                for frame in takewhile(lambda frame: frame.t_s < end_s, frames):
                    writer.add(frame)
            store.folders.match(match_id).mkdir(parents=True, exist_ok=True)
            return self._cache.keep(match_id, key, draft)
        except OSError as error:
            raise storage_error(error) from error
        finally:
            claim.release()
