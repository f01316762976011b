"""A rally's 3D scene drawn without a browser, from the side that its video was filmed from."""

from functools import partial

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import Camera
from tt3d.domain.rally import Rally
from tt3d.domain.skeleton import ANKLES, HIPS
from tt3d.domain.sport import Court
from tt3d.exports.films import pen
from tt3d.exports.films.figures import Figure, Piece
from tt3d.exports.films.flights import Flights, level_circle
from tt3d.exports.films.framing import subject_m
from tt3d.exports.meshes import Part, court_parts
from tt3d.exports.theme import SCENE_COLOURS, kit_colours, side_colour

_COLOURS = {name: pen.bgr(colour) for name, colour in SCENE_COLOURS.items()}
_FIELD_OF_VIEW_RAD = 0.42
# From lower down, the table top is too thin a strip to read landings on.
_LEAST_SLOPE = 0.3
# The share of the picture's half width and half height that the play may fill.
_FILLED = 0.92
# The width in dots and the share of its colour, from the stroke in play back.
_FADING = ((5.0, 1.0), (2.6, 0.75), (1.6, 0.45))
_NARROW = 1.2
_FLOOR_CELLS = 100
_OVERSAMPLING = 3
_LIGHT = np.array([0.32, -0.19, 0.93])


def framing_camera(direction: Floats, points_m: Floats, size: tuple[int, int]) -> Camera:
    """Return the nearest camera that looks from `direction` and shows all of (n, 3) points."""
    forward = -direction / np.linalg.norm(direction)
    right = np.cross(forward, [0.0, 0.0, 1.0])
    right /= np.linalg.norm(right)
    rotation = np.array([right, np.cross(forward, right), forward])
    f = size[1] / 2 / np.tan(_FIELD_OF_VIEW_RAD / 2)
    seen, slopes = points_m @ rotation.T, _FILLED * np.array(size) / 2 / f
    high, low = ((way * seen[:, :2] - slopes * seen[:, 2:]).max(axis=0) for way in (1, -1))
    eye = np.append((high - low) / 2, (-(high + low) / (2 * slopes)).min())
    return Camera(Rotation.from_matrix(rotation).as_rotvec(), -eye, f, *size)


def _direction(rally: Rally, aspect: float) -> Floats:
    """That of the video's camera. A narrow picture looks from a corner, or the play is small."""
    x, y, z = np.median(rally.cameras.positions_m, axis=0) if rally.strokes else (1.0, 0.0, 0.0)
    if aspect < _NARROW:
        y = np.copysign(max(abs(y), 1.2 * abs(x)), y)
    return np.array([x, y, max(z, _LEAST_SLOPE * np.hypot(x, y))])


def _smooth_step(share: Floats) -> Floats:
    share = np.clip(share, 0, 1)
    return share**2 * (3 - 2 * share)


def _floor(camera: Camera, court: Court) -> Image:
    """A pool of light with the table's shadow in it."""
    places = (np.arange(_FLOOR_CELLS) + 0.5) / _FLOOR_CELLS
    uv_px = np.dstack(np.meshgrid(places * camera.w, places * camera.h))
    xy_m = np.abs(camera.on_plane(uv_px, -court.height_m)[..., :2])
    half_m = court.corners_m[2, :2]
    room_m = [1.5 * court.run_side_m, 1.1 * court.run_back_m]
    reach_m = half_m + np.maximum(room_m, [court.width_m, 0.7 * court.length_m])
    light = 1 - _smooth_step((np.linalg.norm(xy_m / reach_m, axis=-1) - 0.2) / 0.8)
    beyond_m = np.linalg.norm(np.maximum(xy_m - half_m + 0.25, 0), axis=-1)
    light *= 1 - 0.55 * _smooth_step(1 - 2 * beyond_m) * bool(court.height_m)
    stage, floor = np.array(_COLOURS["stage"]), np.array(_COLOURS["floor"])
    coarse = stage + np.nan_to_num(light)[..., None] * (floor - stage)
    return cv2.resize(coarse.astype(np.float32), (camera.w, camera.h)).round().astype(np.uint8)


def _sprite(parts: list[Part], camera: Camera) -> pen.Sprite:
    """Each part over the one before, and its faces from far to near."""
    large = camera.resized(_OVERSAMPLING * camera.w, _OVERSAMPLING * camera.h)
    bgra = np.zeros((large.h, large.w, 4), np.uint8)
    for part in parts:
        corners_m, normals = part.mesh.triangles, part.mesh.face_normals
        rays = corners_m.mean(axis=1) - camera.position_m
        order = np.argsort(-np.linalg.norm(rays, axis=1))
        corners = np.round(large.project(corners_m)).astype(np.int32)
        lights = np.where(normals[:, 2] > 0.99, 1.0, 0.7 + 0.4 * normals @ _LIGHT)
        for face in order[(np.sum(rays * normals, axis=1) < 0)[order]]:
            colour = pen.shaded(pen.bgr(part.colour), float(lights[face]))
            cv2.fillConvexPoly(bgra, corners[face], (*colour, 255))
    small = cv2.resize(bgra, (camera.w, camera.h), interpolation=cv2.INTER_AREA)
    return pen.Sprite.of(np.asarray(small, np.uint8), is_weighted=True)


class Scene:
    """The camera stands still through a rally, so the floor and the table are drawn once."""

    def __init__(self, rally: Rally, flights: Flights, size: tuple[int, int]) -> None:
        self._rally, self._flights, self._court = rally, flights, flights.sport.court
        direction = _direction(rally, size[0] / size[1])
        points_m = subject_m(rally, self._court).reshape(-1, 3)
        camera = framing_camera(direction, points_m[np.isfinite(points_m).all(axis=1)], size)
        self._camera, self._dot_px = camera, max(size) / 900
        self._floor = _floor(camera, self._court)
        parts = court_parts(self._court)
        self._table = _sprite([part for part in parts if "net" not in part.name], camera)
        self._net = _sprite([part for part in parts[::-1] if "net" in part.name], camera)
        self._figures = []
        for player in rally.players:
            kit = zip(("shirt", "shorts"), map(pen.bgr, kit_colours(player, rally)), strict=True)
            colours = _COLOURS | dict(kit)
            self._figures.append(Figure(camera, colours, player.playing_hand, self._court.noun))

    def draw(self, t_s: float) -> Image:
        """Draw the scene as it is at that time."""
        image, rally = self._floor.copy(), self._rally
        frame = int(np.argmin(np.abs(rally.frames_s - t_s)))
        middle_m = float(self._camera.tvec[2])
        hidden: list[Piece] = []
        pieces = [Piece(middle_m, False, self._net.lay)]
        if not self._court.height_m:
            self._table.lay(image)
        for player, figure in zip(rally.players, self._figures, strict=True):
            joints_m = player.joints_m[frame]
            self._draw_ring(image, joints_m, pen.bgr(side_colour(rally, player.end)))
            is_beyond = self._is_beyond_table(joints_m[HIPS].mean(axis=0))
            for piece in figure.pieces(joints_m):
                (hidden if is_beyond and piece.is_low else pieces).append(piece)
        for piece in sorted(hidden, key=lambda piece: -piece.depth_m):
            piece.draw(image)
        if self._court.height_m:
            self._table.lay(image)
        self._draw_marks(image, t_s)
        pieces.append(Piece(middle_m - 1e-3, False, partial(self._draw_flights, t_s)))
        for piece in sorted(pieces, key=lambda piece: -piece.depth_m):
            piece.draw(image)
        return image

    def _is_beyond_table(self, point_m: Floats) -> bool:
        """Whether the camera looks over the table to see it."""
        way_m = np.linspace(point_m[:2], self._camera.position_m[:2], 200)
        return bool((np.abs(way_m) < self._court.corners_m[2, :2] + 0.1).all(axis=1)[3:].any())

    def _draw_ring(self, image: Image, joints_m: Floats, colour: pen.Colour) -> None:
        x_m, y_m, _ = joints_m[ANKLES].mean(axis=0)
        ring_px = self._camera.project(level_circle(x_m, y_m, -self._court.height_m, 0.38))
        pen.hull(image, ring_px, pen.shaded(_COLOURS["floor"], 0.68))
        pen.line(image, ring_px, 2 * self._dot_px, pen.shaded(colour, 0.85))

    def _draw_marks(self, image: Image, t_s: float) -> None:
        """Bounces, and the ball's shadow."""
        project, radius_m = self._camera.project, 0.014 * self._court.length_m
        for flight, (_, strength) in zip(self._flights.flown(t_s, 3), _FADING, strict=False):
            for at in flight.bounces_m:
                colour = pen.mixed(_COLOURS["surface"], flight.colour, strength)
                pen.hull(image, project(level_circle(*at, 0.0, strength * radius_m)), colour)
        ball_m = self._flights.ball_m(t_s)
        if ball_m is not None and (np.abs(ball_m[:2]) < self._court.corners_m[2, :2]).all():
            shadow_px = project(level_circle(ball_m[0], ball_m[1], 0.0, radius_m))
            pen.hull(image, shadow_px, pen.shaded(_COLOURS["surface"], 0.35))

    def _draw_flights(self, t_s: float, image: Image) -> None:
        looks = zip(self._flights.flown(t_s, len(_FADING)), _FADING, strict=False)
        for flight, (dots, strength) in reversed(list(looks)):
            colour = pen.mixed(_COLOURS["surface"], flight.colour, strength)
            points_px = self._camera.project(flight.points_m)
            pen.path(image, points_px, flight.is_unsure, dots * self._dot_px, colour)
        if (ball_m := self._flights.ball_m(t_s)) is not None:
            pen.disc(image, self._camera.project(ball_m), 7 * self._dot_px, pen.WHITE)
