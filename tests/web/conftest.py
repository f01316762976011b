import pytest

from tt3d.simulation.match import simulate_match


@pytest.fixture(scope="session")
def played():
    """A simulated match with its truth, long enough for a change of ends."""
    plan = [(5, "out"), (3, "net"), (4, "in"), (1, "let"), (9, "out")]
    return simulate_match(24, seed=5, size=(320, 180), plan=plan)
