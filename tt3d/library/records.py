"""What the library answers with, besides the domain's values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal, TypeAlias

from tt3d.domain.annotations import MatchDetails
from tt3d.domain.camera import NO_CORRECTION, Camera, PictureCorrection
from tt3d.domain.errors import LibraryError
from tt3d.domain.hands import Hand
from tt3d.domain.match_format import MatchFormat, Points
from tt3d.domain.options import Options
from tt3d.domain.rally import Rally
from tt3d.match.results import Question

State: TypeAlias = Literal["queued", "running", "done", "failed", "cancelled"]
VideoKind: TypeAlias = Literal["url", "file", "upload", "demo", "result"]


class NotFoundError(LibraryError):
    """A match or a rally is not, or no longer, in the library."""


@dataclass(frozen=True)
class Job:
    """The latest analysis of a match."""

    id: str
    match_id: str
    title: str
    state: State
    stage: str
    progress: float
    """From 0 to 1."""
    seconds_left: float | None
    error: str | None
    found_no_table: bool
    rally_count: int
    is_rerun: bool
    """The match shows the rallies of an earlier job until this one is done."""

    @property
    def is_active(self) -> bool:
        """Whether it is waiting or running."""
        return self.state in ("queued", "running")


@dataclass(frozen=True)
class Board:
    """What a match's scoreboard said."""

    row_names: tuple[str, ...] = ()
    """From the top, whether or not they are tied to the players."""
    names: Mapping[str, str] = field(default_factory=dict)
    """Of A and B. A pair has one name, "X / Y"."""

    def name_of(self, label: str) -> str | None:
        """Returns a player's name.

        A pair's stands for either partner, as the board gives only that.
        """
        return self.names.get(label[:1])


@dataclass(frozen=True)
class MatchRecord:
    """A match without its rallies. A video that holds several matches has a record for each."""

    id: str
    title: str
    source: str
    """A URL or a file's name, never a path on the server."""
    sport: str
    duration_s: float | None
    options: Options
    """Those of the analysis, which may have found several matches."""
    start_s: float
    end_s: float | None
    """Where this match ends; None at the end of the video."""
    is_simulated: bool
    is_outdated: bool
    """Analysed by an older model than the one installed."""
    added_at: datetime
    details: MatchDetails
    """What the user said of it."""
    rally_count: int
    warnings: tuple[str, ...]
    job: Job
    has_thumbnail: bool
    board: Board = field(default_factory=Board)
    is_practice: bool = False
    points_without_3d: int = 0
    """They are not in `rally_count`."""
    remedies: Mapping[str, str] = field(default_factory=dict)
    """For each warning that the owner can mend, the name of the action that does it."""
    correction: PictureCorrection = NO_CORRECTION
    """What makes the video upright with square pixels."""

    format: MatchFormat | None = None
    """As the user chose it, or as the play shows it."""
    games: Mapping[int, Points] = field(default_factory=dict)
    """The last points of A and B in each game whose result is sure, by the game's number."""
    hands: Mapping[str, Hand] = field(default_factory=dict)
    """The playing hands of A and B, where they are known."""
    questions: tuple[Question, ...] | None = None
    """What the user could settle, the most informative first. None for a match that an older
    release scored, until `Corrections.rescore` or any correction."""
    file_name: str | None = None
    """What the user's own file is called, unless the video is a link or was joined from parts."""

    @property
    def names(self) -> Mapping[str, str]:
        """The names that the user gave, by label: A, B, A2, B2."""
        return self.details.names

    def name_of(self, label: str) -> str:
        """Returns what the statistics call the player."""
        return self.names.get(label) or self.board.name_of(label) or f"Player {label}"


@dataclass(frozen=True)
class StoredRally:
    """A rally as corrected, and where to find it again."""

    id: str
    """Differs from one analysis to the next; links use `at_s`."""
    match_id: str
    """Of the part that it belongs to."""
    number: int
    at_s: float
    rally: Rally
    clip: Path | None


@dataclass(frozen=True)
class ShotRecord:
    """A shot and the camera of its frame at `t_s`, or None if it shows no table."""

    start_s: float
    end_s: float
    t_s: float
    camera: Camera | None
    confidence: float
    is_moving: bool
