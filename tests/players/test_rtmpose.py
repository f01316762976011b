import cv2
import numpy as np
import onnx
import onnx.parser
import pytest

from tt3d.domain.errors import ModelError
from tt3d.players.rtmpose import RTMPose

# RTMPose's input and outputs. Every joint is put on the reddest spot, at two bins a pixel.
MODEL = """
<ir_version: 8, opset_import: ["" : 13]>
pose (float[batch, 3, 256, 192] input)
    => (float[batch, JOINTS, 384] simcc_x, float[batch, JOINTS, 512] OUTPUT)
<int64[1] first = {0}, float[4] twice = {1, 1, 2, 2}, int64[3] each = {1, JOINTS, 1}>
{
    red = Gather<axis = 1>(input, first)
    fine = Resize<mode = "linear">(red, , twice)
    across = ReduceMax<axes = [2], keepdims = 0>(fine)
    down = ReduceMax<axes = [3], keepdims = 0>(fine)
    simcc_x = Tile(across, each)
    OUTPUT = Tile(down, each)
}
"""


def save_model(path, joints=17, output="simcc_y"):
    onnx.save(
        onnx.parser.parse_model(MODEL.replace("JOINTS", str(joints)).replace("OUTPUT", output)),
        path,
    )
    return path


@pytest.mark.parametrize("joints", [17, 26])
def test_joints_come_back_in_the_pictures_pixels(tmp_path, joints):
    bgr = np.zeros((360, 640, 3), np.float32)
    bgr[150, 420, 2] = bgr[200, 380, 0] = 1
    bgr = cv2.normalize(cv2.GaussianBlur(bgr, (0, 0), 2), None, 0, 255, cv2.NORM_MINMAX)
    model = RTMPose(save_model(tmp_path / "pose.onnx", joints))
    uv_px, scores = model.joints(bgr.astype(np.uint8), np.array([[370, 100], [430, 300]]))
    assert uv_px == pytest.approx(np.tile([420, 150], (17, 1)), abs=1.2)
    assert scores == pytest.approx(np.ones(17))


@pytest.mark.parametrize("how", [{"joints": 5}, {"output": "heatmaps"}])
def test_another_kind_of_model_is_refused(tmp_path, how):
    with pytest.raises(ModelError, match=r"other\.onnx is not an RTMPose model"):
        RTMPose(save_model(tmp_path / "other.onnx", **how))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ModelError, match=r"absent\.onnx"):
        RTMPose(tmp_path / "absent.onnx")
