from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from tt3d.domain.sport import SPORTS, TABLE_TENNIS, TENNIS
from tt3d.physics.flight import GRAVITY_M_S2, acceleration, advance
from tt3d.physics.flying import fly
from tt3d.physics.models import ConstantAir
from tt3d.physics.profiles import paper_model, profile_of

seeded = settings(derandomize=True, max_examples=40, deadline=None, database=None)
sports = st.sampled_from(list(SPORTS.values()))


def vectors(most):
    return st.tuples(*3 * [st.floats(-most, most)]).map(np.array)


def flown(state, duration_s, model, steps=20):
    return advance(ca.DM(state), duration_s, model, steps).full().ravel()


def test_no_times_give_an_empty_flight():
    flight = fly([0, 0, 1], [0, 1, 0], [0, 0, 0], [], TABLE_TENNIS)
    assert flight.position_m.shape == (0, 3)
    assert flight.bounces == ()


def test_without_air_the_path_is_a_parabola():
    vacuum = replace(paper_model(TABLE_TENNIS), air=ConstantAir(0.0, 0.0))
    t_s = np.linspace(0, 0.5, 7)
    flight = fly([0, -1, 1], [1, 3, 2], [100, 0, 0], t_s, TABLE_TENNIS, vacuum)
    expected = np.column_stack([t_s, 3 * t_s - 1, 1 + 2 * t_s - GRAVITY_M_S2 / 2 * t_s**2])
    np.testing.assert_allclose(flight.position_m, expected, atol=1e-9)


def test_the_papers_equation_matches_an_independent_integrator():
    spin = np.array([-400.0, 50.0, 120.0])

    def rate(_, y):
        force = -3.8e-4 * np.linalg.norm(y[3:]) * y[3:] + 4.86e-6 * np.cross(spin, y[3:])
        return np.r_[y[3:], force / 2.7e-3 - [0, 0, 9.81]]

    start = [0.2, -1.6, 0.6, -1.0, 14.0, 3.0]
    expected = solve_ivp(rate, (0, 0.2), start, rtol=1e-10, atol=1e-10).y[:3, -1]
    flight = fly(start[:3], start[3:], spin, [0.2], TABLE_TENNIS, paper_model(TABLE_TENNIS))
    np.testing.assert_allclose(flight.position_m[0], expected, atol=1e-4)


def test_tennis_has_the_appendix_coefficients():
    model, swept = paper_model(TENNIS), 0.5 * 1.21 * np.pi * 0.033**2 * 30**2 / 0.057
    pull = acceleration(ca.DM([0, 30, 0]), ca.DM([-200, 0, 0]), model).full().ravel()
    drag, lift = 0.6204 + 0.01952 + 200 * (1.027e-4 + 4.48e-5), 200 * (4.68e-4 + 4.2e-4)
    np.testing.assert_allclose(pull, [0, -drag * swept, -9.81 - lift * swept], atol=1e-6)


@pytest.mark.parametrize("sport", [TABLE_TENNIS, TENNIS], ids=lambda sport: sport.name)
def test_topspin_dips_and_sidespin_curves_left(sport):
    def after(spin):
        return fly([0, 0, 2], [0, 10, 0], spin, [0.3], sport).position_m[0]

    assert after([-200, 0, 0])[2] < after([0, 0, 0])[2] < after([200, 0, 0])[2]
    assert after([0, 0, 200])[0] < 0


@seeded
@given(sports, vectors(20), vectors(700))
def test_the_air_never_adds_energy(sport, velocity, spin):
    model = profile_of(sport).model
    end = flown([0, 0, 0, *velocity, *spin], 0.3, model)
    potential = GRAVITY_M_S2 * (1 - model.buoyancy) * end[2]
    assert end[3:6] @ end[3:6] / 2 + potential <= velocity @ velocity / 2 + 1e-9


@seeded
@given(sports, vectors(15), vectors(700))
def test_flying_back_returns_to_the_start(sport, velocity, spin):
    model, start = profile_of(sport).model, [0, 0, 0, *velocity, *spin]
    np.testing.assert_allclose(flown(flown(start, 0.3, model), -0.3, model), start, atol=1e-3)


@seeded
@given(sports, vectors(15), vectors(700), st.floats(0, 2 * np.pi))
def test_flight_is_the_same_in_every_direction(sport, velocity, spin, angle):
    model, turn = profile_of(sport).model, Rotation.from_rotvec([0, 0, angle])
    start = np.array([[0.0, 0, 0], velocity, spin])
    turned_first = flown(turn.apply(start).ravel(), 0.3, model).reshape(3, 3)
    turned_last = turn.apply(flown(start.ravel(), 0.3, model).reshape(3, 3))
    np.testing.assert_allclose(turned_first, turned_last, atol=1e-8)


@seeded
@given(vectors(6), vectors(500))
def test_the_ball_never_passes_the_floor_and_bounces_only_on_the_table(velocity, spin):
    flight = fly([0, 0, 0.3], velocity, spin, np.linspace(0, 2, 80), TABLE_TENNIS)
    assert flight.position_m[:, 2].min() > -0.76
    assert all(abs(b.x_m) <= 0.7625 and abs(b.y_m) <= 1.37 for b in flight.bounces)
