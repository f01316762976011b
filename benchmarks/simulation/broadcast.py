"""A stream of simulated matches as a director shows them: its truth and its film."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import cv2
import numpy as np

from benchmarks.simulation.boards import DESIGNS, Design, draw_board
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import Camera, CameraTrack
from tt3d.domain.frame import Frame
from tt3d.domain.rally import Match, Rally
from tt3d.domain.scoreboard import BoardReading, Row
from tt3d.domain.skeleton import SHOULDERS
from tt3d.domain.sport import TABLE_TENNIS, Scoring
from tt3d.match.rules import Side, Tally, other
from tt3d.simulation.figures import Athlete, Kit
from tt3d.simulation.hall import View, place_camera
from tt3d.simulation.layers import Canvas, draw_figure
from tt3d.simulation.match import ATHLETES, delay_stroke, simulate_match
from tt3d.simulation.points import Ending
from tt3d.simulation.video import frame_rate, label_simulated, render_frames, write_frames

_NAMES = ("SIMULATED Alpha", "EXAMPLE Bravo", "SAMPLE Charlie", "DUMMY Delta", "MOCK Echo")
_OTHER_ATHLETES = {
    "A": Athlete("right", Kit(shirt=(50, 40, 200), shorts=(30, 30, 30))),
    "B": Athlete("right", Kit(shirt=(210, 120, 40), shorts=(200, 200, 200))),
}
_RULES = Scoring(game_points=11, serves_in_turn=2)
_MOST_POINTS = 1000
_WARM_UP: tuple[tuple[int, Ending], ...] = ((14, "net"), (11, "out"))
# The board changes after this share of the pause that follows a point.
_LAG = (0.2, 0.7)
_DEAD_BALL_S = 0.5
_BREAK_IN_PAUSES = 2


@dataclass(frozen=True)
class Scene:
    """From this time until the next scene's. Adverts and replays have no board."""

    start_s: float
    kind: Literal["live", "replay", "close-up", "advert"]
    match: int


@dataclass(frozen=True, eq=False)
class Broadcast:
    """Every time is on the stream's clock."""

    matches: tuple[Match, ...]
    """With every rally that was played, the hidden ones too."""
    a_rows: tuple[Row, ...]
    athletes: tuple[Mapping[str, Athlete], ...]
    hidden: tuple[Rally, ...]
    replays: tuple[Rally, ...]
    warm_ups: tuple[Rally, ...]
    readings: tuple[BoardReading, ...]
    """What the board shows, with its lag and its mistakes."""
    scenes: tuple[Scene, ...]
    design: Design
    duration_s: float

    @property
    def shown(self) -> tuple[Rally, ...]:
        """All that the pictures hold, in order: live rallies, replays and warm-ups."""
        live = [r for match in self.matches for r in match.rallies if r not in self.hidden]
        return tuple(sorted([*live, *self.replays, *self.warm_ups], key=lambda r: r.start_s))


@dataclass
class _Timeline:
    """The stream so far."""

    fps: float
    clock_s: float = 0.0
    match: int = 0
    scenes: list[Scene] = field(default_factory=list)
    boards: list[tuple[float, BoardReading | None]] = field(default_factory=list)

    def show(self, kind: Literal["live", "replay", "close-up", "advert"], for_s: float) -> None:
        if not self.scenes or (self.scenes[-1].kind, self.scenes[-1].match) != (kind, self.match):
            self.scenes.append(Scene(self.clock_s, kind, self.match))
        self.clock_s += for_s

    def play(
        self, kind: Literal["live", "replay", "close-up"], rally: Rally, camera: Camera
    ) -> Rally:
        """The rally, moved by whole frames to now."""
        by_s = np.ceil((self.clock_s - rally.start_s) * self.fps) / self.fps
        self.show(kind, rally.end_s + by_s + _DEAD_BALL_S - self.clock_s)
        return replace(
            rally,
            start_s=float(rally.start_s + by_s),
            end_s=float(rally.end_s + by_s),
            strokes=tuple(delay_stroke(stroke, float(by_s)) for stroke in rally.strokes),
            frames_s=rally.frames_s + by_s,
            cameras=CameraTrack.fixed(rally.frames_s + by_s, camera),
        )

    def readings(self) -> tuple[BoardReading, ...]:
        """Each state of the board, for as long as the scenes show it."""
        on_air: list[list[float]] = []
        ends_s = [scene.start_s for scene in self.scenes[1:]] + [self.clock_s]
        for scene, end_s in zip(self.scenes, ends_s, strict=True):
            if scene.kind in ("live", "close-up"):
                is_joined = on_air and on_air[-1][1] == scene.start_s
                on_air.append([on_air.pop()[0] if is_joined else scene.start_s, end_s])
        changes_s = [t_s for t_s, _ in self.boards[1:]] + [self.clock_s]
        return tuple(
            replace(board, start_s=max(from_s, start_s), end_s=min(until_s, end_s))
            for (from_s, board), until_s in zip(self.boards, changes_s, strict=True)
            for start_s, end_s in on_air
            if board and max(from_s, start_s) < min(until_s, end_s)
        )


def simulate_broadcast(
    seed: int,
    matches: int = 1,
    games_to_win: int = 2,
    points: int | None = None,
    *,
    hidden_share: float = 0.1,
    replay_share: float = 0.1,
    close_up_share: float = 0.5,
    wrong_board_share: float = 0.03,
    warm_up: bool = True,
    design: Design | None = None,
    view: View = "oblique",
    size: tuple[int, int] = (1280, 720),
    fps: float = 25.0,
    pause_s: float = 4.0,
) -> Broadcast:
    """Matches of table tennis, each until it is won or for `points` points. No pictures.

    The shares are of the rallies. A hidden one is played during a close-up. A replay runs at full
    speed, from the main camera or another. A wrong board gives the point to the loser, and is
    corrected before the next serve or just after it. The seed picks a design if none is given.
    """
    rng, line = np.random.default_rng(seed), _Timeline(fps)
    main = place_camera(TABLE_TENNIS.court, view, size)
    second = place_camera(TABLE_TENNIS.court, "back" if view == "side" else "side", size)
    played, a_rows, casts, hidden, replays, warm_ups = [], [], [], [], [], []
    for line.match in range(matches):
        athletes = _OTHER_ATHLETES if line.match % 2 else ATHLETES
        names = {side: _NAMES[(2 * line.match + i) % len(_NAMES)] for i, side in enumerate("AB")}
        a_row: Row = 1 if rng.random() < 0.5 else 0
        tally = Tally(1 if rng.random() < 0.5 else 0)
        match = simulate_match(
            points or _MOST_POINTS,
            int(rng.integers(2**31)),
            fps=fps,
            games_to_win=games_to_win,
            first_server=tally.first_server,
            athletes=athletes,
        )
        line.boards.append((line.clock_s, None))
        line.show("live", pause_s / 2)
        if warm_up:
            knock = simulate_match(2, seed, fps=fps, plan=_WARM_UP, athletes=athletes)
            for rally in knock.rallies:
                warm_ups.append(line.play("live", replace(rally, winner=None, score=None), main))
                line.show("live", pause_s / 2)
        finished: list[tuple[int, int]] = []
        line.boards.append((line.clock_s, _board(tally, finished, names, a_row)))
        line.show("live", pause_s / 2)
        rallies = []
        for rally in match.rallies:
            is_hidden = rng.random() < hidden_share
            rallies.append(line.play("close-up" if is_hidden else "live", rally, main))
            hidden += rallies[-1:] * is_hidden
            before, change_s = tally, line.clock_s + pause_s * rng.uniform(*_LAG)
            if rally.winner:
                server = tally.server(_RULES)
                winner = server if rally.winner == "server" else other(server)
                tally, wrong = tally.after(winner, _RULES), tally.after(other(winner), _RULES)
                if tally.games != before.games:
                    finished.append(_one_more(before.points, winner))
                    last = replace(before, points=finished[-1])
                    line.boards.append((change_s, _board(last, finished[:-1], names, a_row)))
                    change_s = line.clock_s + pause_s * (1 + _BREAK_IN_PAUSES / 2)
                elif rng.random() < wrong_board_share and wrong.games == before.games:
                    line.boards.append((change_s, _board(wrong, finished, names, a_row)))
                    change_s += pause_s / 2
                if max(tally.games) < games_to_win:
                    line.boards.append((change_s, _board(tally, finished, names, a_row)))
            line.show("close-up" if rng.random() < close_up_share else "live", 0.75 * pause_s)
            if rally.winner and not is_hidden and rng.random() < replay_share:
                camera = main if rng.random() < 0.5 else second
                replays.append(line.play("replay", rally, camera))
            if tally.games != before.games:
                line.show("close-up", pause_s / 2)
                line.show("advert", _BREAK_IN_PAUSES * pause_s)
            line.show("live", 0.25 * pause_s)
        played.append(replace(match, rallies=tuple(rallies), names=names))
        a_rows.append(a_row)
        casts.append(athletes)
    return Broadcast(
        tuple(replace(match, duration_s=line.clock_s) for match in played),
        tuple(a_rows),
        tuple(casts),
        tuple(hidden),
        tuple(replays),
        tuple(warm_ups),
        line.readings(),
        tuple(line.scenes),
        design or list(DESIGNS.values())[seed % len(DESIGNS)],
        line.clock_s,
    )


def _one_more(points: tuple[int, int], side: Side) -> tuple[int, int]:
    return points[0] + 1 - side, points[1] + side


def _board(
    tally: Tally, finished: list[tuple[int, int]], names: dict[str, str], a_row: Row
) -> BoardReading:
    top, bottom = a_row, 1 - a_row
    return BoardReading(
        0.0,
        0.0,
        (names["AB"[top]], names["AB"[bottom]]),
        (tally.games[top], tally.games[bottom]),
        (tally.points[top], tally.points[bottom]),
        0 if tally.server(_RULES) == a_row else 1,
        tuple((game[top], game[bottom]) for game in finished),
    )


_CLOSE_UP_ZOOM = 5.0
_PAN_PX_S = 12
# Adverts have numbers in rows too.
_ADVERT = ("SIMULATED ADVERT", "RUBBERS  2 for 1", "BALLS  12 for 9")


def render_broadcast(broadcast: Broadcast, path: Path) -> None:
    """Write the stream to an H.264 file."""
    match = broadcast.matches[0]
    write_frames(broadcast_frames(broadcast), match.rallies[0].cameras[0], frame_rate(match), path)


def broadcast_frames(broadcast: Broadcast, times_s: Floats | None = None) -> Iterator[Frame]:
    """The stream's pictures at rising times; by default, at every frame."""
    if times_s is None:
        fps = frame_rate(broadcast.matches[0])
        times_s = np.arange(broadcast.duration_s * fps) / fps
    scenes, readings = broadcast.scenes, broadcast.readings
    owners = np.searchsorted([scene.start_s for scene in scenes], times_s, "right") - 1
    # One pass of the main camera for each match, since setting it up costs as much as many frames.
    live = [
        _live(broadcast, number, times_s[np.isin(owners, _live_scenes(scenes, number))])
        for number in range(len(broadcast.matches))
    ]
    starts_s = [reading.start_s for reading in readings]
    for owner in np.unique(owners):
        scene, own_s = scenes[owner], times_s[owners == owner]
        pictures = live[scene.match] if scene.kind == "live" else _cut_in(broadcast, scene, own_s)
        for t_s, bgr in zip(own_s, pictures, strict=False):
            reading = readings[bisect_right(starts_s, t_s) - 1]
            if reading.start_s <= t_s < reading.end_s:
                draw_board(bgr, reading, broadcast.design)
            yield Frame.of(float(t_s), bgr)


def _live_scenes(scenes: tuple[Scene, ...], match: int) -> list[int]:
    return [i for i, scene in enumerate(scenes) if (scene.kind, scene.match) == ("live", match)]


def _live(broadcast: Broadcast, number: int, times_s: Floats) -> Iterator[Image]:
    match = broadcast.matches[number]
    from_s = min(scene.start_s for scene in broadcast.scenes if scene.match == number)
    warm_ups = [r for r in broadcast.warm_ups if from_s <= r.start_s < match.rallies[0].start_s]
    match = replace(match, rallies=(*warm_ups, *match.rallies))
    return (frame.bgr for frame in render_frames(match, times_s, broadcast.athletes[number]))


def _cut_in(broadcast: Broadcast, scene: Scene, times_s: Floats) -> Iterator[Image]:
    """The pictures of a replay, a close-up or an advert."""
    if scene.kind == "replay":
        replay = next(r for r in broadcast.replays if r.end_s > scene.start_s)
        match = replace(broadcast.matches[scene.match], rallies=(replay,))
        for frame in render_frames(match, times_s, broadcast.athletes[scene.match]):
            yield frame.bgr
        return
    still = _still(broadcast, scene)
    for t_s in times_s:
        bgr = np.roll(still, round(_PAN_PX_S * (t_s - scene.start_s)), axis=1)
        label_simulated(bgr)
        yield bgr


def _still(broadcast: Broadcast, scene: Scene) -> Image:
    rng, rally = (
        np.random.default_rng(round(scene.start_s)),
        broadcast.matches[scene.match].rallies[0],
    )
    camera = rally.cameras[0]
    lights = rng.integers(20, 130, (5, 9, 3), np.uint8)
    bgr = cv2.resize(lights, (camera.w, camera.h), interpolation=cv2.INTER_CUBIC)
    if scene.kind == "advert":
        for line, text in enumerate(_ADVERT):
            at, size = (camera.w // 4, camera.h * (3 + line) // 8), camera.h / 450
            cv2.putText(bgr, text, at, cv2.FONT_HERSHEY_DUPLEX, size, (255,) * 3, 2, cv2.LINE_AA)
        return bgr
    player = rally.players[rng.integers(len(rally.players))]
    # Moved to where the camera looks, and enlarged.
    joints_m = player.joints_m[0] - player.joints_m[0, SHOULDERS].mean(axis=0)
    near = replace(camera, f=_CLOSE_UP_ZOOM * camera.f)
    canvas = Canvas(bgr, np.full(bgr.shape[:2], np.inf, np.float32))
    canvas.add(draw_figure(joints_m, broadcast.athletes[scene.match][player.name], near))
    return canvas.bgr
