import os

import pytest

from tt3d.domain.errors import ModelError
from tt3d.scoreboard.recogniser import fetch_recogniser


@pytest.fixture(scope="session")
def weights():
    try:
        return fetch_recogniser()
    except ModelError as error:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(str(error))
