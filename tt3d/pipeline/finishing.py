"""Adds to a rally what needs its frames again: the players and the playback clip."""

import logging
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path

from tt3d.domain.errors import ModelError
from tt3d.domain.frame import Frame
from tt3d.domain.options import Options
from tt3d.domain.rally import Rally
from tt3d.domain.sport import get_sport
from tt3d.pipeline.events import FoundRally, Notice
from tt3d.players.reconstruction import add_players
from tt3d.video.clips import ClipWriter
from tt3d.video.decoding import Video

_log = logging.getLogger(__name__)


class Finisher:
    """Both come from one decode. A failure of the players costs the rally only its skeletons."""

    def __init__(self, video: Video, options: Options, clip_dir: Path | None) -> None:
        self._video, self._options, self._clip_dir = video, options, clip_dir
        self._wants_players = options.players

    def finish(self, rally: Rally, frames: Iterator[Frame]) -> Iterator[FoundRally | Notice]:
        """Any notice about the rally, then the rally."""
        if self._clip_dir is None:
            clip = None
            rally, notices = self._with_players(rally, frames)
        else:
            clip = self._clip_dir / f"{round(rally.start_s * 1000):09d}.mp4"
            with ClipWriter(self._video, rally.start_s, rally.end_s, clip) as writer:
                frames = _copied(frames, writer.add)
                rally, notices = self._with_players(rally, frames)
                deque(frames, maxlen=0)
        yield from map(Notice, notices)
        yield FoundRally(rally, clip)

    def _with_players(self, rally: Rally, frames: Iterator[Frame]) -> tuple[Rally, list[str]]:
        if not self._wants_players:
            return rally, []
        pose_model = Path(self._options.pose_model) if self._options.pose_model else None
        try:
            return add_players(rally, frames, get_sport(self._options.sport), pose_model), []
        except ModelError as error:
            # Each new try would wait for the same download to fail.
            self._wants_players = False
            return rally, [f"There are no skeletons. {error}"]
        except OSError:
            # A full disk, met by the clip as the frames pass: the job has to know.
            raise
        except Exception:
            _log.exception("The players failed in the rally at %.1f s", rally.start_s)
            return rally, [f"The players of the rally at {rally.start_s:.0f} s are unknown."]


def _copied(frames: Iterator[Frame], add: Callable[[Frame], None]) -> Iterator[Frame]:
    for frame in frames:
        add(frame)
        yield frame
