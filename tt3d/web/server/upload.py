"""Takes a video, or its parts one after another, as a request's body, straight to the disk.

Streamlit's uploader would hold it in memory.
"""

import math
import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import QueryParams
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response

from tt3d.domain.errors import InputError, LimitError, TT3DError
from tt3d.domain.options import Options
from tt3d.library.annotations.corrections import one_line
from tt3d.library.library import Library
from tt3d.library.queue.claims import Claim
from tt3d.library.queue.jobs import check_options
from tt3d.library.storage.folders import DiskFullError, new_id, storage_error
from tt3d.sources.limits import Limits
from tt3d.sources.source import joined_key, parse_source, recording_order
from tt3d.web.server.site import Site

_STATUS = {LimitError: 413, DiskFullError: 507}


async def upload(site: Site, request: Request) -> Response:
    """Add the video to the queue, and answer {"match": id} or {"error": message}."""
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
    promised_bytes = int(request.headers.get("content-length", 0))
    parts = _parts(request.query_params, promised_bytes)
    limits.check_size(promised_bytes)
    await run_in_threadpool(library.jobs.check_room)
    copies = 2 if len(parts) > 1 else 1
    if copies * promised_bytes > shutil.disk_usage(library.store.folders.root).free:
        raise DiskFullError("The disk has no room for this video. Delete a match first.")

    claim = Claim(library.store.folders, new_id())
    claim.take()
    try:
        files = [(claim.scratch / _file_name(n, name), name) for n, (name, _) in enumerate(parts)]
        await _receive(request, [path for path, _ in files], [size for _, size in parts], limits)
        if request.query_params.get("order") != "given":
            files = [files[n] for n in recording_order([name for _, name in files])]
        return await run_in_threadpool(_submit, library, files, options, limits)
    finally:
        claim.release()


def _file_name(number: int, name: str) -> str:
    """The user's name for a file is only ever text. Video editors need its extension."""
    extension = re.search(r"\.[a-z0-9]{1,5}$", name.lower())
    return f"upload{number or ''}{extension[0] if extension else ''}"


def _parts(query: QueryParams, promised_bytes: int) -> list[tuple[str, float]]:
    """The name and the size of each file in the body."""
    names = [one_line(PureWindowsPath(name).name) or "video" for name in query.getlist("name")]
    if not (sizes := query.getlist("size")):
        return [(names[-1] if names else "video", math.inf)]
    is_whole = all(re.fullmatch("[0-9]{1,18}", size) for size in sizes)
    if not is_whole or len(names) != len(sizes) or sum(map(int, sizes)) != promised_bytes:
        raise InputError(
            "Each part needs a name and a size, and the sizes must add up to the body."
        )
    return list(zip(names, map(int, sizes), strict=True))


async def _receive(request: Request, paths: list[Path], sizes: list[float], limits: Limits) -> None:
    chunks, rest = request.stream(), b""
    for path, size in zip(paths, sizes, strict=True):
        with path.open("wb") as file:
            while file.tell() < size and (rest := rest or await anext(chunks, b"")):
                count = int(min(len(rest), size - file.tell()))
                limits.check_size(file.tell() + count)
                await run_in_threadpool(file.write, rest[:count])
                rest = rest[count:]
            file.flush()
            await run_in_threadpool(os.fsync, file.fileno())


def _submit(
    library: Library, files: list[tuple[Path, str]], options: Options, limits: Limits
) -> str:
    """The id of the match that the files make together."""
    (path, name), key = files[0], None
    if len(files) > 1:
        from tt3d.sources.joining import join

        path = path.with_name("joined.mp4")
        join(files, path, lambda _: None)
        key = joined_key(parse_source(str(part)).key for part, _ in files)
    _check_video(path, name, limits)
    return library.jobs.submit_upload(path, name, options, key).match_id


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
            time_scale=float(query["time_scale"]) if query.get("time_scale") else None,
        )
    except ValueError:
        raise InputError(
            "The start and the end are seconds, and the time scale a number."
        ) from None
    check_options(options)
    return options
