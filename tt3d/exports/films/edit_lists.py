"""A film's cuts as text: chapters for a video site, and edit lists that point into the source."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, count, pairwise
from typing import Any, NamedTuple
from urllib.parse import quote

from tt3d.domain.errors import InputError
from tt3d.domain.timecode import clock
from tt3d.exports.films.plan import FEWEST_CHAPTERS, SHORTEST_CHAPTER_S, Cut, Film
from tt3d.exports.films.sources import Footage
from tt3d.library.library import Library
from tt3d.library.storage.store import video_of
from tt3d.video.container import frame_rate, packets_from, start_timecode
from tt3d.video.decoding import Video

_MOST_EVENTS = 999
# YouTube takes a description of 5,000 bytes, without angle brackets. Some are left for the user.
_MOST_CHAPTERS_BYTES, _LONGEST_TITLE = 4500, 100
_NO_BRACKETS = str.maketrans("<>", "()")


def cuts_text(library: Library, film: Film, kind: str) -> str:
    """Write the film's cuts in one of the formats "chapters", "edl" and "otio"."""
    if kind == "chapters":
        footage = Footage(library, film)
        frames = accumulate(map(footage.frame_count, film.cuts), initial=0)
        return chapters_text(film, [int(number / footage.rate) for number in frames])
    edits = EditList(library, film)
    return edits.edl() if kind == "edl" else edits.otio()


def chapters_text(film: Film, borders_s: Sequence[int]) -> str:
    """List the chapters for a video's description, with short rallies joined so that YouTube
    accepts them. `borders_s` has the second at which each cut begins, and then the film's end.

    A film that is too short for that gets a line for each rally.
    """
    if film.chapters_warning:
        lines = zip(borders_s, film.cuts, strict=False)
        return "".join(f"{clock(start_s)} {_title([cut])}\n" for start_s, cut in lines)
    spans = list(zip(film.cuts, pairwise(borders_s), strict=True))
    for shortest_s in count(SHORTEST_CHAPTER_S):
        text = ""
        for start_s, end_s in pairwise(_chapter_borders_s(borders_s, shortest_s)):
            cuts = [cut for cut, (a_s, b_s) in spans if a_s < end_s and max(a_s + 1, b_s) > start_s]
            text += f"{clock(start_s)} {_title(cuts)}\n"
        if len(text.encode()) <= _MOST_CHAPTERS_BYTES:
            break
    return text


def _chapter_borders_s(borders_s: Sequence[int], shortest_s: int) -> list[int]:
    """Where cuts begin, or at even steps if that would give too few."""
    kept_s, end_s = [0], borders_s[-1]
    for start_s in borders_s:
        if kept_s[-1] + shortest_s <= start_s <= end_s - SHORTEST_CHAPTER_S:
            kept_s.append(start_s)
    if len(kept_s) < FEWEST_CHAPTERS:
        kept_s = [number * end_s // FEWEST_CHAPTERS for number in range(FEWEST_CHAPTERS)]
    return [*kept_s, end_s]


def _title(cuts: Sequence[Cut]) -> str:
    """Such as "Rallies 12 to 14, at 7-5 (1-0): what a lob"."""
    numbers = [cut.number for cut in cuts]
    title = cuts[0].title.partition(": ")[0]
    if len(cuts) > 1:
        is_run = numbers == list(range(numbers[0], numbers[-1] + 1))
        named = f"{numbers[0]} to {numbers[-1]}" if is_run else ", ".join(map(str, numbers))
        title = title.replace(f"Rally {numbers[0]}", f"Rallies {named}", 1)
    notes = "; ".join(filter(None, (cut.title.partition(": ")[2] for cut in cuts)))
    return (f"{title}: {notes}" if notes else title).translate(_NO_BRACKETS)[:_LONGEST_TITLE]


@dataclass(frozen=True)
class Timecodes:
    """Turns SMPTE timecodes into counts of frames and back.

    At 29.97 and 59.94 frames a second a camera may keep to the clock by skipping the first two or
    four numbers of nine minutes in ten, which it marks with a semicolon.
    """

    rate: int
    skipped: int = 0

    @classmethod
    def like(cls, timecode: str, rate: Fraction) -> "Timecodes":
        """Count as that timecode of a video does."""
        is_dropping = timecode[8] != ":" and rate.denominator > 1 and round(rate) % 30 == 0
        return cls(round(rate), round(rate) // 15 if is_dropping else 0)

    def frames(self, timecode: str) -> int:
        """Count the frames from midnight to a timecode."""
        hours, minutes, seconds, frame = map(int, re.split(r"\D", timecode))
        minutes += 60 * hours
        return (
            (60 * minutes + seconds) * self.rate + frame - self.skipped * (minutes - minutes // 10)
        )

    def text(self, frames: int) -> str:
        """Write the timecode of a frame. It starts again at midnight."""
        minute = 60 * self.rate - self.skipped
        tens, rest = divmod(frames, 10 * minute + self.skipped)
        frames += self.skipped * (9 * tens + max(rest - self.skipped, 0) // minute)
        seconds, frame = divmod(frames, self.rate)
        time = f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        return f"{time}{';' if self.skipped else ':'}{frame:02}"


class Event(NamedTuple):
    """A cut in frames of the source's file, counted as the camera's timecode counts them."""

    title: str
    first: int
    length: int


class EditList:
    """The cuts in the frames that the file states, repeats included, as an editor counts them."""

    def __init__(self, library: Library, film: Film) -> None:
        source, record = video_of(library.store, film.match_id), library.matches.get(film.match_id)
        if source is None:
            raise InputError("An edit list points into the video, which is no longer there.")
        with packets_from(source, None) as (stream, _):
            self._rate = Fraction(frame_rate(stream)).limit_denominator(1001)
            timecode = start_timecode(stream.container) or "00:00:00:00"
        self._timecodes = Timecodes.like(timecode, self._rate)
        self._first = self._timecodes.frames(timecode)
        self._title, self._name = record.title, record.file_name or source.name
        # Where the user keeps an uploaded file is not known, so an editor looks beside the list.
        is_upload = record.file_name and source.is_relative_to(library.store.folders.root)
        self._url = quote(self._name) if is_upload else source.resolve().as_uri()
        video = Video(source)
        self._length = round((video.duration_s - video.start_s) * self._rate)
        self._events = []
        for cut in film.cuts:
            first, end = (
                min(max(round((t_s - video.start_s) * self._rate), 0), self._length)
                for t_s in (cut.start_s, cut.end_s)
            )
            self._events.append(Event(cut.title, self._first + first, max(end - first, 1)))

    def edl(self) -> str:
        """Write it in CMX 3600."""
        if len(self._events) > _MOST_EVENTS:
            raise InputError(f"An EDL holds {_MOST_EVENTS} cuts at most. Use otio.")
        mode = "DROP FRAME" if self._timecodes.skipped else "NON-DROP FRAME"
        return "\r\n".join([f"TITLE: {self._title}", f"FCM: {mode}", "", *self._edl_events()])

    def _edl_events(self) -> Iterator[str]:
        at = 0
        for number, (title, first, length) in enumerate(self._events, 1):
            times = " ".join(map(self._timecodes.text, (first, first + length, at, at + length)))
            yield f"{number:03d}  AX       AA/V  C        {times}"
            yield from (f"* FROM CLIP NAME: {self._name}", f"* COMMENT: {title}", "")
            at += length

    def otio(self) -> str:
        """Write it in OpenTimelineIO's own format, with a track each for picture and sound."""
        media = _otio(
            "ExternalReference",
            name=self._name,
            target_url=self._url,
            available_range=self._range(self._first, self._length),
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
