import numpy as np
import pytest

from tt3d.ball.tracking import join_across_cuts
from tt3d.domain.camera import CameraTrack
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.domain.track import BallTrack
from tt3d.simulation.hall import place_camera


def shot(view, first, hidden=slice(0), height_m=0.2):
    t_s = np.arange(first, first + 20) / 50
    cameras = CameraTrack.fixed(t_s, place_camera(TABLE_TENNIS.court, view, (1280, 720)))
    uv_px = cameras.project(np.column_stack([0 * t_s, 3 * t_s - 1, 0 * t_s + height_m]))
    uv_px[hidden] = np.nan
    return BallTrack(t_s, uv_px, t_s * np.nan, t_s * np.nan), cameras


def test_no_shots_give_nothing():
    assert list(join_across_cuts([])) == []


def test_one_flight_joins_two_shots_and_each_row_keeps_its_camera():
    ((track, cameras),) = join_across_cuts([shot("oblique", 0), shot("side", 20)])
    assert len(track) == len(cameras) == 40
    assert cameras[39].on_plane(track.uv_px[39], 0.2) == pytest.approx([0, 1.34, 0.2])
    assert cameras[0].on_plane(track.uv_px[0], 0.2) == pytest.approx([0, -1, 0.2])


@pytest.mark.parametrize(
    "later",
    [shot("side", 20, hidden=slice(None)), shot("side", 60), shot("side", 20, height_m=1.5)],
    ids=["no ball", "much later", "somewhere else"],
)
def test_other_shots_stay_apart(later):
    assert [len(track) for track, _ in join_across_cuts([shot("oblique", 0), later])] == [20, 20]


@pytest.mark.parametrize(
    ("height_m", "lengths"), [(0.2, [40]), (0.7, [20, 20])], ids=["flash", "jump cut"]
)
def test_shots_of_one_camera_are_joined_only_if_the_ball_flies_on(height_m, lengths):
    shots = [shot("side", 0), shot("side", 20, height_m=height_m)]
    assert [len(track) for track, _ in join_across_cuts(shots)] == lengths


def test_two_balls_that_two_sightings_each_would_put_on_one_flight_stay_apart():
    """Four lines of sight leave a flight only two conditions to meet."""
    before, after = shot("oblique", 0), shot("side", 20)
    after[0].uv_px[2:] += np.outer(np.arange(1, 19), [0, 45])
    assert [len(track) for track, _ in join_across_cuts([before, after])] == [20, 20]
