"""Spins that give nearly the same flight as another, on measured rallies."""

import numpy as np
import pytest

from benchmarks.accuracy.flights import score
from benchmarks.accuracy.flights_data import read_cases
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.physics.profiles import profile_of

pytestmark = pytest.mark.slow


def scored(data, view, is_wanted):
    cases = [c for c in read_cases(data / "measured-rallies", view) if is_wanted(int(c.name))]
    return score(cases, "rally", [profile_of(TABLE_TENNIS)] * len(cases))


def test_a_fast_topspin_serve_from_the_side_is_not_taken_for_backspin(data):
    serves_rps = np.array(scored(data, "side", lambda n: n in (48, 81, 91, 114, 125)).serves_rps)
    assert (serves_rps[:, :, 0] > 12).all()


def test_heavy_backspin_is_not_taken_for_light(data):
    true, found = np.array(scored(data, "back", lambda n: n % 8 == 0).returns_rps)[:, :, 0].T
    assert np.mean((found - true)[true < -25]) < 10
