import io
from dataclasses import replace
from itertools import combinations

import cv2
import numpy as np
import pytest
import trimesh

from tt3d.domain.rally import Stroke
from tt3d.domain.sport import TABLE_TENNIS, TENNIS
from tt3d.exports import words
from tt3d.exports.meshes import court_parts, path_without_spin, rally_glb, stroke_path
from tt3d.exports.theme import SIDE_COLOURS, SPIN_COLOURS, STREAMLIT_OPTIONS
from tt3d.web.heatmap import density

# Linear RGB as each kind of full colour blindness sees it (Machado, Oliveira and Fernandes, 2009).
EYES = {
    "usual": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def lab(colour, eye="usual"):
    linear = (np.frombuffer(bytes.fromhex(colour[1:]), np.uint8) / 255) ** 2.2
    seen = np.clip(np.dot(EYES[eye], linear), 0, 1).astype(np.float32)
    return cv2.cvtColor(seen[None, None], cv2.COLOR_LRGB2Lab)[0, 0]


@pytest.mark.parametrize("eye", EYES)
@pytest.mark.parametrize("palette", [SPIN_COLOURS, SIDE_COLOURS], ids=["spin", "players"])
def test_colours_stay_apart_for_colour_blind_people_in_both_themes(palette, eye):
    grounds = [STREAMLIT_OPTIONS[f"theme.{theme}.backgroundColor"] for theme in ("light", "dark")]
    for first, second in combinations([*palette.values(), *grounds], 2):
        assert np.linalg.norm(lab(first, eye) - lab(second, eye)) > 15, (first, second)


@pytest.mark.parametrize("sport", [TABLE_TENNIS, TENNIS], ids=lambda sport: sport.name)
def test_the_court_is_built_to_its_sports_sizes(sport):
    court, parts = sport.court, {part.name: part.mesh for part in court_parts(sport.court)}
    assert parts[court.noun].bounds[1] == pytest.approx([court.width_m / 2, court.length_m / 2, 0])
    assert parts["net"].extents[[0, 2]] == pytest.approx([court.net_width_m, court.net_height_m])
    assert ("legs" in parts) == (court.height_m > 0)


def test_the_glb_holds_the_rally_in_metres_with_y_up(played):
    rally = played.rallies[0]
    scene = trimesh.load(io.BytesIO(rally_glb(rally, TABLE_TENNIS)), file_type="glb")
    bounce = rally.strokes[1].bounces[0]
    mark = scene.geometry["stroke 2 bounce 1"]
    assert mark.centroid == pytest.approx([bounce.x_m, 0.02, -bounce.y_m], abs=1e-3)
    assert scene.geometry["table"].extents[[0, 2]] == pytest.approx([1.525, 2.74])
    assert {"player 1", "player 2"} <= set(scene.geometry)


def test_a_path_touches_the_table_between_frames_and_joins_the_next(played):
    rally = played.rallies[0]
    serve, receive = (stroke_path(rally, index, TABLE_TENNIS) for index in (0, 1))
    assert serve[:, 3].min() == pytest.approx(TABLE_TENNIS.ball_radius_m, abs=1e-3)
    assert serve[-1] == pytest.approx(receive[0])


def test_without_its_topspin_a_loop_flies_longer(played):
    strokes = [s for rally in played.rallies for s in rally.strokes if s.landing and not s.is_serve]
    loop = max(strokes, key=lambda stroke: stroke.topspin_rps)
    assert abs(path_without_spin(loop, TABLE_TENNIS)[-1, 1]) > abs(loop.landing.y_m) + 0.2
    assert path_without_spin(replace(loop, spin_class="uncertain"), TABLE_TENNIS) is None


def test_the_heat_is_where_the_ball_landed():
    court = TABLE_TENNIS.court
    assert not density(np.empty((0, 2)), court).any()
    heat = density(np.array([[0.38, 0.685]]), court)
    peak = np.unravel_index(heat.argmax(), heat.shape)
    assert np.divide(peak, heat.shape) == pytest.approx([0.25, 0.75], abs=0.02)


@pytest.mark.parametrize(
    ("spin", "label", "detail"),
    [
        (("uncertain", 80, 40), "Spin uncertain", ""),
        (("no spin", 3, 0), "No spin", ""),
        (("heavy backspin", -61, 5), "Heavy backspin 61 rev/s", "± 16"),
        (("sidespin", 4, -38), "Sidespin 38 rev/s", "± 16, curves right"),
    ],
)
def test_spin_in_a_players_words(spin, label, detail):
    known = dict(zip(("spin_class", "topspin_rps", "sidespin_rps"), spin, strict=True))
    stroke = Stroke(0.0, 1, (), None, topspin_sd_rps=10, sidespin_sd_rps=10, **known)
    assert (words.spin_label(stroke), words.spin_detail(stroke)) == (label, detail)
