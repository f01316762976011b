"""Gets a job its video: a file in place, a download, joined parts, or the rendered demo."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from tt3d.domain.errors import LimitError, SourceError
from tt3d.jobs.progress import Meter
from tt3d.jobs.tasks import Stopped
from tt3d.library.queue.claims import Claim, Status
from tt3d.library.records import MatchRecord
from tt3d.library.storage.database import Row
from tt3d.library.storage.folders import remove, replacing
from tt3d.library.storage.store import Store, stretch_folder, video_of
from tt3d.sources.limits import Limits
from tt3d.sources.source import (
    FIRST_PART_ONLY,
    Fetched,
    describe_download,
    fetch,
    joined_key,
    parse_source,
    parse_url,
)


def obtain(
    store: Store,
    record: MatchRecord,
    claim: Claim,
    *,
    allow_private: bool,
    is_personal: bool,
    limits: Limits,
    cookies: Path | None,
) -> Fetched:
    """Raises `Stopped` if the job is cancelled meanwhile."""
    entry = store.video(store.match(record.id)["video_id"])
    folder, path = store.folders.video(entry["id"]), video_of(store, record.id)
    if entry["kind"] == "file":
        return Fetched(_unchanged_file(entry), entry["title"])
    if entry["kind"] == "url":
        report = _reporter(claim, "Downloading")
        get = partial(
            fetch,
            parse_url(entry["location"]),
            allow_private=allow_private,
            is_personal=is_personal,
            limits=limits,
            cookies=cookies,
            progress=report,
        )
        # Two stretches of one video are two jobs, and may share the download.
        with claim.waiting_for(entry["id"], lambda: report(0.0)):
            return _downloaded(store, record, entry, get)
    if path:
        return Fetched(path, entry["title"])
    if entry["parts"]:
        report = _reporter(claim, "Joining the parts")
        with claim.waiting_for(entry["id"], lambda: report(0.0)):
            return Fetched(_joined(store, entry, limits, report), entry["title"])
    if entry["kind"] == "demo":
        claim.report(Status("Rendering the simulated match"))
        return Fetched(_render_demo(folder / "demo.mp4"), entry["title"])
    raise SourceError("The video of this match is no longer there. Add it again.")


def _reporter(claim: Claim, stage: str) -> Callable[[float], None]:
    whole = {"start_s": 0.0, "end_s": 1.0, "resume_s": 0.0}
    meter = Meter([whole], claim.report)

    def report(share: float) -> None:
        if claim.is_asked_to_stop:
            raise Stopped
        meter.advance(whole, share, stage)

    return report


def _downloaded(
    store: Store, record: MatchRecord, entry: Row, get: Callable[..., Fetched]
) -> Fetched:
    folder = store.folders.video(entry["id"])
    is_first_part = folder / "first-part"
    if path := video_of(store, record.id):
        fetched = describe_download(path, entry["title"])
        if fetched.warnings and record.job.is_rerun and fetched.whole_s is None:
            fetched = _better_copy(fetched, get)
        noted = (FIRST_PART_ONLY,) if is_first_part.exists() else ()
        return replace(fetched, warnings=(*noted, *fetched.warnings))
    fetched = get(folder, stretch=(record.options.start_s, record.options.end_s))
    if FIRST_PART_ONLY in fetched.warnings:
        is_first_part.touch()
    if fetched.whole_s is None:
        return fetched
    own = stretch_folder(store, record.id)
    own.mkdir(parents=True, exist_ok=True)
    return replace(fetched, path=fetched.path.replace(own / fetched.path.name))


def _better_copy(poor: Fetched, get: Callable[..., Fetched]) -> Fetched:
    """A new analysis asks the site again. The poor copy stays unless a good one arrives."""
    folder = poor.path.parent / "again"
    try:
        with suppress(SourceError, LimitError):
            if not describe_download((path := get(folder).path), poor.title).warnings:
                return Fetched(path.replace(poor.path), poor.title)
        return poor
    finally:
        remove(folder)


def _unchanged_file(entry: Row) -> Path:
    path = Path(entry["location"])
    if not path.is_file() or parse_source(str(path)).key != entry["key"]:
        raise SourceError(f"{path.name} has been moved or changed. Add it again.")
    return path


def _joined(store: Store, entry: Row, limits: Limits, report: Callable[[float], None]) -> Path:
    from tt3d.sources.joining import join

    folder = store.folders.video(entry["id"])
    path, parts = folder / "joined.mp4", [Path(part) for part in entry["parts"]]
    if not path.exists():
        report(0.0)
        keys = (parse_source(str(part)).key if part.is_file() else "" for part in parts)
        if joined_key(keys) != entry["key"]:
            raise SourceError("A part of this recording has been moved or changed. Add it again.")
        limits.check_size(sum(part.stat().st_size for part in parts))
        folder.mkdir(parents=True, exist_ok=True)
        join([(part, part.name) for part in parts], path, report)
    return path


def _render_demo(path: Path) -> Path:
    from tt3d.simulation.demo import write_demo

    if not path.exists():
        with replacing(path) as draft:
            write_demo(draft)
    return path
