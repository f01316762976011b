"""The ball and its paths at any moment of a rally, to draw on the video and in the scene."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tt3d.domain.arrays import Bools, Floats, Image
from tt3d.domain.rally import Rally, Stroke
from tt3d.domain.sport import Sport
from tt3d.exports.films import pen
from tt3d.exports.meshes import is_unsure, smooth_path
from tt3d.exports.theme import SPIN_COLOURS

Project = Callable[[Floats], Floats]
"""From (n, 3) in the world to (n, 2) pixels, NaN behind the camera."""

LINGER_S = 0.5
"""For how long the last path stays, in real seconds."""
_RIM = (30.0, 24.0, 20.0)
_CIRCLE = np.array([[np.cos(a), np.sin(a), 0.0] for a in np.linspace(0, 2 * np.pi, 17)])


def level_circle(x_m: float, y_m: float, z_m: float, radius_m: float) -> Floats:
    """Return a closed, level circle as points (17, 3)."""
    return np.array([x_m, y_m, z_m]) + radius_m * _CIRCLE


@dataclass(frozen=True)
class Flight:
    """A stroke as far as the ball has come."""

    stroke: Stroke
    points_m: Floats
    is_unsure: Bools
    bounces_m: list[tuple[float, float]]

    @property
    def colour(self) -> pen.Colour:
        return pen.bgr(SPIN_COLOURS[self.stroke.spin_class])


class Flights:
    """Of one rally."""

    def __init__(self, rally: Rally, sport: Sport) -> None:
        self._rally, self.sport = rally, sport
        self.paths = [smooth_path(rally, index, sport) for index in range(len(rally.strokes))]
        self._doubts = [is_unsure(rally, path[:, 0], sport.court) for path in self.paths]

    def current(self, t_s: float) -> int:
        """Return the index of the stroke in play, or -1 before the first."""
        return sum(stroke.hit_s <= t_s for stroke in self._rally.strokes) - 1

    def ball_m(self, t_s: float) -> Floats | None:
        """Return where the ball is at that time."""
        path = self.paths[index] if (index := self.current(t_s)) >= 0 else np.empty((0, 4))
        if not len(path) or not path[0, 0] <= t_s <= path[-1, 0] + 1e-6:
            return None
        return np.array([np.interp(t_s, path[:, 0], column) for column in path[:, 1:].T])

    def flown(self, t_s: float, most: int) -> list[Flight]:
        """Give the stroke in play and those before it, the latest first."""
        flights, ball_m = [], self.ball_m(t_s)
        for index in range(self.current(t_s), -1, -1)[:most]:
            stroke, path = self._rally.strokes[index], self.paths[index]
            count = int(np.searchsorted(path[:, 0], t_s))
            points_m, doubts = path[:count, 1:], self._doubts[index][:count]
            if ball_m is not None and count < len(path):
                points_m, doubts = np.vstack([points_m, ball_m]), self._doubts[index][: count + 1]
            bounces_m = [(b.x_m, b.y_m) for b in stroke.bounces if b.t_s <= t_s]
            flights.append(Flight(stroke, points_m, doubts, bounces_m))
        return flights


def draw_on_video(
    image: Image, flights: Flights, t_s: float, project: Project, dot_px: float
) -> None:
    """Draw the stroke in play and the one before, with a dark rim to keep them readable."""
    mark_m = 2.5 * flights.sport.ball_radius_m
    for flight, dots in reversed(list(zip(flights.flown(t_s, 2), (3.4, 1.2), strict=False))):
        points_px = project(flight.points_m)
        rings = [project(level_circle(*at, 0.0, mark_m)) for at in flight.bounces_m]
        for colour, rim in ((_RIM, 1.6), (flight.colour, 0.0))[dots < 2 :]:
            pen.path(image, points_px, flight.is_unsure, dots * dot_px, colour, rim * dot_px)
            for ring in rings:
                pen.line(image, ring, (dots / 2 + rim) * dot_px, colour)
    if (ball_m := flights.ball_m(t_s)) is not None:
        pen.disc(image, project(ball_m[None])[0], 9 * dot_px, pen.WHITE, max(round(dot_px), 1))
