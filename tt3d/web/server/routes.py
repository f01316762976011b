"""Everything under /api/. A request names a match and a time, never a file."""

import math
import mimetypes
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from urllib.parse import quote

from starlette.requests import Request
from starlette.responses import (
    FileResponse,
    JSONResponse,
    PlainTextResponse,
    Response,
    StreamingResponse,
)
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from tt3d import resources
from tt3d.domain.errors import LimitError, TT3DError
from tt3d.exports.answers import usual_answers
from tt3d.exports.downloads import Export, clip_of, export_match, export_rally
from tt3d.exports.swings import read_swing
from tt3d.library.library import Library
from tt3d.library.queries.statistics import Selection
from tt3d.library.records import NotFoundError
from tt3d.web.filters import chosen_rallies, read_choices
from tt3d.web.server import urls
from tt3d.web.server.film_queue import finished_film
from tt3d.web.server.login import Login
from tt3d.web.server.review_routes import review_routes
from tt3d.web.server.site import Site
from tt3d.web.server.upload import upload

_REVALIDATE = {"Cache-Control": "no-cache"}
_ADMITTED, _WORKING = threading.BoundedSemaphore(12), threading.BoundedSemaphore(2)
_MEDIA_TYPES = {
    "glb": "model/gltf-binary",
    "parquet": "application/vnd.apache.parquet",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def build_routes(site: Site) -> list[BaseRoute]:
    """Returns the routes in the order in which they are tried."""
    login, library = Login(site), Library(site.root, is_writable=False)

    def answering(request: Request, answer: Callable[..., Response]) -> Response:
        try:
            return answer(library, **request.path_params)
        except TT3DError as error:
            status = 404 if isinstance(error, NotFoundError) else 503
            return PlainTextResponse(str(error), status)

    def reading(path: str, answer: Callable[..., Response]) -> Route:
        return Route(path, partial(answering, answer=answer))

    def web_site(request: Request) -> Response:
        """It re-encodes every clip, which a visitor may not ask of the owner's machine."""
        if not site.is_owner(request.cookies):
            return PlainTextResponse("Only the owner can export a web site.", 403)
        return answering(request, partial(_web_site, asked=request.query_params))

    return [
        Route(urls.LOGIN_URL, login.sign_in, methods=["GET", "POST"]),
        Route(urls.LOGOUT_URL, login.sign_out, methods=["GET", "POST"]),
        Route(urls.UPLOAD_URL, partial(upload, site), methods=["POST", "PUT"]),
        Route(urls.PLOTLY_URL, _plotly),
        Mount(f"{urls.ASSETS_URL}/web", _Assets(directory=resources.ASSETS / "web")),
        *review_routes(site),
        reading(urls.MATCH_URL + "/thumbnail.jpg", _thumbnail),
        reading(urls.MATCH_URL + "/films/{key}.mp4", _film),
        Route(urls.MATCH_URL + "/site.zip", web_site),
        reading(urls.MATCH_URL + "/{kind}", _match_download),
        reading(urls.RALLY_URL + "/play.mp4", _clip),
        reading(urls.RALLY_URL + "/answers.json", _answers),
        reading(urls.RALLY_URL + "/swing.json", _swing),
        reading(urls.RALLY_URL + "/still.jpg", _still),
        reading(urls.RALLY_URL + "/thumbnail.jpg", _rally_thumbnail),
        reading(urls.RALLY_URL + "/preview.jpg", _preview),
        reading(urls.RALLY_URL + "/{kind}", _rally_download),
        # Streamlit would answer any other path with the app's page and a 200.
        Route("/api/{rest:path}", lambda _: PlainTextResponse("There is nothing here.", 404)),
    ]


class _Assets(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_REVALIDATE)
        if path.endswith(".js"):  # Some systems map it to a type that modules are refused under.
            response.headers["Content-Type"] = "text/javascript; charset=utf-8"
        return response


def _plotly(_: Request) -> Response:
    path = resources.plotly_script()
    return FileResponse(
        path, headers={"Cache-Control": "max-age=86400"}, media_type="text/javascript"
    )


def _thumbnail(library: Library, match_id: str) -> Response:
    path = library.store.folders.thumbnail(library.store.match(match_id)["id"])
    if not path.is_file():
        raise NotFoundError("This match has no picture.")
    return FileResponse(path, headers=_REVALIDATE, media_type="image/jpeg")


def _clip(library: Library, match_id: str, at_s: str) -> Response:
    path = clip_of(library.rallies.at(match_id, _time_s(at_s)))
    return FileResponse(path, headers=_REVALIDATE, media_type="video/mp4")


@contextmanager
def _taking_turns() -> Iterator[None]:
    """For answers that decode or compute. Many would fill the memory, and their waiting the
    threads that serve everything else.
    """
    if not _ADMITTED.acquire(blocking=False):
        raise LimitError("The server is busy. Try again in a moment.")
    try:
        with _WORKING:
            yield
    finally:
        _ADMITTED.release()


def _answers(library: Library, match_id: str, at_s: str) -> Response:
    stored = library.rallies.at(match_id, _time_s(at_s))
    with _taking_turns():
        answers = usual_answers(library, library.matches.get(stored.match_id), stored)
    return JSONResponse(answers, headers=_REVALIDATE)


def _swing(library: Library, match_id: str, at_s: str) -> Response:
    with _taking_turns():
        return JSONResponse(read_swing(library, match_id, _time_s(at_s)), headers=_REVALIDATE)


def _still(library: Library, match_id: str, at_s: str) -> Response:
    from tt3d.exports.stills import still_jpeg  # OpenCV and PyAV are slow to import.

    with _taking_turns():
        picture = still_jpeg(library.rallies.at(match_id, _time_s(at_s)), _time_s(at_s))
    return Response(picture, headers=_REVALIDATE, media_type="image/jpeg")


def _rally_thumbnail(library: Library, match_id: str, at_s: str) -> Response:
    from tt3d.exports.stills import thumbnail_jpeg

    with _taking_turns():
        picture = thumbnail_jpeg(library.rallies.at(match_id, _time_s(at_s)))
    return Response(picture, headers={"Cache-Control": "max-age=3600"}, media_type="image/jpeg")


def _preview(library: Library, match_id: str, at_s: str) -> Response:
    from tt3d.exports.stills import preview_jpeg

    with _taking_turns():
        picture = preview_jpeg(library, match_id, _time_s(at_s))
    return Response(picture, headers=_REVALIDATE, media_type="image/jpeg")


def _film(library: Library, match_id: str, key: str) -> Response:
    path = finished_film(library.store.folders.root, match_id, key)
    if path is None:
        raise NotFoundError("This film is no longer kept. Make it again on the match's page.")
    return FileResponse(path, media_type="video/mp4")


def _match_download(library: Library, match_id: str, kind: str) -> Response:
    return _attachment(export_match(library, match_id, kind))


def _web_site(library: Library, match_id: str, asked: Mapping[str, str]) -> Response:
    from tt3d.web.static_site import StaticSite, zip_site

    record = library.matches.get(match_id)
    rallies = library.statistics.rallies(Selection((record.id,)))
    chosen = chosen_rallies(library, record, rallies, read_choices(record, asked))
    if chosen.empty:
        raise NotFoundError("No rally fits these filters.")
    files = StaticSite(library, record, chosen, asked.get("video") != "0").files()
    return _attachment(zip_site(files, record.title))


def _rally_download(library: Library, match_id: str, at_s: str, kind: str) -> Response:
    return _attachment(export_rally(library, match_id, _time_s(at_s), kind))


def _time_s(text: str) -> float:
    try:
        t_s = float(text)
    except ValueError:
        t_s = math.nan
    if not math.isfinite(t_s):
        raise NotFoundError("A rally is named by a time in seconds.")
    return t_s


def _attachment(export: Export) -> Response:
    plain = export.name.encode("ascii", "ignore").decode().lstrip("-")
    names = f"filename=\"{plain}\"; filename*=UTF-8''{quote(export.name)}"
    media_type = _MEDIA_TYPES.get(plain.rpartition(".")[2]) or mimetypes.guess_type(plain)[0]
    headers = {"Content-Disposition": f"attachment; {names}", **_REVALIDATE}
    return StreamingResponse(export.chunks, headers=headers, media_type=media_type)
