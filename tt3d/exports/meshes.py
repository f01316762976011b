"""The court and a rally as lines and triangle meshes, for the scenes and the GLB file."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
import trimesh
from trimesh.visual.color import hex_to_rgba
from trimesh.visual.material import PBRMaterial

from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.body import Solid, build_solids
from tt3d.domain.rally import Rally, Stroke, name_player
from tt3d.domain.sport import Court, Line, Sport
from tt3d.exports.theme import LINE_COLOUR, SCENE_COLOURS, SIDE_COLOURS, SPIN_COLOURS

# Long enough for a lob to come down, and fine enough for the path to look smooth.
_TIMES_S = np.arange(0.0, 2.5, 0.01)
# In real seconds: the step of a smooth path, and how near a frame may be to a hit or a bounce
# before the small difference between the two would bend the curve.
_SMOOTH_STEP_S = 0.015
_CLEAR_OF_CONTACT_S = 0.008
UNSURE_SD = 0.03
"""A share of the court's length, 8 cm on a table: the ball's place is unsure beyond it."""


def court_lines(court: Court) -> list[Line]:
    """Return the outline, then the other painted lines."""
    corners = [(float(x), float(y)) for x, y, _ in court.corners_m]
    return [*pairwise([*corners, corners[0]]), *court.inner_lines]


def stroke_end_s(rally: Rally, index: int) -> float:
    """Return the time of the next hit, or the last at which the ball's place is known."""
    if index + 1 < len(rally.strokes):
        return rally.strokes[index + 1].hit_s
    known_s = rally.frames_s[np.isfinite(rally.ball_m).all(axis=1)]
    return float(known_s.max(initial=rally.strokes[index].hit_s))


def stroke_path(rally: Rally, index: int, sport: Sport) -> Floats:
    """Return rows (n, 4) of t, x, y, z: the frames, and the hits and bounces between them."""
    stroke = rally.strokes[index]
    during = (rally.frames_s >= stroke.hit_s) & (rally.frames_s <= stroke_end_s(rally, index))
    hits = [(s.hit_s, *s.hit_m) for s in rally.strokes[index : index + 2] if s.hit_m]
    bounces = [(b.t_s, b.x_m, b.y_m, sport.ball_radius_m) for b in stroke.bounces]
    frames = np.column_stack([rally.frames_s, rally.ball_m])[during]
    rows = np.vstack([frames, np.reshape([*hits, *bounces], (-1, 4))])
    rows = rows[np.isfinite(rows).all(axis=1)]
    return rows[np.argsort(rows[:, 0], kind="stable")]


def _arc(rows: Floats, time_scale: float) -> Floats:
    """More rows along a curve through those of one flight, without the last."""
    from scipy.interpolate import CubicSpline

    t_s, clear_s = rows[:, 0], _CLEAR_OF_CONTACT_S * time_scale
    is_clear = (t_s > t_s[0] + clear_s) & (t_s < t_s[-1] - clear_s)
    knots = np.vstack([rows[0], rows[is_clear], rows[-1]])
    steps = np.ceil(np.diff(t_s) / (_SMOOTH_STEP_S * time_scale)).astype(int)
    pieces = zip(t_s, t_s[1:], steps, strict=False)
    fine_s = np.concatenate([np.linspace(a, b, n, endpoint=False) for a, b, n in pieces])
    return np.column_stack([fine_s, CubicSpline(knots[:, 0], knots[:, 1:])(fine_s)])


def smooth_path(rally: Rally, index: int, sport: Sport) -> Floats:
    """Return `stroke_path` with rows in between, so that it has corners at its bounces only."""
    rows = stroke_path(rally, index, sport)
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    bounces_s = [bounce.t_s for bounce in rally.strokes[index].bounces]
    ends = np.unique([0, *np.flatnonzero(np.isin(rows[:, 0], bounces_s)), max(len(rows) - 1, 0)])
    arcs = [_arc(rows[first : last + 1], rally.time_scale) for first, last in pairwise(ends)]
    return np.vstack([*arcs, rows[-1:]])


def is_unsure(rally: Rally, t_s: Floats, court: Court) -> Bools:
    """Say for each time whether the footage leaves the ball's place in doubt."""
    if rally.ball_sd_m is None:
        return np.zeros(len(t_s), bool)
    sd_m = np.linalg.norm(rally.ball_sd_m, axis=1)
    is_known = np.isfinite(sd_m)
    if not is_known.any():
        return np.zeros(len(t_s), bool)
    return np.interp(t_s, rally.frames_s[is_known], sd_m[is_known]) > UNSURE_SD * court.length_m


def path_without_spin(stroke: Stroke, sport: Sport) -> Floats | None:
    """Fly the same hit with no spin (n, 3), until it lands or falls past the playing surface."""
    # CasADi takes a fifth of a second to import, which only this view needs.
    from tt3d.physics.flying import fly

    if stroke.hit_m is None or stroke.velocity_m_s is None or stroke.spin_class == "uncertain":
        return None
    flight = fly(stroke.hit_m, stroke.velocity_m_s, (0.0, 0.0, 0.0), _TIMES_S, sport)
    contacts = sport.serve_bounces if stroke.is_serve else 1
    is_low = flight.position_m[:, 2] <= 0.0
    is_over = is_low & (flight.velocity_m_s[:, 2] < 0.0)
    if len(flight.bounces) >= contacts:
        is_over |= flight.bounces[contacts - 1].t_s <= _TIMES_S
    return flight.position_m[: int(np.argmax(is_over)) + 1] if is_over.any() else flight.position_m


# Shares of the court's length, so that a table and a tennis court both read from a distance.
_LINE_WIDTH = 0.006
_THICKNESS = 0.011
_PAINT = 0.0006
_LEG_WIDTH_M = 0.06
_APRON_M = 0.06
_FOOT_M = 0.04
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
    """Return the playing surface with its lines, the net and, under a table, its legs."""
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


def _hull(solid: Solid) -> trimesh.Trimesh:
    points_m = solid.rims_m
    if not solid.is_flat:
        ball = trimesh.creation.icosphere(1).vertices
        points_m = solid.centres_m[:, None] + solid.sizes_m[:, None, None] * ball
    # "QJ" lets Qhull through the flat solid of a body whose joints coincide.
    return trimesh.convex.convex_hull(points_m.reshape(-1, 3), qhull_options="QJ")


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
        if solids := build_solids(player.joints_m[frame], player.playing_hand, sport.court.noun):
            side = name_player(player.end, 0, rally.a_end)
            yield Part(f"player {index}", _joined(map(_hull, solids)), SIDE_COLOURS[side])


def rally_glb(rally: Rally, sport: Sport) -> bytes:
    """Write the court, the paths and bounces, and the players at the last hit. Y is up."""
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
