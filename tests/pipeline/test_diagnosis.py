from dataclasses import replace

import numpy as np
import pytest

import tt3d
from tt3d.domain.camera import CameraTrack
from tt3d.domain.errors import NoTableError
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.domain.track import BallTrack
from tt3d.pipeline.diagnosis.explanation import explain, lost_play, no_table_error
from tt3d.pipeline.diagnosis.gaps import Gap
from tt3d.pipeline.diagnosis.observing import gaps_in_track
from tt3d.simulation.hall import place_camera

SIDE = place_camera(TABLE_TENNIS.court, "side")


def messages(gaps, rallies_s):
    return [notice.message for notice in explain(gaps, rallies_s, TABLE_TENNIS)]


def filmed(camera=SIDE, fps=30, seen_every=1):
    """Six seconds of a ball that goes to and fro over the table."""
    t_s = np.arange(0, 6, 1 / fps)
    ball_m = np.column_stack([0 * t_s, 1.2 * np.sin(5 * t_s), 0.2 + 0.1 * np.cos(5 * t_s)])
    uv_px, blank = np.full((len(t_s), 2), np.nan), np.full(len(t_s), np.nan)
    if seen_every:
        uv_px[::seen_every] = camera.project(ball_m[::seen_every])
    return BallTrack(t_s, uv_px, blank, blank), CameraTrack.fixed(t_s, camera)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"seen_every": 0}, "no ball was seen in play"),
        ({"fps": 6}, "only 6 different frames a second"),
        ({"camera": replace(SIDE, f=35 * np.linalg.norm(SIDE.tvec))}, "only 1.4 pixels wide"),
        ({"seen_every": 4}, "seen in only 25% of the frames"),
        ({"camera": SIDE.cropped(600, 0, 680, 720)}, "an end of the table is out of the picture"),
        ({}, "does not fit strokes"),
    ],
)
def test_a_track_without_rallies_gets_the_cause_that_it_shows(changes, words):
    (message,) = messages(gaps_in_track(*filmed(**changes), [], TABLE_TENNIS), [])
    assert message.startswith("No rally was found. ")
    assert words in message


def test_a_little_play_outweighs_much_dead_time():
    gaps = [Gap(0, 100, "no_ball"), Gap(100, 104, "faint_ball", 3, 0.3)]
    assert "only 30%" in messages(gaps, [])[0]


def test_the_pauses_of_a_match_are_not_remarked_on():
    between = [Gap(5, 12, "no_flight", 4), Gap(12, 80, "no_ball"), Gap(80, 400, "no_table")]
    gaps = [*between, *(Gap(t_s, t_s + 8, "no_flight", 5) for t_s in range(410, 700, 20))]
    rallies_s = [(0, 5), *((t_s, t_s + 9) for t_s in range(400, 700, 20))]
    assert messages(gaps, rallies_s) == []


def test_long_stretches_without_a_rally_are_named_once_for_each_cause():
    faint = [Gap(t_s, t_s + 15, "faint_ball", 12, 0.4) for t_s in (10, 30, 110, 130)]
    gaps = [*faint, Gap(200, 390, "small_ball", 0, 1.8)]
    first, second = messages(gaps, [(0, 5), (100, 105), (190, 195)])
    assert first.startswith("No rally was found from 0:10 to 0:45 or from 1:50 to 2:25. The ball")
    assert second.startswith("No rally was found from 3:20 to 6:30. The ball is too small")


@pytest.mark.parametrize("view", ["side", "oblique", "back"])
def test_play_between_rallies_is_listed_once_with_its_own_times(view):
    track, cameras = filmed(place_camera(TABLE_TENNIS.court, view))
    track.uv_px[(track.t_s < 2) | (track.t_s > 4.2)] = np.nan
    gaps = gaps_in_track(track, cameras, [], TABLE_TENNIS)

    [lost] = lost_play(gaps * 2, [(10, 12)])
    assert (lost.start_s, lost.end_s, lost.crossings) == pytest.approx((2, 4.2, 3), abs=0.1)
    assert messages(gaps, [(10, 12)]) == [
        "No rally was found at 0:02, where a ball went to and fro over the net."
    ]
    assert lost_play(gaps, [(1.5, 4)]) == []


def test_a_ball_over_the_next_table_is_no_lost_play():
    track, cameras = filmed(camera := place_camera(TABLE_TENNIS.court, "back"))
    beside_m = np.column_stack([0 * track.t_s + 3, np.sin(5 * track.t_s), 0 * track.t_s + 0.2])
    track = replace(track, uv_px=camera.project(beside_m))
    assert lost_play(gaps_in_track(track, cameras, [], TABLE_TENNIS), []) == []


@pytest.mark.parametrize(("cause", "remedy"), [("no_flight", "mark"), ("small_ball", None)])
def test_marking_is_offered_only_where_it_can_help(cause, remedy):
    [notice] = explain([Gap(0, 9, cause, 5, 1.0)], [], TABLE_TENNIS)
    assert notice.remedy == remedy


def test_any_observed_cause_explains_a_missing_table():
    gaps = [Gap(0, 100, "no_table"), Gap(100, 110, "too_little_table")]
    assert "runs out of the picture" in str(no_table_error(TABLE_TENNIS, gaps))
    assert "mark it in the app" in str(no_table_error(TABLE_TENNIS))


@pytest.mark.slow
def test_a_real_camera_at_table_height_is_told_so(data):
    with pytest.raises(NoTableError, match="at the height of the table"):
        tt3d.analyse(data / "practice" / "camera-at-table-height.mp4", players=False)


@pytest.mark.slow
def test_a_real_table_without_play_is_told_so(data):
    match = tt3d.analyse(data / "practice" / "no-play.mp4", players=False)
    assert match.rallies == ()
    assert "no ball was seen in play" in match.warnings[0]
