"""The players of one rally, from its frames."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.frame import Frame
from tt3d.domain.hands import playing_hand, wing
from tt3d.domain.rally import PlayerMotion, Rally, Stroke, name_player
from tt3d.domain.skeleton import WRISTS
from tt3d.domain.sport import Court, Sport
from tt3d.players.appearance import describe_kit
from tt3d.players.blazepose import open_blazepose
from tt3d.players.hitting import with_body
from tt3d.players.placement import Placed, Touch, refine
from tt3d.players.rtmpose import RTMPose
from tt3d.players.segments import TO_ROOT
from tt3d.players.teams import Candidate, pick_teams
from tt3d.players.tracking import Track, track_players

# Over a shorter time, sway and jitter would add to the ground covered.
_STRIDE_S = 0.2


def in_real_time(rally: Rally) -> Rally:
    """Return the rally with its span, frames and hits in real seconds."""
    if rally.real_s is None:
        return rally
    return replace(
        rally,
        start_s=_real_s(rally.start_s, rally),
        end_s=_real_s(rally.end_s, rally),
        frames_s=rally.real_s,
        strokes=tuple(replace(s, hit_s=_real_s(s.hit_s, rally)) for s in rally.strokes),
    )


def frames_in_real_time(frames: Iterable[Frame], rally: Rally) -> Iterator[Frame]:
    """Yield the same pictures at their real times, still not converted until they are read."""
    for frame in frames:
        retimed = frame.lean()
        retimed.t_s = _real_s(frame.t_s, rally)
        yield retimed


def _real_s(t_s: float, rally: Rally) -> float:
    return t_s if rally.real_s is None else float(np.interp(t_s, rally.frames_s, rally.real_s))


@cache
def _open_pose_model(path: Path) -> RTMPose:
    return RTMPose(path)


def add_players(
    rally: Rally,
    frames: Iterable[Frame],
    sport: Sport,
    pose_model: Path | None = None,
    is_close: bool = False,
) -> Rally:
    """Give the rally its skeletons, and each stroke its hitter, wing and distance behind.

    `frames` are the rally's, in order, ten or more for a real second. Only a few are converted to
    colour, unless the look `is_close`. Raises ModelError if a network cannot be had.
    """
    joints_2d = _open_pose_model(pose_model) if pose_model else None
    real = in_real_time(rally)
    frames = frames_in_real_time(frames, rally)
    tracks = track_players(real, frames, sport.court, open_blazepose(), joints_2d, is_close)
    fitted = fit_players(real, tracks, sport.court)
    pairs = zip(fitted.strokes, rally.strokes, strict=True)
    strokes = tuple(replace(stroke, hit_s=filmed.hit_s) for stroke, filmed in pairs)
    return replace(rally, strokes=strokes, players=fitted.players)


def fit_players(
    rally: Rally, tracks: Sequence[Track], court: Court, *, uses_hits: bool = True
) -> Rally:
    """Fit skeletons to tracks. Without `uses_hits` the ball has no pull on the wrists."""
    players, strokes = [], []
    for end, team in pick_teams(rally, tracks, court).items():
        at_end = [stroke for stroke in rally.strokes if stroke.end == end]
        for slot, person in enumerate(team):
            own = [replace(stroke, slot=slot) for stroke in at_end[slot :: len(team)]]
            if person:
                motion, own = _fit_player(rally, person, slot, own, court, uses_hits)
                players.append(motion)
            strokes += own
    strokes.sort(key=lambda stroke: stroke.hit_s)
    return replace(rally, players=tuple(players), strokes=tuple(strokes)).with_a_at(rally.a_end)


def _fit_player(
    rally: Rally, person: Candidate, slot: int, strokes: list[Stroke], court: Court, uses_hits: bool
) -> tuple[PlayerMotion, list[Stroke]]:
    end = person.track.end
    # Judged before the ball pulls on a wrist, which would confirm whichever hand was chosen.
    seen, eye_m = person.track.observations, rally.cameras[0].position_m
    strokes = [with_body(stroke, person.placed, seen, eye_m) for stroke in strokes]
    hand = playing_hand(strokes)
    touches = [
        Touch(stroke.hit_s, np.array(stroke.hit_m), WRISTS[hand == "right"])
        for stroke in strokes
        if uses_hits and hand and stroke.hit_m
    ]
    player = refine(person.placed, person.evidence, end, court, touches)
    motion = PlayerMotion(
        name=name_player(end, slot, rally.a_end),
        end=end,
        joints_m=player.at(rally.frames_s),
        slot=slot,
        playing_hand=hand,
        ground_covered_m=_ground_covered_m(player, rally),
        appearance=describe_kit(person.track.kit_bgr),
    )
    return motion, [
        replace(
            stroke,
            hand=wing(stroke, hand),
            distance_from_table_m=_behind_end_line_m(player, stroke, court),
        )
        for stroke in strokes
    ]


def _hips_m(player: Placed, times_s: Floats) -> Floats:
    return (TO_ROOT @ player.at(times_s))[:, :2]


def _ground_covered_m(player: Placed, rally: Rally) -> float | None:
    strides = max(round((rally.end_s - rally.start_s) / _STRIDE_S), 1)
    hips_m = _hips_m(player, np.linspace(rally.start_s, rally.end_s, strides + 1))
    covered_m = float(np.linalg.norm(np.diff(hips_m, axis=0), axis=1).sum())
    return covered_m if np.isfinite(covered_m) else None


def _behind_end_line_m(player: Placed, stroke: Stroke, court: Court) -> float | None:
    y_m = _hips_m(player, np.array([stroke.hit_s]))[0, 1]
    return float(stroke.end * y_m - court.length_m / 2) if np.isfinite(y_m) else None
