from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

from benchmarks.simulation.boards import DESIGNS, Design, draw_board
from tt3d.domain.errors import ModelError
from tt3d.domain.frame import Frame
from tt3d.domain.scoreboard import BoardReading
from tt3d.scoreboard import following, recogniser
from tt3d.scoreboard.following import Stretch
from tt3d.scoreboard.reader import BoardReader
from tt3d.scoreboard.readings import to_readings
from tt3d.scoreboard.sighting import find_board
from tt3d.video.decoding import Video

NAMES = ("SIMULATED Alpha", "B. Example")
BOARD = BoardReading(0, 0, NAMES, (2, 1), (10, 7), 1, ((11, 4), (10, 12), (11, 9)))


def picture(board, design=DESIGNS["plain"], camera=0, size=(1280, 720)):
    lights = np.random.default_rng(camera).integers(20, 200, (9, 16, 3), np.uint8)
    bgr = cv2.resize(lights, size, interpolation=cv2.INTER_CUBIC)
    if board:
        draw_board(bgr, board, design)
    return bgr


def lettered(*lines):
    bgr = picture(None) // 4
    for number, words in enumerate(lines):
        for x, text in words.items():
            cv2.putText(bgr, text, (x, 300 + 45 * number), 0, 0.9, (255,) * 3, 2, cv2.LINE_AA)
    return bgr


def read(*pictures):
    """Each picture is shown for two seconds."""
    reader = BoardReader()
    for number, bgr in enumerate(pictures):
        for t_s in np.arange(0, 2, 0.25):
            reader.add(Frame.of(2 * number + t_s, bgr))
    return reader.read()


@pytest.mark.parametrize("name", DESIGNS)
def test_every_design_is_read(weights, name):
    (found,) = read(picture(BOARD, DESIGNS[name]))
    assert (found.names, found.games, found.points, found.server) == (NAMES, (2, 1), (10, 7), 1)
    assert found.finished_games == (BOARD.finished_games if name in ("columns", "both") else ())


@pytest.mark.parametrize("name", ["plain", "side by side"])
def test_a_name_of_two_letters(weights, name):
    (found,) = read(picture(replace(BOARD, names=("B. EXAMPLE", "XY")), DESIGNS[name]))
    assert (found.names, found.games, found.points) == (("B. EXAMPLE", "XY"), (2, 1), (10, 7))


@pytest.mark.parametrize("size", [(640, 360), (1920, 1080)])
def test_the_pictures_size_does_not_matter(weights, size):
    (found,) = read(picture(BOARD, Design(row_height=0.055), size=size))
    assert (found.names, found.games, found.points) == (NAMES, (2, 1), (10, 7))


@pytest.mark.parametrize("how", [{}, {"stacks_pairs": True}, {"flags_partners": True}])
def test_a_pair_has_one_name(weights, how):
    pairs = ("ALPHA / BRAVO", "CHARLIE / DELTA")
    design = Design(row_height=0.06, **how)
    (found,) = read(picture(replace(BOARD, names=pairs), design))
    assert (found.names, found.points) == (pairs, (10, 7))


def test_a_script_that_cannot_be_read_still_gives_its_digits(weights):
    # The font has no such letters, and draws boxes.
    (found,) = read(picture(replace(BOARD, names=("가나다라마", "바사아자"))))
    assert (found.names, found.games, found.points) == ((None, None), (2, 1), (10, 7))


@pytest.mark.parametrize(
    ("written", "names"),
    [
        (("示例甲", "サンプル"), ("示例甲", "サンプル")),
        (("Пример Один", "Образец Два"), (None, None)),
    ],
)
def test_chinese_and_kana_are_read_and_cyrillic_is_not_guessed(weights, written, names):
    font = next(Path("/usr/share/fonts").rglob("NotoSansCJK-Regular.*"), None)
    if font is None:
        pytest.skip("needs the font Noto Sans CJK")
    (found,) = read(picture(replace(BOARD, names=written), Design(font=str(font))))
    assert (found.names, found.points) == (names, (10, 7))


def test_a_score_on_one_line(weights):
    (found,) = read(lettered({300: "ALPHA", 450: "8-6", 560: "BRAVO"}))
    assert (found.names, found.games, found.points) == (("ALPHA", "BRAVO"), None, (8, 6))


def test_changes_are_timed_through_cuts_and_adverts(weights):
    later = replace(BOARD, points=(10, 8), server=0)
    clear = replace(DESIGNS["plain"], opacity=0.8)
    advert = lettered({300: "RUBBERS", 520: "2", 580: "9"}, {300: "BALLS", 520: "1", 580: "5"})
    found = read(
        picture(None),
        picture(BOARD, clear),
        picture(BOARD, clear, 1),
        advert,
        picture(later, clear),
    )
    assert [(r.start_s, r.end_s, r.points, r.server) for r in found] == [
        (2.0, 5.5, (10, 7), 1),
        (8.0, 9.5, (10, 8), 0),
    ]


def test_the_next_match_has_its_own_names(weights):
    other = BoardReading(0, 0, ("SAMPLE Charlie", "DUMMY Delta"), (0, 0), (0, 0), 0)
    found = read(picture(BOARD), picture(other))
    assert [(r.names, r.points) for r in found] == [(NAMES, (10, 7)), (other.names, (0, 0))]


def test_games_alone_are_not_taken_for_points(weights):
    found = read(picture(BOARD), picture(replace(BOARD, games=(3, 1), points=None)))
    assert [(r.games, r.points) for r in found] == [((2, 1), (10, 7)), ((3, 1), None)]


def test_a_marker_that_never_moves_is_not_the_servers(weights):
    found = read(*(picture(replace(BOARD, points=(n, 0))) for n in range(3)))
    assert [(r.points, r.server) for r in found] == [((n, 0), None) for n in range(3)]


def test_the_network_waits_for_the_first_span_and_for_something_to_read(monkeypatch):
    def refuse():
        raise ModelError("offline")

    monkeypatch.setattr(recogniser, "_open", refuse)
    recogniser._known.clear()
    assert read(picture(None), np.zeros((720, 1280, 3), np.uint8)) == []
    reader, bgr = BoardReader(), picture(BOARD)
    for t_s in range(100):
        reader.add(Frame.of(t_s, bgr))
    with pytest.raises(ModelError, match="offline"):
        reader.read()


@pytest.mark.parametrize("shape", [(2, 2), (4, 900), (720, 1280)])
def test_noise_and_tiny_pictures_have_no_board(weights, shape):
    assert read(np.random.default_rng(0).integers(0, 256, (*shape, 3), np.uint8)) == []


def test_a_chevron_marks_the_server(weights):
    rows = {300: "ALPHA", 480: "1", 540: "7"}, {300: "BRAVO", 480: "0", 540: "3"}
    bgr = lettered(*rows)
    cv2.polylines(bgr, [np.array([[452, 327], [438, 336], [452, 345]])], False, (255,) * 3, 3)
    assert [(r.points, r.server) for r in read(bgr)] == [((7, 3), 1)]


def test_a_blurred_nine_is_no_eight(weights, data):
    firsts = [
        next(iter(Video(data / "points" / f"amman-{n}.mp4").frames(0, 1))) for n in (117, 119)
    ]
    assert [r.points for r in read(*(frame.bgr for frame in firsts))] == [(8, 8), (8, 9)]


@pytest.mark.parametrize(
    ("still", "names", "games", "points", "server"),
    [
        ("match/71", ("PRITHIKA PAVADE", "LIU HSING-YIN"), (2, 1), (10, 4), 0),
        ("styles/3", ("LEBRUN", "SOUSA DA SILVA FREITAS"), (2, 1), (7, 6), 1),
        ("styles/4", (None, None), (0, 0), (0, 0), None),
        ("styles/6", ("GIONIS Panagiotis", "MOREGARD Truls"), (1, 1), (3, 4), None),
        ("styles/8", ("KOLAR V.", "KOTRBATY P."), (2, 2), (10, 9), 1),
    ],
)
def test_real_boards(weights, data, still, names, games, points, server):
    (found,) = read(cv2.imread(str(data / "scoreboards" / f"{still}.jpg")))
    assert (found.names, found.games, found.points, found.server) == (names, games, points, server)


@pytest.mark.parametrize(("confidence", "points"), [(0.99, [(6, 5), (8, 5)]), (0.77, [(6, 5)])])
def test_a_single_last_look_counts_only_if_it_is_sure(weights, confidence, points):
    seen = find_board(Frame.of(0, picture(replace(BOARD, points=(6, 5)))).gray)
    last = replace(seen, numbers=(*seen.numbers[:-1], (8, 5)), confidence=confidence)
    readings = to_readings([Stretch(0, 3, seen), Stretch(3.5, 3.5, last)])
    assert [reading.points for reading in readings] == points


def test_two_rows_of_adverts_with_round_logos_are_no_board(weights):
    adverts = lettered(
        {300: "FRESH WATER", 560: "O", 610: "O"}, {300: "FAST TRAINS", 560: "O", 610: "O"}
    )
    assert read(adverts) == []
    draw_board(adverts, BOARD, DESIGNS["plain"])
    assert [(reading.names, reading.points) for reading in read(adverts)] == [(NAMES, (10, 7))]


@pytest.mark.parametrize(("cameras", "most"), [(1, 9), (12, 40)])
def test_one_view_with_no_board_is_hardly_searched(monkeypatch, cameras, most):
    searches, reader = [], BoardReader()
    monkeypatch.setattr(following, "find_board", searches.append)
    pictures = [picture(None, camera=camera, size=(320, 180)) for camera in range(cameras)]
    for t_s in np.arange(0, 120, 0.5):
        reader.add(Frame.of(t_s, pictures[int(t_s / 120 * cameras)]))
    assert reader.read() == []
    assert most / 2 < len(searches) <= most
