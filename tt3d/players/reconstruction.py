"""The players of one rally, from its frames."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.frame import Frame
from tt3d.domain.rally import End, PlayerMotion, Rally, Stroke, name_player
from tt3d.domain.skeleton import WRISTS
from tt3d.domain.sport import Court, Sport
from tt3d.players.appearance import describe_kit
from tt3d.players.blazepose import open_blazepose
from tt3d.players.body import TO_ROOT
from tt3d.players.evidence import gather_evidence
from tt3d.players.hitting import first_hitter, playing_hand, wing
from tt3d.players.placement import Placed, place, refine
from tt3d.players.rtmpose import RTMPose
from tt3d.players.terms import Touch
from tt3d.players.tracking import Track, track_players
from tt3d.players.weights import fetch_weights

_FEWEST_SIGHTINGS = 4
# A partner is seen for much of the rally; someone glimpsed is a passer-by or a mistake.
_LEAST_PARTNER_SHARE = 0.35
# Over a shorter time, sway and jitter would add to the ground covered.
_STRIDE_S = 0.2


def add_players(
    rally: Rally, frames: Iterable[Frame], sport: Sport, pose_model: Path | None = None
) -> Rally:
    """The rally with its skeletons, and each stroke's hitter, wing and distance from the table.

    `frames` are those of `rally.frames_s`. Raises ModelError if a network cannot be had.
    """
    joints_2d = RTMPose(pose_model) if pose_model else None
    tracks = track_players(rally, frames, sport.court, open_blazepose(fetch_weights()), joints_2d)
    return fit_players(rally, tracks, sport.court)


def fit_players(
    rally: Rally, tracks: Sequence[Track], court: Court, *, uses_hits: bool = True
) -> Rally:
    """From tracks to skeletons. Without `uses_hits` the ball has no pull on the wrists."""
    players, played = [], {}
    for end, team in _teams(tracks).items():
        strokes = [stroke for stroke in rally.strokes if stroke.end == end]
        for motion, own in _fit_team(rally, team, strokes, court, uses_hits):
            players.append(motion)
            played |= {stroke.hit_s: stroke for stroke in own}
    strokes = [played.get(stroke.hit_s, stroke) for stroke in rally.strokes]
    return replace(rally, players=tuple(players), strokes=tuple(strokes)).with_a_at(rally.a_end)


def _teams(tracks: Sequence[Track]) -> dict[End, list[Track]]:
    """One player at each end, or two if both ends have a pair."""
    teams: dict[End, list[Track]] = {}
    for track in sorted(tracks, key=lambda track: (track.end, -len(track.sightings))):
        team = teams.setdefault(track.end, [])
        fewest = _LEAST_PARTNER_SHARE * len(team[0].sightings) if team else 0
        if len(track.sightings) >= max(fewest, _FEWEST_SIGHTINGS):
            team.append(track)
    size = 2 if sum(map(len, teams.values())) == 4 else 1
    return {end: team[:size] for end, team in teams.items() if team}


def _fit_team(
    rally: Rally, team: list[Track], strokes: list[Stroke], court: Court, uses_hits: bool
) -> Iterable[tuple[PlayerMotion, list[Stroke]]]:
    end, eye_m = team[0].end, rally.cameras[0].position_m
    evidence = [gather_evidence(track.sightings) for track in team]
    placed = [place(each, end, court) for each in evidence]
    first = first_hitter(placed, strokes, eye_m) if len(team) > 1 else 0
    for slot in range(len(team)):
        who, own = (first + slot) % len(team), strokes[slot :: len(team)]
        hand = playing_hand(placed[who], own, eye_m)
        touches = [
            Touch(stroke.hit_s, np.array(stroke.hit_m), WRISTS[hand == "right"])
            for stroke in own
            if uses_hits and hand and stroke.hit_m
        ]
        player = refine(placed[who], evidence[who], end, court, touches)
        motion = PlayerMotion(
            name=name_player(end, slot, rally.a_end),
            end=end,
            joints_m=player.at(rally.frames_s),
            slot=slot,
            playing_hand=hand,
            ground_covered_m=_ground_covered_m(player, rally),
            appearance=describe_kit(np.median(team[who].kits_bgr, axis=0)),
        )
        yield (
            motion,
            [
                replace(
                    stroke,
                    slot=slot,
                    hand=wing(player, stroke, hand) if hand else None,
                    distance_from_table_m=_behind_end_line_m(player, stroke, court),
                )
                for stroke in own
            ],
        )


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
