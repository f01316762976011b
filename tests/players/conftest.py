import os

import numpy as np
import pytest

from tt3d.domain.errors import ModelError
from tt3d.domain.skeleton import HIPS
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.players.blazepose import Landmarks, fetch_weights
from tt3d.players.evidence import make_observation
from tt3d.players.tracking import Track


@pytest.fixture(scope="session")
def weights():
    """The folder of the pose networks, fetched if need be."""
    try:
        return fetch_weights()
    except ModelError as error:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(str(error))


@pytest.fixture(scope="session")
def track_of():
    """A track as a noisy network would give it for true joints (frames, 17, 3)."""

    def build(rally, end, joints_m, rows=slice(None, None, 2), shirt=(0, 0, 200)):
        rng, camera = np.random.default_rng(0), rally.cameras[0]
        track = Track(end, None)
        for t_s, joints in zip(rally.frames_s[rows], joints_m[rows], strict=True):
            seen_m = camera.to_camera(joints)
            hips_m = seen_m[HIPS].mean(axis=0)
            away = hips_m / np.linalg.norm(hips_m)
            right = np.cross([0, 1, 0], away) / np.hypot(away[0], away[2])
            shape_m = (seen_m - hips_m) @ np.array([right, np.cross(away, right), away]).T
            shape_m = shape_m * rng.normal(1, 0.1) + rng.normal(0, [0.01, 0.01, 0.04], (17, 3))
            uv_px = camera.project(joints) + rng.normal(0, 1.5, (17, 2))
            landmarks = Landmarks(1.0, uv_px, np.ones(17), shape_m, None)
            track.observations.append(make_observation(t_s, landmarks, camera, TABLE_TENNIS.court))
            track.kits_bgr[t_s] = np.array([shirt, (0, 0, 0)])
        return track

    return build
