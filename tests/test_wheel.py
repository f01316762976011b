"""The wheel alone, outside the checkout, with no torch and nothing on PATH."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from tt3d.simulation.match import simulate_match
from tt3d.simulation.video import render_match

pytestmark = pytest.mark.slow

VISIT_PAGES = """
from streamlit.testing.v1 import AppTest
from tt3d import resources
from tt3d.exports.addresses import PAGES, script

app = AppTest.from_file(str(resources.APP), default_timeout=120)
for page in PAGES:
    assert not app.switch_page(script(page)).run().exception, page
print(resources.ASSETS)
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    builder = WheelBuilder(str(Path(__file__).parents[1]))
    (wheel,) = builder.build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder)
    (folder / "torch.py").write_text("raise SystemExit('torch was imported')")
    return folder


def test_the_wheel_analyses_a_clip_and_draws_every_page(site, tmp_path):
    settings = {"PYTHONPATH": str(site), "PATH": "", "TT3D_STORE": str(tmp_path / "store")}

    def python(*arguments):
        command, environment = [sys.executable, *arguments], os.environ | settings
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    render_match(simulate_match(1, 3, size=(854, 480), plan=[(3, "out")]), tmp_path / "point.mp4")
    python("-m", "tt3d", "analyse", "point.mp4", "--out", ".", "--no-players")
    assert len(json.loads((tmp_path / "point.json").read_text())["rallies"]) == 1
    assert python("-c", VISIT_PAGES).strip() == str(site / "tt3d" / "assets")
