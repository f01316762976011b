"""The whole analysis, with no marks, on a few clips of each hall. The benchmark has all 22."""

import pytest

from benchmarks.accuracy.halls import analyse_clip, has_both_players


@pytest.mark.parametrize("name", ["corner-a-479", "corner-b-392", "studio-a-197", "end-on-a-180"])
def test_a_point_gives_a_rally_on_the_right_table_with_both_players(data, name):
    clip = analyse_clip(data, f"{name}.mp4")
    assert clip.rallies and not clip.on_other_tables
    assert all(has_both_players(rally) and rally.time_scale == 1 for rally in clip.rallies)


def test_three_points_behind_a_near_player_are_found_at_normal_speed(data):
    clip = analyse_clip(data, "end-on-a-247.mp4", players=False)
    assert [rally.time_scale for rally in clip.rallies] == [1, 1, 1]


def test_a_hidden_serve_that_is_attacked_is_no_pass(data):
    clip = analyse_clip(data, "end-on-a-306.mp4", players=False)
    assert [round(rally.strokes[1].hit_s) for rally in clip.rallies] == [8, 22]
