"""What follows from the rallies, the scoreboard and the user's annotations."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from tt3d.domain.annotations import Correction, MatchDetails
from tt3d.domain.errors import Remedy
from tt3d.domain.hands import Hand
from tt3d.domain.match_format import MatchFormat, Points
from tt3d.domain.rally import Rally
from tt3d.domain.scoreboard import Row
from tt3d.match.rules import Stake

LeftOut: TypeAlias = Literal["dropped", "replay", "warm-up", "pass"]
RowNames: TypeAlias = tuple[str | None, str | None]


@dataclass(frozen=True)
class Opening:
    """The first three strokes of a rally whose serve was seen.

    Each value is "unclear" if it could not be told, and "none" if the rally ended before it.
    """

    serve_length: str
    serve_spin: str
    receive: str
    third: str


@dataclass(frozen=True)
class Entry:
    """One rally, or one point without 3D, with all that the rest of the match says of it."""

    rally: Rally
    """With its players' names, its winner, its score and its corrected strokes."""
    sources: tuple[int, ...] = ()
    """The places, among the rallies that were given, of those that it is made of. There are two
    after a join, and none for a point without 3D. Both halves of a split name the same one."""
    left_out: LeftOut | None = None
    corrections: tuple[Correction, ...] = ()
    """Those of the user's that reached it, swaps aside."""
    stroke_numbers: tuple[int | None, ...] = ()
    """Each stroke's number from the serve, counting those that went unseen; None if unknown."""
    follows: tuple[bool, ...] = ()
    """Whether each stroke is the direct answer to the one before it."""
    opening: Opening | None = None
    winner_chance: float | None = None
    """The probability that the winner is the one given."""
    stake: Stake | None = None
    is_swapped: bool = False
    """Whether the user exchanged A and B in it."""


@dataclass(frozen=True)
class Question:
    """A stretch of the video for the user to look at.

    For "winner" it is a rally's, and the answer is who won it, a let, or no point. For "missing
    point" it is a pause in which the order of service says that a point was played.
    """

    kind: Literal["winner", "missing point"]
    start_s: float
    end_s: float


@dataclass(frozen=True)
class AssembledPart:
    """One match of a video. It has its own A and B, and lasts until the next one starts."""

    start_s: float
    end_s: float
    entries: tuple[Entry, ...]
    """In the order of time, with those that are left out."""
    details: MatchDetails = field(default_factory=MatchDetails)
    """What the user said of this match."""
    row_names: RowNames = (None, None)
    a_row: Row | None = None
    """None while nothing shows which row of the scoreboard is A's."""
    is_practice: bool = False
    is_doubles: bool = False
    hands: Mapping[str, Hand] = field(default_factory=dict)
    """The playing hand of A and of B, where it is known. A pair has one if both partners do."""
    format: MatchFormat | None = None
    """As the user chose it, or as the play shows it. None where no score is kept."""
    games: Mapping[int, Points] = field(default_factory=dict)
    """The last points of A and B in each game whose result is sure, by its number from 1."""
    games_to_win: int | None = None
    warnings: tuple[str, ...] = ()
    remedies: Mapping[str, Remedy] = field(default_factory=dict)
    """For each warning that the user can mend, the action that does it."""
    questions: tuple[Question, ...] = ()
    """The most informative first. An answer often settles several of the others."""
    unfound_s: tuple[tuple[float, float], ...] = ()
    """From and until when the board counted a point that no rally shows. It is worth a closer
    search, also where the stretch is too short to be listed as a point without 3D."""

    @property
    def names(self) -> dict[str, str] | None:
        """The scoreboard's names of A and B, if both were read and tied to the players."""
        top, bottom = self.row_names
        if self.a_row is None or top is None or bottom is None:
            return None
        return {"A": bottom, "B": top} if self.a_row else {"A": top, "B": bottom}

    @property
    def doubts(self) -> int:
        """How many questions remain."""
        return len(self.questions)

    @property
    def rallies(self) -> list[Rally]:
        """The rallies and the points without 3D that belong to the match."""
        return [entry.rally for entry in self.entries if not entry.left_out]
