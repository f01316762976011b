import cv2
import numpy as np
import pytest

from benchmarks.accuracy.calibration_simulated import film
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.simulation.hall import place_camera
from tt3d.simulation.match import simulate_match


@pytest.fixture(scope="session")
def match():
    return simulate_match(1, seed=0)


@pytest.fixture(scope="session")
def views(match):
    """For each broadcast view, its true camera and five simulated pictures of a rally."""
    cameras = {name: place_camera(TABLE_TENNIS.court, name) for name in ("side", "oblique", "back")}
    return {
        name: (camera, [frame.bgr for frame in film(match, camera)])
        for name, camera in cameras.items()
    }


@pytest.fixture(scope="session")
def crowd():
    """A busy picture with no table."""
    blobs = np.random.default_rng(0).integers(0, 255, (45, 80, 3), np.uint8)
    return cv2.resize(blobs, (1280, 720), interpolation=cv2.INTER_CUBIC)
