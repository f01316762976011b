"""2D joints from a user's RTMPose model, exported from mmpose as ONNX."""

from pathlib import Path

import numpy as np

from tt3d.domain.arrays import Floats, Image
from tt3d.domain.errors import ModelError
from tt3d.domain.skeleton import Joint
from tt3d.networks import open_network
from tt3d.players.crops import Crop

_MEAN_RGB = np.array([123.675, 116.28, 103.53], np.float32) / 255
_SD_RGB = np.array([58.395, 57.12, 57.375], np.float32) / 255
_USUAL_HEIGHT_WIDTH = (256, 192)
# mmpose pads a person's box by 1.25, and that box reaches past the joints to the crown and soles.
_MARGIN = 1.25 * 1.15
_OUTPUTS = ["simcc_x", "simcc_y"]


class RTMPose:
    """A model of COCO's 17 joints, or of a set that begins with them (Halpe, WholeBody)."""

    def __init__(self, path: Path) -> None:
        self._network = open_network(path)
        inputs, outputs = self._network.get_inputs(), self._network.get_outputs()
        problem = f"{path.name} is not an RTMPose model of 17 joints or more as mmpose exports it"
        if (
            len(inputs) != 1
            or len(inputs[0].shape) != 4
            or {o.name for o in outputs} != {*_OUTPUTS}
        ):
            raise ModelError(f"{problem}: it needs one image in, and simcc_x and simcc_y out.")
        self._input = inputs[0].name
        self._height, self._width = (
            side if isinstance(side, int) else usual
            for side, usual in zip(inputs[0].shape[2:], _USUAL_HEIGHT_WIDTH, strict=True)
        )
        try:
            across, down = self._run(np.zeros((self._height, self._width, 3), np.float32))
        except Exception as error:  # The runtime's errors share no base class.
            raise ModelError(f"{problem}: {error}") from error
        if any(bins.ndim != 2 or len(bins) < len(Joint) for bins in (across, down)):
            raise ModelError(f"{problem}: simcc_x has the shape {across.shape}.")

    def joints(self, bgr: Image, roughly_px: Floats) -> tuple[Floats, Floats]:
        """Return pixels (17, 2) and scores (17,) of the person with joints near `roughly_px`."""
        low, high = roughly_px.min(axis=0), roughly_px.max(axis=0)
        proportions = np.array([self._width / self._height, 1.0])
        crop = Crop((low + high) / 2, _MARGIN * float(np.max((high - low) / proportions)))
        axes = [bins[: len(Joint)] for bins in self._run(crop.cut(bgr, self._width, self._height))]
        shares = np.column_stack([bins.argmax(axis=1) / bins.shape[1] for bins in axes])
        scores = np.minimum(*(bins.max(axis=1) for bins in axes))
        return crop.to_picture((shares - 0.5) * proportions), np.clip(scores, 0.0, 1.0)

    def _run(self, rgb: Floats) -> list[Floats]:
        batch = ((rgb - _MEAN_RGB) / _SD_RGB).transpose(2, 0, 1)[None]
        return [bins[0] for bins in self._network.run(_OUTPUTS, {self._input: batch})]
