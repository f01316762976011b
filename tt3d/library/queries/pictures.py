"""The pictures behind a match: its shots with their cameras, any frame, and a thumbnail."""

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
from tt3d.library.storage.entries import read_gaps
from tt3d.library.storage.folders import replacing
from tt3d.library.storage.store import Store, correction_of, video_of
from tt3d.pipeline.diagnosis.explanation import lost_play
from tt3d.pipeline.diagnosis.gaps import Gap

if TYPE_CHECKING:
    from tt3d.domain.frame import Frame
    from tt3d.video.decoding import Video

THUMBNAIL_SIDE_PX = 640


def write_thumbnail(
    video: Path, t_s: float, path: Path, correction: PictureCorrection = NO_CORRECTION
) -> None:
    """One frame as a JPEG."""
    import cv2

    from tt3d.video.decoding import Video

    picture = Video(video, max_side=THUMBNAIL_SIDE_PX, correction=correction).frame_at(t_s).bgr
    with replacing(path) as draft:
        draft.write_bytes(cv2.imencode(".jpg", picture)[1].tobytes())


def shot_columns(shot: Shot) -> Row:
    """Of a shot's cameras only the middle one is kept; its rallies have their own."""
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
    """For checking the table that was found, and for marking one that was not."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def shots(self, match_id: str) -> list[ShotRecord]:
        """In order, and of a running analysis if that has any.

        A shot that outlasts a span comes in several parts, which overlap a little.
        """
        match = self._store.match(match_id)
        is_running = self._store.job(match["latest_job_id"])["state"] == "running"
        newest = self._shots(match["latest_job_id"]) if is_running else []
        return newest or self._shots(match["shown_job_id"])

    def first_table(self, match_id: str) -> ShotRecord | None:
        """The earliest shot with a camera that the latest analysis has found so far."""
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
            rows = database.rows("SELECT start_s, end_s FROM rallies WHERE job_id = ?", job_id)
            gaps = read_gaps(database, job_id)
        return lost_play(gaps, [(row["start_s"], row["end_s"]) for row in rows])

    def frame(self, match_id: str, t_s: float) -> "Frame":
        """Return one frame at the size that the cameras refer to."""
        return self.video(match_id).frame_at(t_s)

    def video(self, match_id: str) -> "Video":
        """Open the match's video as its analysis saw it. Raises `SourceError` if it is gone."""
        from tt3d.video.decoding import Video

        path = video_of(self._store, match_id)
        if path is None:
            raise SourceError("The video of this match is no longer there. Add it again.")
        job = self._store.job(self._store.match(match_id)["shown_job_id"])
        return Video(path, correction=correction_of(job))

    def mark_corners(self, match_id: str, marked: MarkedCorners) -> None:
        """For the next analysis. Replaces earlier marks on the same frame."""
        count = len(marked.corners)
        if count < FEWEST_MARKS or count != len(marked.landmarks or CORNERS):
            raise InputError("Mark all four corners, or any four named landmarks.")
        with self._store.writing():
            self._store.match(match_id)
            sql = "DELETE FROM marked_corners WHERE match_id = ? AND t_s = ?"
            self._store.database.execute(sql, match_id, marked.t_s)
            row = {"match_id": match_id, "t_s": marked.t_s, "corners": marked.corners}
            row["landmarks"] = marked.landmarks or None
            self._store.database.insert("marked_corners", [row])

    def clear_corners(self, match_id: str) -> None:
        with self._store.writing():
            self._store.database.execute("DELETE FROM marked_corners WHERE match_id = ?", match_id)


def _shot(camera: Row | None, principal_offset_px: list[float] | None, **row: Any) -> ShotRecord:
    if camera is None:
        return ShotRecord(camera=None, **row)
    du, dv = principal_offset_px or CENTRED
    pose = np.array(camera.pop("rvec")), np.array(camera.pop("tvec"))
    return ShotRecord(camera=Camera(*pose, **camera, principal_offset_px=(du, dv)), **row)
