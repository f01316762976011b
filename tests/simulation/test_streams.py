from itertools import pairwise

import numpy as np
import pytest

from benchmarks.simulation.broadcast import broadcast_frames, simulate_broadcast
from benchmarks.simulation.practice import simulate_practice

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def stream():
    options = {"hidden_share": 0.3, "replay_share": 0.5, "wrong_board_share": 0, "warm_up": False}
    return simulate_broadcast(0, matches=2, points=4, size=(320, 180), **options)


def test_the_board_shows_each_rallys_score_and_is_off_for_replays(stream):
    def shown_at(rally):
        return [r for r in stream.readings if r.start_s <= rally.strokes[0].hit_s < r.end_s]

    for match, a_row in zip(stream.matches, stream.a_rows, strict=True):
        for rally in match.rallies:
            (board,) = shown_at(rally)
            assert board.names[a_row] == match.names["A"]
            assert board.points[a_row] == rally.score.points[0]
            assert (board.server == a_row) == (rally.strokes[0].player == "A")
    assert stream.replays and not any(map(shown_at, stream.replays))


def test_a_hidden_rally_is_played_during_a_close_up(stream):
    hidden, live = stream.hidden[0], stream.shown[0]
    assert hidden not in stream.shown
    times_s = np.sort([hidden.start_s + 0.5, live.start_s + 0.5])
    frames = {frame.t_s: frame.bgr for frame in broadcast_frames(stream, times_s)}
    u, v = live.cameras[0].project(np.array([0.4, -0.7, 0.0])).round().astype(int)
    is_table = [
        np.abs(frames[r.start_s + 0.5][v, u] - np.array([150, 84, 40])).max() < 25
        for r in (live, hidden)
    ]
    assert is_table == [True, False]


def test_a_lone_serve_can_miss_either_way():
    rallies = simulate_practice("serves", 12, seed=2, miss_share=1).rallies
    assert {rally.strokes[0].outcome for rally in rallies} == {"net", "out"}


def test_multiball_has_two_balls_in_the_air():
    rallies = simulate_practice("multiball", 4, seed=1, miss_share=0).rallies
    assert all([s.player for s in rally.strokes] == ["B", "A"] for rally in rallies)
    assert any(b.strokes[0].hit_s < a.strokes[1].landing.t_s for a, b in pairwise(rallies))
