"""A player's body in a film, in pieces to draw from far to near."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from tt3d.domain.arrays import Floats, Image
from tt3d.domain.body import Silhouette, build_solids, project_solids
from tt3d.domain.camera import Camera
from tt3d.exports.films import pen

# Bare skin is drawn as if it were this much further away, so that sleeves and shorts cover it.
_TUCKED_IN_M = 0.1
# A piece that comes this near the level of the table's top can be hidden by it.
_LOW_M = 0.1


class Piece(NamedTuple):
    """Something to draw. `is_low` pieces are below the table's top, which may hide them."""

    depth_m: float
    is_low: bool
    draw: Callable[[Image], None]


@dataclass(frozen=True, eq=False)
class Figure:
    """One player in a scene. `colours` has the scene's, and those of the shirt and the shorts."""

    camera: Camera
    colours: dict[str, pen.Colour]
    hand: str | None
    noun: str

    def pieces(self, joints_m: Floats) -> Iterator[Piece]:
        """Yield the pieces of the body with joints (17, 3), less those with an unknown joint."""
        for seen in project_solids(build_solids(joints_m, self.hand, self.noun), self.camera):
            solid = seen.solid
            yield Piece(
                seen.depth_m + _TUCKED_IN_M * solid.is_tucked_in,
                bool(solid.centres_m[:, 2].min() < _LOW_M),
                partial(_fill, seen, self.colours[solid.cover]),
            )


def _fill(silhouette: Silhouette, colour: pen.Colour, image: Image) -> None:
    for points_px, light in silhouette.shades():
        pen.hull(image, points_px, pen.shaded(colour, light))
