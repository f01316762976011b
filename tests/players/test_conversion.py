import numpy as np
import pytest

from tt3d.networks import open_network
from tt3d.players.blazepose import open_blazepose
from tt3d.players.onnx_file import OnnxWriter


def test_a_written_model_runs(tmp_path):
    writer = OnnxWriter()
    turned = writer.node("Transpose", "x", perm=(1, 0))
    added = writer.node("Add", turned, writer.constant(np.arange(200.0)[:, None]))
    path = tmp_path / "model.onnx"
    path.write_bytes(writer.model("x", (2, 200), [added]))
    (found,) = open_network(path).run(None, {"x": np.ones((2, 200), np.float32)})
    np.testing.assert_array_equal(found, np.tile(np.arange(1, 201)[:, None], 2))


@pytest.mark.slow
@pytest.mark.usefixtures("weights")
@pytest.mark.parametrize(
    ("name", "side", "means"),
    [
        ("_detector", 224, [32.373, 69.702]),
        ("_landmarker", 256, [62.135, 0.14997, 7.3693, 0.23228]),
    ],
)
def test_the_converted_networks_give_what_litert_gives(name, side, means):
    """The means of the outputs' sizes are those of LiteRT 2.4 on the same picture."""
    rgb = (np.sin(np.arange(side * side * 3) / 50).reshape(side, side, 3) / 2 + 0.5).astype("f")
    outputs = getattr(open_blazepose(), name)(rgb)
    assert [np.abs(output).mean() for output in outputs] == pytest.approx(means, rel=1e-3, abs=1e-6)
