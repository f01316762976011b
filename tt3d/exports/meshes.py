"""The court and a rally as triangle meshes, for the player's scene and the GLB file."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
import trimesh
from trimesh.visual.color import hex_to_rgba
from trimesh.visual.material import PBRMaterial

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Rally, name_player
from tt3d.domain.skeleton import BONES
from tt3d.domain.sport import Court, Line, Sport
from tt3d.exports.paths import court_lines, stroke_path
from tt3d.exports.theme import LINE_COLOUR, SCENE_COLOURS, SIDE_COLOURS, SPIN_COLOURS

# Shares of the court's length, so that a table and a tennis court both read from a distance.
_LINE_WIDTH = 0.006
_THICKNESS = 0.011
_PAINT = 0.0006
_LEG_WIDTH_M = 0.06
_APRON_M = 0.06
_FOOT_M = 0.04
_LIMB_RADIUS_M = 0.03
_TUBE_SIDES = 8
_NET_ROWS = 5
_FLOOR_SQUARES = 12
# glTF has Y up, and the world has Z up.
_Z_UP_TO_Y_UP = trimesh.transformations.rotation_matrix(-np.pi / 2, [1, 0, 0])


@dataclass(frozen=True)
class Part:
    """A mesh of one colour, in metres in the world frame."""

    name: str
    mesh: trimesh.Trimesh
    colour: str


def _joined(meshes: Iterable[trimesh.Trimesh]) -> trimesh.Trimesh:
    pieces = list(meshes)
    vertices, faces = trimesh.util.append_faces(
        [piece.vertices for piece in pieces], [piece.faces for piece in pieces]
    )
    return trimesh.Trimesh(vertices, faces, process=False)


def _slab(
    size: tuple[float, float], low: float, high: float, at: tuple[float, float] = (0.0, 0.0)
) -> trimesh.Trimesh:
    (x, y), (w, h) = at, size
    return trimesh.creation.box(bounds=[[x - w / 2, y - h / 2, low], [x + w / 2, y + h / 2, high]])


def _painted(line: Line, court: Court) -> trimesh.Trimesh:
    (x0, y0), (x1, y1) = line
    width = _LINE_WIDTH * court.length_m
    size = (abs(x1 - x0) + width, abs(y1 - y0) + width)
    return _slab(size, 0.0, _PAINT * court.length_m, ((x0 + x1) / 2, (y0 + y1) / 2))


def _floor_grid(court: Court) -> trimesh.Trimesh:
    z_m = -max(court.height_m, _PAINT * court.length_m)
    length, paint = court.length_m + 2 * court.run_back_m, _PAINT * court.length_m
    square, line = length / _FLOOR_SQUARES, _LINE_WIDTH * court.length_m
    columns = 2 * round((court.width_m / 2 + court.run_side_m) / square)
    xs = square * (np.arange(columns + 1) - columns / 2)
    ys = np.linspace(-length / 2, length / 2, _FLOOR_SQUARES + 1)
    along = [_slab((line, length), z_m - paint, z_m, (x, 0.0)) for x in xs]
    across = [_slab((columns * square, line), z_m - paint, z_m, (0.0, y)) for y in ys]
    return _joined([*along, *across])


def _net_frame(court: Court) -> trimesh.Trimesh:
    cord, top = _LINE_WIDTH * court.length_m, court.net_height_m
    posts = [_slab((cord, cord), 0.0, top, (side * court.net_width_m / 2, 0.0)) for side in (-1, 1)]
    return _joined([*posts, _slab((court.net_width_m, cord / 3), top - cord, top)])


def _net_cords(court: Court) -> trimesh.Trimesh:
    """Open cords, because a see-through sheet would double the time that a frame takes to draw."""
    cord, gap = _LINE_WIDTH * court.length_m / 7, court.net_height_m / _NET_ROWS
    across = np.linspace(-0.5, 0.5, round(court.net_width_m / gap))[1:-1] * court.net_width_m
    upright = [_slab((cord, cord), 0.0, court.net_height_m, (x, 0.0)) for x in across]
    level = [_slab((court.net_width_m, cord), n * gap, n * gap + cord) for n in range(_NET_ROWS)]
    return _joined([*upright, *level])


def _undercarriage(court: Court, top_m: float) -> trimesh.Trimesh:
    """An apron under the top, and for each half two legs on a foot, with a bar between them."""
    leg, floor_m = _LEG_WIDTH_M, -court.height_m
    x, y = 0.36 * court.width_m, 0.33 * court.length_m
    inner = (court.width_m - 2 * leg, court.length_m - 2 * leg)
    rails = [((leg / 2, inner[1]), (way * inner[0] / 2, 0.0)) for way in (-1, 1)]
    rails += [((inner[0], leg / 2), (0.0, way * inner[1] / 2)) for way in (-1, 1)]
    pieces = [_slab(size, top_m - _APRON_M, top_m, at) for size, at in rails]
    for along in (-y, y):
        pieces += [_slab((leg, leg), floor_m, top_m, (across, along)) for across in (-x, x)]
        pieces.append(_slab((2 * x + 4 * leg, 1.5 * leg), floor_m, floor_m + _FOOT_M, (0, along)))
        pieces.append(_slab((2 * x, leg / 2), floor_m / 2 - leg, floor_m / 2, (0, along)))
    return _joined([*pieces, _slab((leg, 2 * y), floor_m / 2 - leg, floor_m / 2)])


@cache
def court_parts(court: Court) -> tuple[Part, ...]:
    """The playing surface with its lines, the net and, under a table, its legs."""
    thickness = min(_THICKNESS * court.length_m, court.height_m) or _PAINT * court.length_m
    top = _slab((court.width_m, court.length_m), -thickness, 0.0)
    parts = [
        Part(court.noun, top, SCENE_COLOURS["surface"]),
        Part("lines", _joined(_painted(line, court) for line in court_lines(court)), LINE_COLOUR),
        Part("net frame", _net_frame(court), LINE_COLOUR),
        Part("net", _net_cords(court), SCENE_COLOURS["net"]),
    ]
    if court.height_m:
        parts.insert(0, Part("legs", _undercarriage(court, -thickness), SCENE_COLOURS["frame"]))
    return tuple(parts)


def _tubes(segments: Iterable[Floats], radius_m: float) -> list[trimesh.Trimesh]:
    return [
        trimesh.creation.cylinder(radius_m, segment=segment, sections=_TUBE_SIDES)
        for segment in segments
        if np.isfinite(segment).all() and np.ptp(segment, axis=0).any()
    ]


def _rally_parts(rally: Rally, sport: Sport) -> Iterator[Part]:
    radius = sport.ball_radius_m
    for index, stroke in enumerate(rally.strokes):
        name, colour = f"stroke {index + 1}", SPIN_COLOURS[stroke.spin_class]
        points = stroke_path(rally, index, sport)[:, 1:]
        if tubes := _tubes(map(np.array, pairwise(points)), radius / 2):
            yield Part(f"{name} ({stroke.spin_class})", _joined(tubes), colour)
        for count, bounce in enumerate(stroke.bounces, 1):
            mark = trimesh.creation.icosphere(1, radius)
            mark.apply_translation([bounce.x_m, bounce.y_m, radius])
            yield Part(f"{name} bounce {count}", mark, colour)
    last_hit_s = rally.strokes[-1].hit_s if rally.strokes else rally.start_s
    frame = int(np.argmin(np.abs(rally.frames_s - last_hit_s)))
    for index, player in enumerate(rally.players, 1):
        if limbs := _tubes(player.joints_m[frame][np.array(BONES)], _LIMB_RADIUS_M):
            side = name_player(player.end, 0, rally.a_end)
            yield Part(f"player {index}", _joined(limbs), SIDE_COLOURS[side])


def rally_glb(rally: Rally, sport: Sport) -> bytes:
    """The court, each stroke's path and bounces, and the players at the last hit. Y is up."""
    scene = trimesh.Scene()
    floor = Part("floor", _floor_grid(sport.court), SCENE_COLOURS["floor"])
    for part in (floor, *court_parts(sport.court), *_rally_parts(rally, sport)):
        mesh = part.mesh.copy()
        mesh.apply_transform(_Z_UP_TO_Y_UP)
        linear = (hex_to_rgba(part.colour)[:3] / 255) ** 2.2
        material = PBRMaterial(baseColorFactor=[*linear, 1.0], metallicFactor=0.0)
        mesh.visual = trimesh.visual.TextureVisuals(material=material)
        scene.add_geometry(mesh, node_name=part.name, geom_name=part.name)
    return bytes(trimesh.exchange.gltf.export_glb(scene))
