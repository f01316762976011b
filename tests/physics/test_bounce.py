import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tt3d.domain.sport import SPORTS, TABLE_TENNIS
from tt3d.physics.flying import fly
from tt3d.physics.impacts import rebound
from tt3d.physics.profiles import paper_model, profile_of

seeded = settings(derandomize=True, max_examples=100, deadline=None, database=None)
models = st.sampled_from([profile_of(sport).model for sport in SPORTS.values()])
falling = st.tuples(st.floats(-15, 15), st.floats(-15, 15), st.floats(-10, -0.1)).map(np.array)
spins = st.tuples(*3 * [st.floats(-800, 800)]).map(np.array)


def bounced(velocity, spin, model):
    after = rebound(ca.DM([0, 0, 0, *velocity, *spin]), model).full().ravel()
    return after[3:6], after[6:]


def test_a_dropped_ball_rises_as_the_laws_of_the_game_ask():
    """About 23 cm from 30 cm."""
    t_s = np.linspace(0.3, 0.6, 100)
    heights_m = fly([0, 0, 0.32], [0, 0, 0], [0, 0, 0], t_s, TABLE_TENNIS).position_m[:, 2]
    assert heights_m.max() - 0.02 == pytest.approx(0.24, abs=0.02)


def test_a_ball_left_alone_comes_to_rest():
    flight = fly([0, 0, 0.3], [0, 0, 0], [0, 0, 0], [30.0], TABLE_TENNIS)
    np.testing.assert_allclose(flight.position_m[0], [0, 0, 0.02], atol=1e-4)


@seeded
@given(falling, spins)
def test_the_bounce_is_the_papers_matrices(v, w):
    r, slip = 0.02, np.hypot(v[0] - w[1] * 0.02, v[1] + w[0] * 0.02)
    alpha = min(0.3 * 1.85 * abs(v[2]) / max(slip, 1e-9), 0.4)
    swap = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 0]])
    a, d = np.diag([1 - alpha, 1 - alpha, -0.85]), np.diag([1 - 1.5 * alpha, 1 - 1.5 * alpha, 1])
    velocity, spin = bounced(v, w, paper_model(TABLE_TENNIS))
    np.testing.assert_allclose(velocity, a @ v + alpha * r * swap @ w, atol=1e-6)
    np.testing.assert_allclose(spin, -1.5 * alpha / r * swap @ v + d @ w, atol=1e-4)


@seeded
@given(models, falling, spins)
def test_a_bounce_loses_energy_and_keeps_momentum_about_the_contact(model, v, w):
    inertia, arm = 2 / 3 * model.radius_m**2, np.array([0, 0, model.radius_m])
    velocity, spin = bounced(v, w, model)
    assert velocity[2] > 0
    assert velocity @ velocity + inertia * spin @ spin < v @ v + inertia * w @ w
    before, after = inertia * w + np.cross(arm, v), inertia * spin + np.cross(arm, velocity)
    np.testing.assert_allclose(after, before, atol=1e-9)


@seeded
@given(models, falling, spins)
def test_friction_slows_the_slip_without_turning_it_round(model, v, w):
    def slip(velocity, spin):
        return (velocity + np.cross(spin, [0, 0, -model.radius_m]))[:2]

    before, after = slip(v, w), slip(*bounced(v, w, model))
    assert -1e-9 <= after @ before <= before @ before + 1e-9
