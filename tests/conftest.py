import os
import shutil
from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

# The tests fill every core by themselves, and a pool of threads in each would only spin.
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_name, "1")
# Jobs keep the machine awake. Those of the tests leave the desktop's power settings alone.
os.environ["WAKEPY_FAKE_SUCCESS"] = "1"
# No test reaches a network's publisher. The package index serves the same files.
os.environ["TT3D_WHEELS_ONLY"] = "1"


def pytest_collection_modifyitems(items):
    for item in items:
        if {"chromium", "data"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


def _missing(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def data():
    """The folder of real footage and measured flights."""
    if not DATA.is_dir():
        _missing("needs the real data in ../shared/data")
    return DATA


@pytest.fixture(scope="session")
def chromium():
    """The browser's path."""
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        _missing("needs Chromium on PATH")
    return path


@pytest.fixture(scope="session")
def browser(chromium):
    """Playwright keeps an event loop running in this thread, so a process can have only one."""
    from playwright.sync_api import sync_playwright

    from benchmarks.speed.pages import BROWSER_FLAGS

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=BROWSER_FLAGS)
