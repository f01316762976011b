"""Takes a video as a request's body, straight to the disk, as Streamlit's uploader cannot."""

import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath

from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response

from tt3d.domain.errors import InputError, LimitError, TT3DError
from tt3d.domain.options import Options
from tt3d.library.claims import Claim
from tt3d.library.corrections import one_line
from tt3d.library.folders import DiskFullError, new_id, storage_error
from tt3d.library.jobs import check_options
from tt3d.library.library import Library
from tt3d.sources.limits import Limits
from tt3d.web.server.site import Site

_STATUS = {LimitError: 413, DiskFullError: 507}


async def upload(site: Site, request: Request) -> Response:
    """Answers {"match": id}, or {"error": message}."""
    if not site.is_owner(request.cookies):
        return JSONResponse({"error": "Only the owner can add a video. Sign in first."}, 403)
    try:
        return JSONResponse({"match": await _accept(site.library(request.cookies), request)})
    except ClientDisconnect:
        error: TT3DError = InputError("The upload was cut short.")
    except OSError as failure:
        error = storage_error(failure)
    except TT3DError as failure:
        error = failure
    return JSONResponse({"error": str(error)}, _STATUS.get(type(error), 400))


async def _accept(library: Library, request: Request) -> str:
    options, limits = _options(request.query_params), Limits.from_environment()
    name = one_line(PureWindowsPath(request.query_params.get("name", "")).name) or "video"
    promised_bytes = int(request.headers.get("content-length", 0))
    limits.check_size(promised_bytes)
    await run_in_threadpool(library.jobs.check_room)
    if promised_bytes > shutil.disk_usage(library.store.folders.root).free:
        raise DiskFullError("The disk has no room for this video. Delete a match first.")

    claim = Claim(library.store.folders, new_id())
    claim.take()
    try:
        # The user's name for the file is only ever text; the extension helps a decoder's guess.
        extension = re.search(r"\.[a-z0-9]{1,5}$", name.lower())
        path = claim.scratch / f"upload{extension[0] if extension else ''}"
        await _receive(request, path, limits)
        await run_in_threadpool(_check_video, path, name, limits)
        return (await run_in_threadpool(library.jobs.submit_upload, path, name, options)).match_id
    finally:
        claim.release()


async def _receive(request: Request, path: Path, limits: Limits) -> None:
    with path.open("wb") as file:
        async for chunk in request.stream():
            limits.check_size(file.tell() + len(chunk))
            await run_in_threadpool(file.write, chunk)
        file.flush()
        await run_in_threadpool(os.fsync, file.fileno())


def _check_video(path: Path, name: str, limits: Limits) -> None:
    from tt3d.video.decoding import Video

    try:
        limits.check(Video(path))
    except TT3DError as error:
        raise type(error)(str(error).replace(path.name, name)) from error


def _options(query: Mapping[str, str]) -> Options:
    try:
        options = Options(
            sport=query.get("sport") or Options.sport,
            start_s=float(query.get("start_s") or 0),
            end_s=float(query["end_s"]) if query.get("end_s") else None,
            players=query.get("players") != "0",
        )
    except ValueError:
        raise InputError("The start and the end are numbers of seconds.") from None
    check_options(options)
    return options
