import numpy as np
import pytest

from tests.video.footage import converted
from tt3d.video.timing import retime

SEEDS = range(5)
seeded = pytest.mark.parametrize("seed", SEEDS)
phased = pytest.mark.parametrize(("phase", "seed"), [(0.23 * seed, seed) for seed in SEEDS])
RATES = [(25, 30), (24, 30), (25, 50), (25, 60), (30, 60), (50, 60), (25, 29), (50, 30), (30, 25)]


def changes(true_s, rng):
    """As in real footage: motion swells and fades, and a repeat is not bit for bit."""
    steps = np.diff(true_s) / np.diff(true_s).max()
    motion = 900 * np.exp(0.5 * np.sin(rng.uniform(0, 6) + 3 * true_s[1:]))
    return motion * steps**0.65 * rng.normal(1, 0.04, len(steps)) + rng.uniform(0, 20, len(steps))


@phased
@pytest.mark.parametrize("rates", RATES)
def test_each_camera_frame_comes_once_at_its_true_time_without_bias(rates, phase, seed):
    file_s, true_s = converted(*rates, 4, phase)
    t_s = retime(file_s, changes(true_s, np.random.default_rng(seed)))
    kept = ~np.isnan(t_s)

    assert np.array_equal(kept[1:], np.diff(true_s) > 0)
    # A rhythm of skipped frames shows only from its first long step to its last.
    inner = slice(5, -5) if rates[0] > rates[1] else slice(None)
    assert np.ptp((t_s - true_s)[kept][inner]) < 1e-3
    assert abs(np.mean((t_s - file_s)[kept])) < 1e-3


@phased
@pytest.mark.parametrize("rates", [(25, 29.97), (25, 59.94), (23.976, 30), (50, 59.94)])
def test_a_slipping_cadence_stays_evenly_spaced(rates, phase, seed):
    file_s, true_s = converted(*rates, 10, phase)
    t_s = retime(file_s, changes(true_s, np.random.default_rng(seed)))[6:-6]

    np.testing.assert_allclose(np.diff(t_s[~np.isnan(t_s)]), 1 / rates[0], atol=2e-3)


@seeded
@pytest.mark.parametrize("fps", [24, 25, 29.97, 30, 50, 60, 120])
def test_a_file_at_its_cameras_rate_is_left_alone(fps, seed):
    file_s = np.arange(100) / fps

    assert np.array_equal(retime(file_s, changes(file_s, np.random.default_rng(seed))), file_s)


@seeded
@pytest.mark.parametrize("count", [1, 6, 37, 150])
@pytest.mark.parametrize("jitter", [0.0, 0.2, 1.0])
def test_whatever_the_pictures_times_rise_and_stay_within_half_a_frame(count, jitter, seed):
    rng = np.random.default_rng(seed)
    file_s = np.cumsum(np.exp(jitter * rng.normal(size=count)) / 30)
    t_s = retime(file_s, rng.choice([0.0, 30, 600, 1000, 20_000], count - 1))
    kept = ~np.isnan(t_s)

    assert (np.diff(t_s[kept]) > 0).all()
    assert (np.abs(file_s[:, None] - t_s[kept]).argmin(axis=0) == np.flatnonzero(kept)).all()


@pytest.mark.parametrize("still", [slice(0, 50), slice(30, 90), slice(60, None)])
def test_a_still_scene_keeps_the_cadence(still):
    file_s, true_s = converted(25, 30, 4)
    amounts = changes(true_s, np.random.default_rng(0))
    amounts[still] = 0
    t_s = retime(file_s, amounts)

    np.testing.assert_allclose(np.diff(t_s[~np.isnan(t_s)]), 0.04, atol=1e-6)


def test_nothing_is_dropped_from_a_video_in_which_nothing_moves():
    file_s = np.arange(90) / 30

    assert np.array_equal(retime(file_s, np.random.default_rng(0).uniform(0, 8, 89)), file_s)


def test_an_edit_starts_a_new_phase_at_once():
    file_s, first_s = converted(25, 30, 4)
    true_s = np.r_[first_s[:63], converted(25, 30, 4, 0.5)[1][63:] + 0.04]
    t_s = retime(file_s, changes(true_s, np.random.default_rng(0)))

    assert np.array_equal(np.isnan(t_s[1:]), np.diff(true_s) == 0)


def test_a_lone_stalled_frame_is_dropped_and_the_rest_keep_their_stamps():
    file_s, amounts = np.arange(60) / 25, np.full(59, 800.0)
    amounts[29:31] = 5, 1200

    np.testing.assert_array_equal(
        retime(file_s, amounts), np.where(np.arange(60) == 30, np.nan, file_s)
    )
