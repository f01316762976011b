"""Films a simulated match."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import Camera
from tt3d.domain.frame import Frame
from tt3d.domain.rally import Match, Rally
from tt3d.domain.sport import Sport, get_sport
from tt3d.simulation.ball import follow_ball
from tt3d.simulation.figures import Athlete
from tt3d.simulation.hall import build_hall, build_net, build_table
from tt3d.simulation.layers import Canvas, draw_ball, draw_faces, draw_figure
from tt3d.simulation.match import ATHLETES

_EXPOSURE_S = 0.008
_STREAK_SAMPLES = 15
_DEAD_BALL_S = 0.7
_MESH_OPACITY = 0.45
_NOISE_LEVELS = 1.0
_LENS_BLUR_PX = 0.5


def render_match(match: Match, path: Path) -> None:
    """Write what `simulate_match` or `simulate_practice` gave to an H.264 file."""
    write_frames(render_frames(match), match.rallies[0].cameras[0], frame_rate(match), path)


def write_frames(frames: Iterable[Frame], camera: Camera, fps: float, path: Path) -> None:
    """Encode this camera's frames."""
    with av.open(str(path), "w") as container:
        rate = Fraction(fps).limit_denominator(1001)
        options = {"preset": "superfast", "crf": "23", "threads": "1"}
        stream = container.add_stream("libx264", rate=rate, options=options)
        assert isinstance(stream, av.VideoStream)
        stream.width, stream.height, stream.pix_fmt = camera.w, camera.h, "yuv420p"
        for frame in frames:
            planes = cv2.cvtColor(frame.bgr, cv2.COLOR_BGR2YUV_I420).astype(np.uint8, copy=False)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(planes, format="yuv420p")))
        container.mux(stream.encode())


def render_frames(
    match: Match, times_s: Floats | None = None, athletes: Mapping[str, Athlete] = ATHLETES
) -> Iterator[Frame]:
    """Yield the match's pictures at rising times, by default at every frame."""
    sport, camera = get_sport(match.sport), match.rallies[0].cameras[0]
    if times_s is None:
        times_s = np.arange(match.duration_s * frame_rate(match)) / frame_rate(match)
    rng = np.random.default_rng(0)
    backdrop = _backdrop(sport, camera, rng)
    mesh, frame = (draw_faces(faces, camera) for faces in build_net(sport.court, camera.position_m))
    # Noise is cut from one taller picture, since drawing it anew would cost more than all the rest.
    noise = np.rint(rng.normal(0, _NOISE_LEVELS, (2 * camera.h, camera.w, 3))).astype(np.int8)
    for t_s, streaks_m in zip(times_s, _streaks(match, times_s, sport), strict=True):
        canvas = backdrop.copy()
        for name in (player.name for player in match.rallies[0].players):
            canvas.add(draw_figure(_joints(match, name, t_s), athletes[name], camera))
        for streak_m in streaks_m:
            if camera.to_camera(streak_m)[:, 2].min() > 1.0:
                canvas.add(draw_ball(streak_m, sport.ball_radius_m, camera))
        canvas.add(mesh, _MESH_OPACITY)
        canvas.add(frame)
        row = rng.integers(camera.h)
        bgr = cv2.GaussianBlur(canvas.bgr, (3, 3), _LENS_BLUR_PX)
        bgr = cv2.add(bgr, noise[row : row + camera.h], dtype=cv2.CV_8U)
        label_simulated(bgr)
        yield Frame.of(float(t_s), bgr)


def frame_rate(match: Match) -> float:
    """Return the match's frames a second."""
    return round(1 / float(np.diff(match.rallies[0].frames_s).mean()), 6)


def _backdrop(sport: Sport, camera: Camera, rng: np.random.Generator) -> Canvas:
    shape = camera.h, camera.w
    canvas = Canvas(np.full((*shape, 3), 36, np.uint8), np.full(shape, np.inf, np.float32))
    canvas.add(draw_faces(build_hall(sport.court, camera.position_m), camera))
    canvas.depth_m[:] = np.inf  # Nothing goes behind the floor or a barrier.
    canvas.add(draw_faces(build_table(sport.court, camera.position_m), camera))
    light: Floats | float = 1.0
    for cells, strength in ((4, 0.07), (200, 0.012)):
        patches = rng.normal(0, strength, (cells, 2 * cells)).astype(np.float32)
        light = light + cv2.resize(patches, shape[::-1], interpolation=cv2.INTER_CUBIC)[..., None]
    canvas.bgr = np.clip(canvas.bgr * light, 0, 255).astype(np.uint8)
    return canvas


def _streaks(match: Match, times_s: Floats, sport: Sport) -> list[list[Floats]]:
    """For each frame, (samples, 3) of every ball that is out while the shutter is open."""
    instants_s = times_s[:, None] + np.linspace(-0.5, 0.5, _STREAK_SAMPLES) * _EXPOSURE_S
    streaks_m: list[list[Floats]] = [[] for _ in times_s]
    following = [rally.start_s for rally in match.rallies[1:]] + [np.inf]
    for rally, next_s in zip(match.rallies, following, strict=True):
        # A match has one ball, and a drill has many.
        put_away_s = min(rally.end_s + _DEAD_BALL_S, np.inf if match.is_practice else next_s)
        rows = np.flatnonzero(
            (instants_s[:, 0] >= rally.start_s) & (instants_s[:, -1] <= put_away_s)
        )
        if not len(rows):
            continue
        path_m = follow_ball(rally.strokes, instants_s[rows].ravel(), sport)[0]
        for row, streak_m in zip(rows, path_m.reshape(len(rows), -1, 3), strict=True):
            if np.isfinite(streak_m).all():
                streaks_m[row].append(streak_m)
    return streaks_m


def _joints(match: Match, name: str, t_s: float) -> Floats:
    """Between rallies a figure drifts to its next place, round the table if ends change."""
    number = max(int(np.searchsorted([rally.start_s for rally in match.rallies], t_s, "right")), 1)
    rally, following = match.rallies[number - 1], match.rallies[min(number, len(match.rallies) - 1)]
    joints_m = _nearest_pose(rally, name, t_s)
    if t_s <= rally.end_s or following is rally:
        return joints_m
    share = (t_s - rally.end_s) / (following.start_s - rally.end_s)
    turn = np.array([0.0, 0.0, np.pi * (following.a_end != rally.a_end)])
    goal_m = Rotation.from_rotvec(-turn).apply(_nearest_pose(following, name, t_s))
    return Rotation.from_rotvec(share * turn).apply(joints_m + share * (goal_m - joints_m))


def _nearest_pose(rally: Rally, name: str, t_s: float) -> Floats:
    player = next(player for player in rally.players if player.name == name)
    return player.joints_m[np.argmin(np.abs(rally.frames_s - t_s))]


def label_simulated(bgr: Image) -> None:
    """Say on the picture that it is not real."""
    size = bgr.shape[0] / 720
    at = round(24 * size), round(44 * size)
    cv2.putText(bgr, "SIMULATED", at, cv2.FONT_HERSHEY_DUPLEX, size, (90, 215, 250), 2, cv2.LINE_AA)
