"""A rally in 3D. Times are seconds from the source's first frame; None and NaN mean unknown."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from tt3d.domain.arrays import Floats, Vector
from tt3d.domain.camera import CameraTrack

End: TypeAlias = Literal[-1, 1]
"""An end of the table, as the sign of Y there."""
Outcome: TypeAlias = Literal["in", "net", "out"]
Winner: TypeAlias = Literal["server", "receiver"]
SpinClass: TypeAlias = Literal[
    "heavy topspin", "topspin", "no spin", "sidespin", "backspin", "heavy backspin", "uncertain"
]
StrokeKind: TypeAlias = Literal[
    "serve", "push", "chop", "flick", "loop", "drive", "block", "smash", "lob"
]
ServeLength: TypeAlias = Literal["short", "half long", "long"]
Contact: TypeAlias = Literal["rising", "top", "falling"]
COUNTER = "counter"
"""A block, a drive or a loop."""

_NOMINAL_FPS = 25
_NOMINAL_SIZE_PX = (1280, 720)


@dataclass(frozen=True)
class Bounce:
    """The ball touching the playing surface."""

    t_s: float
    x_m: float
    y_m: float


@dataclass(frozen=True)
class Stroke:
    """One hit and the flight that follows it. Speed and spin are those just after the hit."""

    hit_s: float
    end: End
    """Where the hitter stands."""
    bounces: tuple[Bounce, ...]
    """Both of a serve's, or the landing; never the dead ball's."""
    outcome: Outcome | None
    is_serve: bool = False
    hit_m: Vector | None = None
    velocity_m_s: Vector | None = None
    speed_m_s: float | None = None
    topspin_rps: float | None = None
    """About Z x the direction of travel; backspin is negative."""
    sidespin_rps: float | None = None
    """About Z; positive curves to the hitter's left."""
    topspin_sd_rps: float | None = None
    sidespin_sd_rps: float | None = None
    spin_class: SpinClass = "uncertain"
    """Spin that is "uncertain" stays out of averages."""
    net_clearance_m: float | None = None
    peak_height_m: float | None = None
    touched_net: bool = False
    player: str | None = None
    """The hitter's name, as in `Rally.players`."""
    slot: int = 0
    """Which player of a doubles pair hit."""
    hand: Literal["forehand", "backhand"] | None = None
    distance_from_table_m: float | None = None
    kind: StrokeKind | None = None
    serve_length: ServeLength | None = None
    """Short if the serve would bounce twice on the receiver's half."""
    reach_m: float | None = None
    """How far to the hitter's right the stroke was played, wind-up included."""
    right_hand_log_odds: float | None = None
    """What this stroke alone says of the playing hand; negative for the left."""
    contact: Contact | None = None
    """Where in its bounce the ball was taken. None for a serve, and where it is unclear."""
    since_bounce_s: float | None = None
    """In real seconds, from the bounce on the hitter's half to the hit."""
    since_bounce_sd_s: float | None = None
    hit_sd_m: Vector | None = None
    """Of a return, the standard deviation of `hit_m` along each axis."""
    is_kind_vague: bool = False
    """Whether `kind` is only the likelier of a block and an attack."""

    @property
    def kind_name(self) -> str | None:
        """What the pages call it: its kind, or a wider word in place of a guess."""
        return COUNTER if self.is_kind_vague else self.kind

    @property
    def landing(self) -> Bounce | None:
        """The bounce on the opponent's half."""
        return next((bounce for bounce in self.bounces if bounce.y_m * self.end < 0), None)


@dataclass(frozen=True, eq=False)
class PlayerMotion:
    """One player through one rally."""

    name: str
    end: End
    joints_m: Floats
    """(frames, 17, 3), COCO order, world frame."""
    slot: int = 0
    playing_hand: Literal["left", "right"] | None = None
    ground_covered_m: float | None = None
    appearance: tuple[float, ...] = ()
    """The colours of the kit, to know the player again after a change of ends."""


@dataclass(frozen=True)
class Score:
    """The score before a point, as (A, B)."""

    games: tuple[int, int]
    points: tuple[int, int]

    @property
    def mirrored(self) -> Score:
        """As (B, A)."""
        return Score(self.games[::-1], self.points[::-1])


@dataclass(frozen=True)
class Evidence:
    """What the analysis observed about a rally, from which `tt3d.match` decides what it is.

    Every field is a plain number, and None where it was not measured.
    """

    serve_chance: float | None = None
    """That it opens with the serve of a point, and is not a pass or a knock-up. It comes from this
    rally's own ball, without the order of service or the scoreboard."""
    ending_seen_share: float | None = None
    """Of the frames of the last stroke's flight, those in which the ball was seen."""
    hidden_return_chance: float | None = None
    """That the last stroke was returned where the camera could not see it."""
    at_the_net_s: float | None = None
    """For how many real seconds the last stroke's ball stayed at the net, if it touched it."""
    fastest_time_scale: float | None = None
    """Where the speed of the video changes within the rally, the time scale of its fastest part.
    It is about 1 for live play with a slowed finish, and well above 1 for a replay."""
    measured_time_scale: float | None = None
    """What its own flights say, whichever time scale it was analysed at."""
    time_scale_log_sd: float | None = None
    """The standard deviation of the log of `measured_time_scale`."""
    marked_start_s: float | None = None
    marked_end_s: float | None = None
    """If it was found by a search of a stretch that the user marked as one point, that stretch.
    The rally counts only for as long as the mark stands."""
    miss_sd_m: float | None = None
    """Where the last stroke missed and is too unsure to have a speed, its path's greatest doubt."""
    missed_ball_sightings: int | None = None
    """Where it went out, in how many frames it was seen past the end line or below the top."""
    return_cover: float | None = None
    """Where a return may have been hidden, the share of a good one's flight that would be too."""


def name_player(end: End, slot: int, a_end: End) -> str:
    """Return A or B, or A2 or B2 for a partner in doubles."""
    return ("A" if end == a_end else "B") + ("2" if slot else "")


@dataclass(frozen=True, eq=False)
class Rally:
    """A point, from shortly before its first hit until the ball is dead."""

    start_s: float
    end_s: float
    strokes: tuple[Stroke, ...]
    frames_s: Floats
    """(frames,), every frame from `start_s` to `end_s`."""
    ball_m: Floats
    """(frames, 3), NaN outside the strokes."""
    spin_rad_s: Floats
    """(frames, 3), world frame."""
    cameras: CameraTrack
    """One for each of `frames_s`."""
    ball_sd_m: Floats | None = None
    """(frames, 3), the standard deviation along each axis."""
    reprojection_px: float | None = None
    players: tuple[PlayerMotion, ...] = ()
    winner: Winner | None = None
    is_let: bool = False
    a_end: End = -1
    """Where player or pair A stands."""
    score: Score | None = None
    time_scale: float = 1.0
    """Seconds of the file for a real second, at its slowest: 4 in video slowed four times."""
    real_s: Floats | None = None
    """(frames,), the real time of each frame where `time_scale` is not 1. Not stored."""
    serving_end: End | None = None
    """From the serve, or else from the order of service."""
    winning_end: End | None = None
    """Where the winner stands, which can be known when the server is not."""
    likely_score: Score | None = None
    """The most probable score, where `score` is None because it is not sure."""
    evidence: Evidence = Evidence()
    """For the package's own use. It is not in the result file."""

    def with_a_at(self, a_end: End) -> Rally:
        """Return the same rally with every player named for A standing at `a_end`."""
        return replace(
            self,
            a_end=a_end,
            strokes=tuple(
                replace(s, player=name_player(s.end, s.slot, a_end)) for s in self.strokes
            ),
            players=tuple(replace(p, name=name_player(p.end, p.slot, a_end)) for p in self.players),
        )


def point_without_3d(start_s: float, end_s: float) -> Rally:
    """Make a point with no strokes. Its frames are nominal, and its ball and camera unknown."""
    frames_s = np.arange(start_s, end_s, 1 / _NOMINAL_FPS)
    unknown = np.full((len(frames_s), 3), np.nan)
    cameras = CameraTrack(frames_s, unknown, unknown, unknown[:, 0], *_NOMINAL_SIZE_PX)
    return Rally(start_s, end_s, (), frames_s, unknown, unknown, cameras)


@dataclass(frozen=True)
class Part:
    """One of several matches in a video. It has its own A and B, and its own score."""

    start_s: float
    end_s: float
    names: dict[str, str] | None


@dataclass(frozen=True, eq=False)
class Match:
    """All that was found in one video."""

    title: str
    source: str
    sport: str
    duration_s: float
    rallies: tuple[Rally, ...]
    warnings: tuple[str, ...] = ()
    is_simulated: bool = False
    names: dict[str, str] | None = None
    """Of A and B, as the scoreboard gives them."""
    is_practice: bool = False
    points_without_3d: tuple[Rally, ...] = ()
    """Counted by the scoreboard or added by the user. They have no strokes."""
    parts: tuple[Part, ...] = ()
    """Empty unless the video holds several matches."""
