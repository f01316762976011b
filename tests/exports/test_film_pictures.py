from dataclasses import replace

import numpy as np
import pytest

from tt3d.domain.sport import TABLE_TENNIS
from tt3d.exports.films import captions
from tt3d.exports.films.composing import Composer, film_layout
from tt3d.exports.films.framing import crop_px, play_box
from tt3d.exports.films.pen import bgr
from tt3d.exports.films.plan import FilmOptions
from tt3d.exports.meshes import is_unsure, smooth_path, stroke_path
from tt3d.exports.theme import SCENE_COLOURS, SPIN_COLOURS, kit_colours
from tt3d.players.appearance import describe_kit

SIZE = (640, 360)
GREY = np.full((*SIZE[::-1], 3), 100, np.uint8)


@pytest.fixture
def compose(library, played):
    match_id = library.matches.add(replace(played, rallies=played.rallies[:1]))

    def compose(at_s, t_s, **wanted):
        options, stored = FilmOptions(**wanted), library.rallies.at(match_id, at_s)
        layout = film_layout(SIZE, options)
        composer = Composer(library, library.matches.get(match_id), stored, options, layout)
        return composer.draw(GREY, t_s), layout

    compose.match_id = match_id
    return compose


def holds(image, colour):
    return (np.abs(image - np.array(bgr(colour))).max(axis=-1) < 12).any()


@pytest.mark.parametrize(
    ("video", "wanted", "size"),
    [
        ((1919, 1079), {}, (1920, 1080)),
        ((1280, 720), {"vertical": True}, (720, 1280)),
        ((1080, 1920), {"vertical": True, "scene": True}, (1080, 1920)),
        ((1920, 1080), {"scene": True}, (1920, 618)),
    ],
)
def test_the_size_of_a_film(video, wanted, size):
    assert film_layout(video, FilmOptions(**wanted)).size == size


@pytest.mark.slow
def test_the_path_ends_at_the_ball_and_the_scene_shows_table_and_kits(compose, played):
    rally = played.rallies[0]
    stroke = rally.strokes[2]
    frame = int(np.searchsorted(rally.frames_s, stroke.hit_s + 0.15))
    t_s = rally.frames_s[frame]
    image, layout = compose(t_s, t_s, ball_path=True, scene=True, score=True)
    u, v = rally.cameras[frame].resized(*SIZE).project(rally.ball_m[frame]).astype(int)
    assert holds(image[v - 2 : v + 3, u - 2 : u + 3], SPIN_COLOURS[stroke.spin_class])
    assert holds(layout.scene.of(image), SCENE_COLOURS["surface"])
    for player in rally.players:
        shirt = "#" + bytes(round(0.94 * v) for v in bgr(kit_colours(player, rally)[0])[::-1]).hex()
        assert holds(layout.scene.of(image), shirt)
    assert (compose(t_s, rally.end_s + 1, ball_path=True)[0] == GREY).all()


@pytest.mark.slow
def test_a_point_without_3d_takes_every_option(compose, library, played):
    end_s = played.rallies[0].end_s
    library.corrections.add_point(compose.match_id, end_s + 3, end_s + 6, "A")
    wanted = dict.fromkeys(("ball_path", "score", "scene", "vertical"), True)
    image, layout = compose(end_s + 5, end_s + 5, **wanted)
    assert holds(layout.video.of(image), "#646464")


@pytest.mark.parametrize("has_players", [True, False])
def test_an_upright_cut_keeps_both_players(played, has_players):
    for rally in played.rallies[:3]:
        known = rally if has_players else replace(rally, players=())
        left, top, width, height = crop_px(play_box(known, TABLE_TENNIS.court), SIZE, 9 / 16)
        hips_m = np.vstack([player.joints_m[:, 11] for player in rally.players])
        uv_px = np.clip(rally.cameras[0].resized(*SIZE).project(hips_m), 0, SIZE)
        assert (uv_px >= [left, top]).all() and (uv_px <= [left + width, top + height]).all()


def test_a_name_is_drawn_whole_or_left_out(played, monkeypatch):
    def ink(name):
        return captions.scoreboard(played.rallies[0], [name, "x" * 200], 20)[..., 0].sum(dtype=int)

    assert ink("Boll") > ink("Boll \U0010fffd") == ink("")
    monkeypatch.setattr(captions, "_file_for", lambda _: None)
    assert [text for text, _ in captions.text_runs("Boll", 20)] == ["Boll"]
    assert captions.text_runs("馬龍", 20) == []


def test_kits_keep_their_hue_and_black_stays_visible(played):
    rally = played.rallies[0]
    seen = describe_kit(np.array([[30.0, 30.0, 200.0], [0.0, 0.0, 0.0]]))
    shirt, shorts = map(bgr, kit_colours(replace(rally.players[0], appearance=seen), rally))
    assert shirt[2] > 200 > 100 > max(shirt[:2])
    assert 40 < min(shorts) <= max(shorts) < 70


def test_a_smooth_path_keeps_its_points_and_marks_what_was_poorly_seen(played):
    rally = played.rallies[0]
    coarse, fine = (path(rally, 0, TABLE_TENNIS) for path in (stroke_path, smooth_path))
    assert len(fine) > 2 * len(coarse)
    assert fine[np.isin(fine[:, 0], coarse[:, 0])] == pytest.approx(coarse, abs=0.01)
    assert fine[:, 3].min() == pytest.approx(TABLE_TENNIS.ball_radius_m, abs=1e-3)
    sd_m = np.where(rally.frames_s[:, None] > fine[10, 0], 0.2, 0.01) * np.ones(3)
    flags = is_unsure(replace(rally, ball_sd_m=sd_m), fine[:, 0], TABLE_TENNIS.court)
    assert not flags[:6].any() and flags[15:].all()
