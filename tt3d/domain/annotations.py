"""What the user said of a video. Each value is tied to a time, so it outlasts a new analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from tt3d.domain.hands import Hand
from tt3d.domain.match_format import MatchFormat
from tt3d.domain.rally import End, Score, StrokeKind
from tt3d.domain.scoreboard import Row

CorrectionKind: TypeAlias = Literal[
    "won", "let", "unknown", "drop", "keep", "score", "swap", "point", "join", "split", "pause"
]


@dataclass(frozen=True)
class Correction:
    """One thing that the user knows better about the rally at `at_s`.

    | Kind | Meaning |
    |---|---|
    | won, let, unknown | It was won at `winning_end`, was a let, or has no known winner |
    | drop, keep | It is no part of the match, or is one although it was left out |
    | score | `score` stood before it, for A and B as they are after the swaps |
    | swap | A and B change places, from here to the end of the match |
    | point | A point that no rally shows was played during `span_s` |
    | join | It goes on in the next rally, and the two are one point |
    | split | It holds two points, and the second starts at `at_s` |
    | pause | No point was missed during `span_s` |
    """

    kind: CorrectionKind
    at_s: float
    span_s: tuple[float, float] | None = None
    """The start and end of the rally as the user saw it."""
    winning_end: End | None = None
    score: Score | None = None
    winning_side: Literal["A", "B"] | None = None
    """Who won a point without 3D, in which only the rest of the match said who stood where."""


@dataclass(frozen=True)
class KindCorrection:
    """The kind of the stroke that was hit at `hit_s`."""

    hit_s: float
    kind: StrokeKind | Literal["unclear"]


@dataclass(frozen=True)
class MatchDetails:
    """What holds for the whole match that is being played at `at_s`. None says nothing."""

    at_s: float = 0.0
    names: Mapping[str, str] = field(default_factory=dict)
    """By label: A, B, A2 and B2."""
    a_row: Row | None = None
    """A's row of the scoreboard."""
    is_practice: bool | None = None
    format: MatchFormat | None = None
    result: str | None = None
    """As `parse_result` reads it. The play shows whose points stand first."""
    hands: Mapping[str, Hand] = field(default_factory=dict)
    """The playing hands, by label."""
    a_end: End | None = None
    """Where A stood in the rally at `at_s`, before any swap. It keeps each letter with its person
    when a new analysis finds that the match began with another rally."""


@dataclass(frozen=True)
class Annotations:
    """All that the user said of one video. Where two values disagree, the later one holds."""

    corrections: tuple[Correction, ...] = ()
    kinds: tuple[KindCorrection, ...] = ()
    details: tuple[MatchDetails, ...] = ()
    match_starts_s: tuple[float, ...] = ()
    """When a new match starts. The scoreboard may show further ones, but none close to these."""
