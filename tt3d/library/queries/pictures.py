"""The pictures behind a match: its shots with their cameras, any frame, and a thumbnail."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tt3d.domain.camera import (
    CENTRED,
    NO_CORRECTION,
    Camera,
    MarkedCorners,
    PictureCorrection,
    Shot,
)
from tt3d.domain.errors import InputError, SourceError
from tt3d.domain.sport import CORNERS, FEWEST_MARKS
from tt3d.files.result_file import field_values
from tt3d.library.records import ShotRecord
from tt3d.library.storage.database import Row
from tt3d.library.storage.folders import replacing
from tt3d.library.storage.rally_rows import read_gaps
from tt3d.library.storage.store import Store, content_key, correction_of, file_columns, video_of
from tt3d.pipeline.diagnosis.explanation import lost_play
from tt3d.pipeline.diagnosis.gaps import Gap

if TYPE_CHECKING:
    from tt3d.domain.frame import Frame
    from tt3d.video.decoding import Video

THUMBNAIL_SIDE_PX = 640
_NO_VIDEO = "The video of this match is no longer there. Add it again."


def write_thumbnail(
    video: Path, t_s: float, path: Path, correction: PictureCorrection = NO_CORRECTION
) -> None:
    """Writes one frame as a JPEG."""
    import cv2

    from tt3d.video.decoding import Video

    frame = Video(video, max_side=THUMBNAIL_SIDE_PX, correction=correction).frame_at(t_s)
    with replacing(path) as draft:
        draft.write_bytes(cv2.imencode(".jpg", frame.for_display().bgr)[1].tobytes())


def shot_columns(shot: Shot) -> Row:
    """Returns a shot's row. Only its middle camera is kept, since its rallies have their own."""
    row = {
        "start_s": shot.start_s,
        "end_s": shot.end_s,
        "t_s": (shot.start_s + shot.end_s) / 2,
        "confidence": shot.confidence,
        "is_moving": shot.is_moving,
    }
    if shot.cameras is None:
        return row
    middle = len(shot.cameras) // 2
    return row | {
        "t_s": shot.cameras.t_s[middle],
        "camera": field_values(shot.cameras[middle], "principal_offset_px"),
        "principal_offset_px": shot.cameras.principal_offset_px,
    }


class Footage:
    """A match's video file, the table that was found in it, and the marks of one that was not."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def shots(self, match_id: str) -> list[ShotRecord]:
        """Returns the shots of a match in order, from a running analysis if that has any.

        A shot that outlasts a span comes in several parts, which overlap a little.
        """
        match = self._store.match(match_id)
        is_running = self._store.job(match["latest_job_id"])["state"] == "running"
        newest = self._shots(match["latest_job_id"]) if is_running else []
        shots, part = newest or self._shots(match["shown_job_id"]), self._store.part(match_id)
        return [shot for shot in shots if _overlaps(part, shot.start_s, shot.end_s)] or shots

    def first_table(self, match_id: str) -> ShotRecord | None:
        """Returns the earliest shot with a camera that the latest analysis has found so far."""
        job_id = self._store.match(match_id)["latest_job_id"]
        return next(iter(self._shots(job_id, "camera IS NOT NULL", "LIMIT 1")), None)

    def _shots(self, job_id: str, where: str = "true", limit: str = "") -> list[ShotRecord]:
        sql = f"""SELECT * EXCLUDE (job_id) FROM shots WHERE job_id = ? AND {where}
            ORDER BY start_s {limit}"""
        return [_shot(**row) for row in self._store.database.rows(sql, job_id)]

    def lost_play(self, match_id: str) -> list[Gap]:
        """Return the stretches in which the ball went over the net, and that hold no point."""
        database = self._store.database
        with database.reading():
            job_id = self._store.match(match_id)["shown_job_id"]
            rows = database.rows("SELECT start_s, end_s FROM points WHERE job_id = ?", job_id)
            part = self._store.part(match_id)
            gaps = [g for g in read_gaps(database, job_id) if _overlaps(part, g.start_s, g.end_s)]
        return lost_play(gaps, [(row["start_s"], row["end_s"]) for row in rows])

    def frame(self, match_id: str, t_s: float) -> "Frame":
        """Return one frame at the size that the cameras refer to."""
        return self.video(match_id).frame_at(t_s)

    def video(self, match_id: str) -> "Video":
        """Open the match's video as its analysis saw it. Raises `SourceError` if it is gone."""
        from tt3d.video.decoding import Video

        path = video_of(self._store, match_id)
        if path is None:
            raise SourceError(self.why_missing(match_id) or _NO_VIDEO)
        job = self._store.job(self._store.match(match_id)["shown_job_id"])
        return Video(path, correction=correction_of(job))

    def why_missing(self, match_id: str) -> str | None:
        """Says what happened to the user's own video file, unless it is as it was analysed."""
        video = self._store.video(self._store.match(match_id)["video_id"])
        if not (video["content_key"] and video["path"]) or self._store.video_path(video):
            return None
        path = self._store.folders.root / video["path"]
        if path.is_file():
            return f"{path.name} has been replaced by another video, so it is not used."
        return f"{path.name} has been moved or deleted."

    def locate(self, match_id: str, path: Path) -> None:
        """Points a match to the new place of its video file, or to a folder that holds it.

        The file may have any name. Raises `InputError` unless its content is that of the original.
        """
        self._store.check_writable()
        video = self._store.video(self._store.match(match_id)["video_id"])
        # Outside the transaction, since reading a large file takes a while.
        found = _file_with(video["content_key"], video["size_bytes"], path)
        if found is None:
            raise InputError("The video that was analysed is not there. Check the path.")
        place = {"id": video["id"], **file_columns(found, video["content_key"])}
        with self._store.writing():
            location = {"location": str(found)} if video["kind"] == "file" else {}
            self._store.database.update("videos", [place | location])

    def mark_corners(self, match_id: str, marked: MarkedCorners) -> None:
        """Keeps marks for the next analysis, in place of earlier ones on the same frame."""
        count = len(marked.corners)
        if count < FEWEST_MARKS or count != len(marked.landmarks or CORNERS):
            raise InputError("Mark all four corners, or any four named landmarks.")
        with self._store.writing():
            match_id = self._store.match(match_id)["id"]
            sql = "DELETE FROM marked_corners WHERE match_id = ? AND t_s = ?"
            self._store.database.execute(sql, match_id, marked.t_s)
            row = {"match_id": match_id, "t_s": marked.t_s, "corners": marked.corners}
            row["landmarks"] = marked.landmarks or None
            self._store.database.insert("marked_corners", [row])

    def clear_corners(self, match_id: str) -> None:
        """Forgets all marks, so that the next analysis finds the table by itself."""
        with self._store.writing():
            match_id = self._store.match(match_id)["id"]
            self._store.database.execute("DELETE FROM marked_corners WHERE match_id = ?", match_id)


def _overlaps(part: Row, start_s: float, end_s: float) -> bool:
    return end_s > part["start_s"] and (part["is_last"] or start_s < part["end_s"])


def _file_with(key: str | None, size_bytes: int | None, place: Path) -> Path | None:
    with suppress(OSError, ValueError, RuntimeError):
        place = place.expanduser().resolve()
        for path in sorted(place.iterdir()) if place.is_dir() else [place]:
            with suppress(OSError, SourceError):
                is_alike = path.is_file() and size_bytes in (None, path.stat().st_size)
                if key and is_alike and content_key(path) == key:
                    return path
    return None


def _shot(camera: Row | None, principal_offset_px: list[float] | None, **row: Any) -> ShotRecord:
    if camera is None:
        return ShotRecord(camera=None, **row)
    du, dv = principal_offset_px or CENTRED
    pose = np.array(camera.pop("rvec")), np.array(camera.pop("tvec"))
    return ShotRecord(camera=Camera(*pose, **camera, principal_offset_px=(du, dv)), **row)
