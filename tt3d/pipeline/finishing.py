"""Adds to a rally what needs its frames: the players and the playback clip."""

import logging
from collections.abc import Iterator
from pathlib import Path
from secrets import token_hex

from tt3d.domain.errors import ModelError
from tt3d.domain.options import Options
from tt3d.domain.rally import Rally
from tt3d.domain.sport import get_sport
from tt3d.pipeline.events import FoundRally, Notice, Reporter
from tt3d.players.reconstruction import add_players
from tt3d.video.buffer import FrameBuffer
from tt3d.video.decoding import Video

_log = logging.getLogger(__name__)


class Finisher:
    """A failure of the players costs the rally only its skeletons."""

    def __init__(
        self, video: Video, options: Options, clip_dir: Path | None, reporter: Reporter
    ) -> None:
        self.buffer = FrameBuffer(video) if options.players or clip_dir else None
        """Has to hold a rally's frames when it is finished. None if no frames are needed."""
        self._options, self._clip_dir, self._reporter = options, clip_dir, reporter
        self._wants_players = options.players

    def finish(self, rally: Rally) -> Iterator[FoundRally | Notice]:
        """Any notice about the rally, then the rally."""
        rally, notices = self._with_players(rally)
        yield from map(Notice, notices)
        clip = None
        if self.buffer and self._clip_dir:
            clip = self._clip_dir / f"{token_hex(8)}.mp4"
            self.buffer.write_clip(rally.start_s, rally.end_s, clip)
        yield FoundRally(rally, clip)

    def _with_players(self, rally: Rally) -> tuple[Rally, list[str]]:
        if not (self._wants_players and self.buffer):
            return rally, []
        frames = self._reporter.finishing(self.buffer.frames(rally.start_s, rally.end_s))
        pose_model = Path(self._options.pose_model) if self._options.pose_model else None
        try:
            return add_players(rally, frames, get_sport(self._options.sport), pose_model), []
        except ModelError as error:
            # Each new try would wait for the same download to fail.
            self._wants_players = False
            return rally, [f"There are no skeletons. {error}"]
        except Exception:
            _log.exception("The players failed in the rally at %.1f s", rally.start_s)
            return rally, [f"The players of the rally at {rally.start_s:.0f} s are unknown."]
