"""Simulated tracks whose time map is known."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.accuracy.alterations import Alteration, compare
from benchmarks.accuracy.altered_timing import between, throughout
from tests.trajectory.test_rallies import bounces, outline, play, twice
from tt3d.domain.camera import CameraTrack
from tt3d.domain.rally import Evidence, point_without_3d
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.match.pace import pace_notices
from tt3d.trajectory.rallies.finding import find_rallies
from tt3d.trajectory.time_scale.guessing import rough_time_scale
from tt3d.trajectory.time_scale.pooling import (
    VideoScale,
    pool_time_scale,
    squeeze_warning,
    weigh_stretch,
)
from tt3d.trajectory.time_scale.real_time import TimeMap, even_times, time_map_of_spacing


def find_once(track, truth, **options):
    cameras = CameraTrack.fixed(track.t_s, truth.cameras[0])
    return find_rallies(track, cameras, TABLE_TENNIS, **options)


def find(track, truth, **options):
    """As an analysis does, with a second pass if the whole video has another scale."""
    rallies = find_once(track, truth, **options)
    scale = pool_time_scale(rallies).scale
    return rallies if scale == 1 else find_once(track, truth, video_scale=scale)


def measuring(*scales, sd=0.03):
    """Rallies that measured these scales, and kept life's speed unless they clearly differ."""
    return [
        replace(
            point_without_3d(0, 1),
            time_scale=scale if scale > 1.35 else 1.0,
            evidence=Evidence(measured_time_scale=scale, time_scale_log_sd=sd),
        )
        for scale in scales
    ]


def retimed(track, retime):
    return track.retimed(retime(track.t_s - track.t_s[0], np.ptp(track.t_s)))


def assert_same(found, truth, retime):
    start_s = truth.frames_s[0]
    strokes = [
        replace(
            s, hit_s=s.hit_s - start_s, bounces=[replace(b, t_s=b.t_s - start_s) for b in s.bounces]
        )
        for s in truth.strokes
    ]
    duration_s = np.ptp(truth.frames_s)
    comparison = compare(
        [replace(truth, strokes=strokes)], [found], Alteration(retime=retime), duration_s
    )
    f1, speed_change, _ = comparison.figures
    assert outline(found) == outline(truth)
    assert (f1, speed_change) == (1, pytest.approx(0, abs=0.05))


def test_a_time_map_and_its_slopes():
    time_map, file_s = TimeMap((1.0, 4.0, 1.0), (2.0, 6.0)), np.array([-1.0, 1.0, 4.0, 7.0])
    np.testing.assert_allclose(time_map.real_s(file_s), [-1, 1, 2.5, 4])
    np.testing.assert_allclose(time_map.file_s(time_map.real_s(file_s)), file_s)
    moved = [time_map.with_parameters(time_map.parameters + step) for step in 1e-6 * np.eye(5)]
    slopes = [(other.real_s(file_s) - time_map.real_s(file_s)) / 1e-6 for other in moved]
    np.testing.assert_allclose(time_map.slopes(file_s), np.transpose(slopes), atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scale", "view"),
    [(0.5, "side"), (5 / 6, "back"), (1.2, "oblique"), (1.7, "side"), (4, "back"), (10, "oblique")],
)
def test_a_copy_at_another_speed_has_real_speeds_and_the_files_times(scale, view):
    truth, track = play(view=view)
    (found,) = find(retimed(track, throughout(scale)), truth)
    assert found.time_scale == pytest.approx(scale)
    assert_same(found, truth, throughout(scale))
    np.testing.assert_allclose(np.diff(found.real_s), 0.04)


@pytest.mark.slow
@pytest.mark.parametrize("repeats_frames", [True, False])
def test_a_change_of_speed_inside_a_rally(repeats_frames):
    truth, track = play(view="side", fps=25.0 if repeats_frames else 120.0)
    retime = between(0.4, 0.62, 4)
    track = retimed(track, retime)
    if not repeats_frames:
        track = track[np.searchsorted(track.t_s, np.arange(0, track.t_s[-1], 1 / 30) - 1e-6)]
    (found,) = find(track, truth)
    assert found.time_scale == 4
    assert_same(found, truth, retime)


@pytest.mark.slow
def test_high_rate_slow_motion_gives_surer_spin_than_normal_footage():
    sds_rps = []
    for scale in (1, 8):
        truth, track = play(view="side", fps=30.0 * scale)
        track = retimed(track, throughout(scale))
        cameras = CameraTrack.fixed(track.t_s, truth.cameras[0])
        assert rough_time_scale(track, cameras, TABLE_TENNIS) == pytest.approx(scale, rel=0.3)
        (found,) = find(track, truth)
        assert found.time_scale == scale
        for ours, true in zip(found.strokes, truth.strokes, strict=True):
            assert ours.topspin_rps == pytest.approx(true.topspin_rps, abs=2 * ours.topspin_sd_rps)
        sds_rps.append(np.mean([stroke.topspin_sd_rps for stroke in found.strokes]))
    assert sds_rps[1] < sds_rps[0]


def test_a_given_time_scale_is_taken_as_it_is():
    truth, track = play()
    track = retimed(track, throughout(3))
    assert [rally.time_scale for rally in find(track, truth, time_scale=3.1)] == [3.1]
    assert find(track, truth, time_scale=1.0) == []


@pytest.mark.slow
def test_a_slowed_rally_leaves_the_normal_one_before_it_alone():
    truth, track = play()
    first, second = find(retimed(twice(track, 2.0), between(0.5, 1, 3)), truth)
    assert (first.time_scale, first.real_s, second.time_scale) == (1, None, 3)
    np.testing.assert_allclose(bounces(first)[:, 1:], bounces(second)[:, 1:], atol=0.02)


def test_a_rally_keeps_the_videos_scale_and_reports_a_slightly_different_one():
    truth, track = play()
    (found,) = find_once(retimed(track, throughout(1.2)), truth)
    assert (found.time_scale, found.evidence.measured_time_scale) == (1, 1.2)


@pytest.mark.parametrize(
    ("scales", "expected"),
    [
        ((), 1),
        ((1.01, 0.98, 1.03), 1),
        ((1.2, 1.01), 1),
        ((1.2,), 1.2),
        ((1.2, 1.17, 1.0, 1.22, 1.2), 1.2),
        ((0.85, 0.82, 5 / 6), 5 / 6),
        ((1.0, 4.0, 4.0), 1),
        ((1.2, 1.2, 4.8), 1.2),
        ((4.0, 4.0), 1),
        ((1.68, 1.7, 1.72), 1.7),
    ],
)
def test_the_rallies_give_one_scale_in_any_order(scales, expected):
    for order in (scales, scales[::-1]):
        assert pool_time_scale(measuring(*order)) == VideoScale(expected)


def test_a_video_whose_rallies_disagree_keeps_lifes_speed_and_warns():
    pooled = pool_time_scale(measuring(*5 * [1.2]) + measuring(*5 * [1.03], sd=0.1))
    assert pooled.scale == 1 and "20% slower than life" in pooled.warning


@pytest.mark.parametrize(
    ("scale", "stretches", "is_seen", "fps", "used", "warning"),
    [
        (1.2, [4 / 3], False, 30, 1, "at normal speed"),
        (1.2, [4 / 3], True, 50, 1, "at normal speed"),
        (1.2, [4 / 3], False, 50, 1.2, "too wide, speeds are too high"),
        (5 / 6, [3 / 4], False, 30, 5 / 6, "too narrow, speeds are too low"),
        (1.2, [], False, 30, 1.2, None),
        (5 / 6, [4 / 3], False, 25, 5 / 6, None),
        (2, [4 / 3], True, 30, 2, None),
    ],
)
def test_a_scale_that_a_stretch_would_give_is_doubted(
    scale, stretches, is_seen, fps, used, warning
):
    weighed = weigh_stretch(VideoScale(scale), stretches, is_seen, fps)
    assert weighed.scale == used
    assert warning in weighed.warning if warning else weighed.warning is None


def test_a_ball_that_falls_a_little_fast_suggests_a_squeeze():
    assert "squeezed" in squeeze_warning(measuring(0.9, sd=0.1))
    assert squeeze_warning(measuring(0.9, sd=0.1) + measuring(1.01)) is None
    assert squeeze_warning([]) is None


def test_uneven_repeats_are_evened_out_and_true_gaps_are_kept():
    _, track = play()
    stamped = track.retimed(np.ceil(track.t_s * 30 - 1e-6) / 30 * 4)
    assert np.diff(even_times(stamped))[5:-5] == pytest.approx(0.16, abs=0.002)
    assert time_map_of_spacing(stamped).scales == pytest.approx([4], rel=0.01)
    dropping = track[np.arange(len(track)) % 6 > 0]
    assert np.array_equal(even_times(dropping), dropping.t_s)


@pytest.mark.parametrize(
    ("scales", "start"),
    [
        ([4, 4], "The video runs 4 times slower than life. "),
        ([1, 5 / 6], "The video runs 1.2 times faster than life in 1 of 2 rallies. "),
    ],
)
def test_the_notice_says_what_was_found(scales, start):
    assert pace_notices([1.0, 1.0]) == []
    assert pace_notices(scales)[0].startswith(start)


@pytest.mark.slow
def test_a_speed_that_varies_is_reported_and_no_rally_is_dropped_for_it():
    truth, track = play(view="side")
    track = retimed(track[track.t_s > truth.strokes[1].hit_s], between(0.3, 0.6, 2.5))
    (live,), (replay,) = find(track, truth), find(retimed(track, throughout(2)), truth)
    assert live.evidence.fastest_time_scale == 1
    assert replay.evidence.fastest_time_scale == pytest.approx(2, rel=0.1)
