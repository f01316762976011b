import numpy as np
import pytest

from training.physics import fit_table_tennis
from tt3d.domain.sport import SPORTS, TABLE_TENNIS
from tt3d.physics.profiles import Mixture, Profile, profile_of


@pytest.mark.parametrize("sport", SPORTS.values(), ids=SPORTS)
def test_every_prior_is_a_distribution_that_hits_away_from_its_end(sport):
    profile = profile_of(sport)
    for priors in (profile.priors, profile.coarse_priors):
        for prior in priors.values():
            assert prior.weights.sum() == pytest.approx(1, abs=1e-3)
            assert np.linalg.eigvalsh(prior.covariances).min() > 0
        for end in (-1, 1):
            mean = priors["hit"].at_end(end).moments()[0]
            assert mean[1] * end > 0 > mean[4] * end


@pytest.mark.slow
def test_the_script_makes_the_shipped_profile(data):
    made, shipped = (
        Profile.from_json(fit_table_tennis(data), TABLE_TENNIS),
        profile_of(TABLE_TENNIS),
    )
    assert made.habits == shipped.habits
    assert vars(made.model.air) == pytest.approx(vars(shipped.model.air), rel=0.02)
    assert made.model.restitution == pytest.approx(shipped.model.restitution, abs=0.002)
    means = [profile.priors["hit"].moments()[0] for profile in (made, shipped)]
    np.testing.assert_allclose(*means, rtol=0.02, atol=0.05)


def test_a_mixtures_surprise_counts_from_its_tallest_component():
    means = np.array([np.zeros(9), np.full(9, 50.0)])
    mixture = Mixture(np.array([0.8, 0.2]), means, np.array([np.eye(9)] * 2))
    assert mixture.surprise(means[0]) == pytest.approx(0)
    assert mixture.surprise(means[0] + 2 * np.eye(9)[0]) == pytest.approx(2)
    assert mixture.surprise(means[1]) == pytest.approx(np.log(4))
