"""A film's cuts as text: chapters for a video site, and edit lists that point into the source."""

import json
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

from tt3d.domain.errors import InputError
from tt3d.exports import words
from tt3d.exports.films.plan import Film
from tt3d.exports.films.sources import Footage
from tt3d.library.library import Library
from tt3d.library.storage.store import video_of
from tt3d.video.container import frame_rate, packets_from
from tt3d.video.decoding import Video

_MOST_EVENTS = 999


class Event(NamedTuple):
    """A cut in frames of the source's file."""

    title: str
    first: int
    length: int


def chapters_text(library: Library, film: Film) -> str:
    """A line for each rally with its time in the film, as video sites read from a description."""
    footage = Footage(library, film)
    starts = accumulate(map(footage.frame_count, film.cuts), initial=0)
    pairs = zip(starts, film.cuts, strict=False)
    return "".join(f"{words.clock(float(n / footage.rate))} {cut.title}\n" for n, cut in pairs)


class EditList:
    """Counts in the frames that the file states, repeats included, as an editor does."""

    def __init__(self, library: Library, film: Film) -> None:
        source = video_of(library.store, film.match_id)
        if source is None:
            raise InputError("An edit list points into the video, which is no longer there.")
        with packets_from(source, None) as (stream, _):
            self._rate = Fraction(frame_rate(stream)).limit_denominator(1001)
        video = Video(source)
        self._source, self._title = source, library.matches.get(film.match_id).title
        self._length = round((video.duration_s - video.start_s) * self._rate)
        self._events = []
        for cut in film.cuts:
            first, end = (
                min(max(round((t_s - video.start_s) * self._rate), 0), self._length)
                for t_s in (cut.start_s, cut.end_s)
            )
            self._events.append(Event(cut.title, first, max(end - first, 1)))

    def edl(self) -> str:
        """CMX 3600, without dropped frames."""
        if len(self._events) > _MOST_EVENTS:
            raise InputError(f"An EDL holds {_MOST_EVENTS} cuts at most. Use otio.")
        lines = [f"TITLE: {self._title}", "FCM: NON-DROP FRAME", "", *self._edl_events()]
        return "\r\n".join(lines)

    def _edl_events(self) -> Iterator[str]:
        at = 0
        for number, (title, first, length) in enumerate(self._events, 1):
            times = " ".join(map(self._timecode, (first, first + length, at, at + length)))
            yield f"{number:03d}  AX       AA/V  C        {times}"
            yield from (f"* FROM CLIP NAME: {self._source.name}", f"* COMMENT: {title}", "")
            at += length

    def _timecode(self, frames: int) -> str:
        seconds, frame = divmod(frames, round(self._rate))
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}:{frame:02}"

    def otio(self) -> str:
        """OpenTimelineIO's own format, with a track each for the picture and the sound."""
        media = _otio(
            "ExternalReference",
            name=self._source.name,
            target_url=self._source.resolve().as_uri(),
            available_range=self._range(0, self._length),
        )
        clips = [
            _otio("Clip", name=title, source_range=self._range(*frames), media_reference=media)
            for title, *frames in self._events
        ]
        tracks = [_otio("Track", name=k, kind=k, children=clips) for k in ("Video", "Audio")]
        timeline = _otio("Timeline", name=self._title, tracks=_otio("Stack", children=tracks))
        return json.dumps(timeline, ensure_ascii=False, indent=1)

    def _range(self, first: int, length: int) -> dict[str, Any]:
        start, duration = (
            _otio("RationalTime", rate=float(self._rate), value=float(frames))
            for frames in (first, length)
        )
        return _otio("TimeRange", start_time=start, duration=duration)


def _otio(schema: str, /, **fields: Any) -> dict[str, Any]:
    return {"OTIO_SCHEMA": f"{schema}.1", **fields}


def cuts_text(library: Library, film: Film, kind: str) -> str:
    """`kind` is chapters, edl or otio."""
    if kind == "chapters":
        return chapters_text(library, film)
    edits = EditList(library, film)
    return edits.edl() if kind == "edl" else edits.otio()
