"""A whole match that keeps the rules, with the truth of everything that TT3D measures."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera, CameraTrack
from tt3d.domain.rally import End, Match, PlayerMotion, Rally, Stroke
from tt3d.domain.skeleton import HIPS
from tt3d.domain.sport import TABLE_TENNIS, Scoring, Sport
from tt3d.match.outcomes import opposite
from tt3d.match.rules import Side, Tally, other
from tt3d.players.appearance import describe_kit
from tt3d.simulation.ball import follow_ball
from tt3d.simulation.figures import Athlete, Kit, move_figure
from tt3d.simulation.hall import View, place_camera
from tt3d.simulation.points import Ending, play_point
from tt3d.trajectory.strokes.contact import name_contact
from tt3d.trajectory.strokes.kinds import name_strokes

ATHLETES = {
    "A": Athlete("right", Kit(shirt=(50, 170, 235), shorts=(45, 40, 38))),
    "B": Athlete("left", Kit(shirt=(110, 150, 30), shorts=(80, 45, 30))),
}

# A sport whose score TT3D does not keep is played in short games with one server each.
_PLAIN_GAMES = Scoring(game_points=4, serves_in_turn=1000)
_ENDINGS: dict[Ending, float] = {"out": 0.45, "net": 0.3, "in": 0.25}
_LET_SHARE = 0.04
_FAULT_SHARE = 0.02
_MEAN_RETURNS = 3.5
_LEAD_IN_S = 0.9
_LEAD_OUT_S = 0.4
_GAME_BREAK_IN_PAUSES = 4
_MOMENT_S = 0.001


def simulate_match(
    points: int,
    seed: int,
    sport: Sport = TABLE_TENNIS,
    *,
    view: View = "oblique",
    size: tuple[int, int] = (1280, 720),
    fps: float = 25.0,
    pause_s: float = 1.5,
    plan: Sequence[tuple[int, Ending]] = (),
    games_to_win: int | None = None,
    first_server: Side = 0,
    athletes: Mapping[str, Athlete] = ATHLETES,
) -> Match:
    """Play `points` points of singles, with lets and first faults, and without pictures.

    A, by default a right-hander who serves first, starts at the -Y end. They change ends after
    every game. `plan` fixes the number of strokes and the ending of the first rallies. With
    `games_to_win`, play stops when the match is won, and ends also change in the deciding game.
    """
    rng, rules = np.random.default_rng(seed), sport.scoring or _PLAIN_GAMES
    camera, tally = place_camera(sport.court, view, size), Tally(first_server)
    rallies: list[Rally] = []
    clock_s, played, faults = pause_s / 2, 0, 0
    while played < points and max(tally.games) != games_to_win:
        length, ending = plan[len(rallies)] if len(rallies) < len(plan) else _draw_point(rng)
        is_deciding = min(tally.games) + 1 == games_to_win
        changes = sum(tally.games) + (is_deciding and max(tally.points) >= rules.game_points // 2)
        a_end: End = 1 if changes % 2 else -1
        server = tally.server(rules)
        strokes, dead_s = play_point(_end_of(server, a_end), length, ending, sport, rng)
        rally = stage_rally(strokes, dead_s, clock_s, camera, fps, sport)
        rally = add_figures(rally.with_a_at(a_end), athletes, sport, rng)
        rally = replace(rally, is_let=ending == "let", score=tally.score if sport.scoring else None)
        is_fault = length == 1 and ending in ("net", "out")
        faults += is_fault
        clock_s = rally.end_s + pause_s
        if ending != "let" and not (is_fault and faults < sport.serve_attempts):
            server_won = (length % 2 == 1) == (ending == "in")
            rally = replace(rally, winner="server" if server_won else "receiver")
            tally = tally.after(server if server_won else other(server), rules)
            played, faults = played + 1, 0
            clock_s += _GAME_BREAK_IN_PAUSES * pause_s * (tally.points == (0, 0))
        rallies.append(rally)
    duration_s = (rallies[-1].end_s if rallies else 0.0) + pause_s / 2
    return Match(
        "Simulated match", "simulated", sport.name, duration_s, tuple(rallies), is_simulated=True
    )


def _end_of(side: Side, a_end: End) -> End:
    return opposite(a_end) if side else a_end


def _draw_point(rng: np.random.Generator) -> tuple[int, Ending]:
    luck = rng.random()
    if luck < _LET_SHARE + _FAULT_SHARE:
        return 1, "let" if luck < _LET_SHARE else "net"
    ending = list(_ENDINGS)[rng.choice(len(_ENDINGS), p=list(_ENDINGS.values()))]
    return 1 + int(rng.geometric(1 / _MEAN_RETURNS)), ending


def stage_rally(
    strokes: Sequence[Stroke],
    dead_s: float,
    start_s: float,
    camera: Camera,
    fps: float,
    sport: Sport,
) -> Rally:
    """Move a point to its place on the match's clock, and sample it at each frame."""
    serve_s = start_s + _LEAD_IN_S
    strokes = _with_contacts(name_strokes(strokes, sport), sport)
    strokes = [delay_stroke(stroke, serve_s) for stroke in strokes]
    frames_s = np.arange(np.ceil(start_s * fps), (serve_s + dead_s + _LEAD_OUT_S) * fps) / fps
    ball_m, spin_rad_s = follow_ball(strokes, frames_s, sport)
    is_dead = (frames_s < serve_s) | (frames_s > serve_s + dead_s)
    ball_m[is_dead] = spin_rad_s[is_dead] = np.nan
    cameras = CameraTrack.fixed(frames_s, camera)
    return Rally(
        float(frames_s[0]),
        float(frames_s[-1]),
        tuple(strokes),
        frames_s,
        ball_m,
        spin_rad_s,
        cameras,
    )


def _with_contacts(strokes: Sequence[Stroke], sport: Sport) -> list[Stroke]:
    timed = list(strokes[:1])
    for came, stroke in pairwise(strokes):
        if came.landing:
            before_s = stroke.hit_s - np.array([2, 1]) * _MOMENT_S
            rise_m_s = np.diff(follow_ball([came], before_s, sport)[0][:, 2])[0] / _MOMENT_S
            since_s = stroke.hit_s - came.landing.t_s
            stroke = replace(stroke, contact=name_contact(rise_m_s), since_bounce_s=since_s)
        timed.append(stroke)
    return timed


def delay_stroke(stroke: Stroke, by_s: float) -> Stroke:
    """Return the same stroke, later on the clock."""
    bounces = tuple(replace(bounce, t_s=bounce.t_s + by_s) for bounce in stroke.bounces)
    return replace(stroke, hit_s=stroke.hit_s + by_s, bounces=bounces)


def add_figures(
    rally: Rally, athletes: Mapping[str, Athlete], sport: Sport, rng: np.random.Generator
) -> Rally:
    """Give the rally the motion of these athletes, and each of their strokes its hand."""
    strokes, players = list(rally.strokes), []
    for name, athlete in athletes.items():
        end = _end_of(0 if name == "A" else 1, rally.a_end)
        own = [i for i, stroke in enumerate(strokes) if stroke.end == end]
        for i in own:
            racket_side_m = -end * athlete.side * np.array(strokes[i].hit_m)[0]
            is_forehand = racket_side_m > rng.uniform(-0.25, 0.1) * sport.court.width_m
            strokes[i] = replace(strokes[i], hand="forehand" if is_forehand else "backhand")
        joints_m = move_figure(athlete, end, [strokes[i] for i in own], rally.frames_s, sport.court)
        hips_m: Floats = joints_m[:, HIPS, :2].mean(axis=1)
        for i in own:
            behind_m = np.interp(strokes[i].hit_s, rally.frames_s, end * hips_m[:, 1])
            behind_m -= sport.court.length_m / 2
            strokes[i] = replace(strokes[i], distance_from_table_m=float(behind_m))
        covered_m = float(np.linalg.norm(np.diff(hips_m, axis=0), axis=1).sum())
        players.append(
            PlayerMotion(name, end, joints_m, 0, athlete.playing_hand, covered_m, _looks(athlete))
        )
    return replace(rally, strokes=tuple(strokes), players=tuple(players))


def _looks(athlete: Athlete) -> tuple[float, ...]:
    return describe_kit(np.array([athlete.kit.shirt, athlete.kit.shorts]))
