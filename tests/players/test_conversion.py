import shutil
import subprocess
import sys

import numpy as np
import pytest

from tt3d.domain.errors import ModelError
from tt3d.players import blazepose
from tt3d.players.blazepose import DETECTOR, LANDMARKER, BlazePose, fetch_weights


@pytest.fixture(scope="module")
def converted_anew(weights, tmp_path_factory):
    """From a cache in which one converted file is damaged and the other is missing."""
    folder = tmp_path_factory.mktemp("networks")
    for name in (DETECTOR, LANDMARKER):
        shutil.copy(weights / name, folder)
    cached = next(weights.glob("pose_detection*.onnx"))
    (folder / cached.name).write_bytes(cached.read_bytes()[:1000])
    return BlazePose(folder)


@pytest.mark.slow
@pytest.mark.usefixtures("weights")
def test_an_analysis_does_not_load_the_converter():
    script = "import sys, tt3d.players.blazepose as b; b.open_blazepose(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "onnxruntime" in loaded
    assert "onnx" not in loaded


@pytest.mark.slow
def test_a_failed_conversion_says_so_and_leaves_nothing_behind(monkeypatch, tmp_path):
    monkeypatch.setattr(blazepose, "fetch_files", lambda *_: tmp_path)
    with pytest.raises(ModelError, match=r"could not be converted: FileNotFoundError.*tt3d setup"):
        fetch_weights()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "side", "means"),
    [
        ("_detector", 224, [32.373, 69.702]),
        ("_landmarker", 256, [62.135, 0.14997, 7.3693, 0.23228]),
    ],
)
def test_the_converted_networks_give_what_litert_gives(converted_anew, name, side, means):
    """The means of the outputs' sizes are those of LiteRT 2.4 on the same picture."""
    rgb = (np.sin(np.arange(side * side * 3) / 50).reshape(side, side, 3) / 2 + 0.5).astype("f")
    outputs = getattr(converted_anew, name)(rgb)
    assert [np.abs(output).mean() for output in outputs] == pytest.approx(means, rel=1e-3, abs=1e-6)
