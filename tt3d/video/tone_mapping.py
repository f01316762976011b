"""Turns HDR and wide-gamut video into ordinary BT.709, as clips, films and the networks expect.

The curves and matrices are those of ITU-R BT.2100, and HDR's reference white is that of BT.2408.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import cv2
import numpy as np
from av.video.stream import VideoStream

from tt3d.domain.arrays import Floats, Image

# ITU-T H.273's numbers for matrices, primaries and transfer curves.
BT709, BT601, _BT470, _BT2020, _PQ, _HLG = 1, 6, 5, 9, 16, 18
_RED_AND_BLUE_IN_LUMA = {
    BT709: (0.2126, 0.0722),
    BT601: (0.299, 0.114),
    _BT470: (0.299, 0.114),
    _BT2020: (0.2627, 0.0593),
}
_BT2020_TO_BT709 = np.array(
    [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]]
)
_WHITE_NITS, _HLG_PEAK_NITS, _HLG_SYSTEM_GAMMA, _DISPLAY_GAMMA = 203.0, 1000.0, 1.2, 2.4
# Light up to this share of white is kept. Above it highlights are compressed, so that white comes
# out at 238 of 255 and a ball still shows in front of a lit wall.
_KNEE = 0.7
# Video keeps black at 16 and white at 235, and colour within 112 of 128.
_ZEROS, _RANGES = np.array([16.0, 128.0, 128.0]), np.array([219.0, 224.0, 224.0])
# Colour changes slowly, so it is worked out for every so many levels.
_STEP = 4
# A phone exposes a hall's walls far above the reference white. So white is set a little under the
# light that this share of the picture stays below, from the reference to so many times it.
_DARKER_SHARE, _WHITE_OF_BRIGHTEST, _MOST_WHITE = 0.97, 0.8, 4.0


@dataclass(frozen=True)
class ToneMap:
    """The conversion for one kind of video, which is named by H.273's numbers."""

    transfer: int
    matrix: int
    is_wide_gamut: bool
    white: float = 1.0
    """The light that is shown as white, as a multiple of the reference white."""

    @classmethod
    def of(cls, stream: VideoStream) -> ToneMap | None:
        """Choose it by the stream's tags. Ordinary video needs none."""
        codec = stream.codec_context
        if codec.color_trc not in (_PQ, _HLG) and codec.color_primaries != _BT2020:
            return None
        matrix = codec.colorspace if codec.colorspace in _RED_AND_BLUE_IN_LUMA else _BT2020
        return cls(codec.color_trc, matrix, codec.color_primaries != BT709)

    @property
    def is_needed_to_analyse(self) -> bool:
        """PQ looks washed out. The others were designed to be shown as they are, and then keep
        more contrast between a white ball and a bright wall."""
        return self.transfer == _PQ

    def exposed_for(self, lumas: Iterable[Image]) -> ToneMap:
        """Fit its white to some pictures (h, w) of the video, in video range."""
        levels = [np.quantile(luma[::4, ::4], _DARKER_SHARE) for luma in lumas]
        if self.transfer not in (_PQ, _HLG) or not levels:
            return self
        signal = np.clip((np.median(levels) - _ZEROS[0]) / _RANGES[0], 0, 1)
        white = _WHITE_OF_BRIGHTEST * float(self._light(np.full((1, 3), signal))[0, 0])
        return replace(self, white=min(max(white, 1.0), _MOST_WHITE))

    def apply(self, luma: Image, blue: Image, red: Image) -> tuple[Image, Image, Image]:
        """Convert the three planes of a picture in 8-bit video range.

        Colour, and what it adds to the luma, is looked up at the colour planes' resolution.
        """
        greys, colours = _tables(self)
        small = cv2.resize(luma, blue.shape[::-1], interpolation=cv2.INTER_AREA)
        rows = (small // _STEP).astype(np.int16) * 256 + blue
        found = cv2.remap(colours, cv2.merge([red.astype(np.int16), rows]), None, cv2.INTER_NEAREST)  # type: ignore[call-overload]
        extra, blue, red = cv2.split(found)
        extra = cv2.resize(extra, luma.shape[::-1])
        return cv2.addWeighted(cv2.LUT(luma, greys), 1, extra, 1, -128), blue, red

    def _converted(self, yuv: Floats) -> Floats:
        """Convert (n, 3) levels of Y, U and V exactly."""
        signal = ((yuv - _ZEROS) / _RANGES) @ np.linalg.inv(_to_yuv(self.matrix)).T
        light = self._light(signal.clip(0, 1).astype(np.float32))
        if self.is_wide_gamut:
            light = (light @ _BT2020_TO_BT709.T.astype(np.float32)).clip(0)
        if self.transfer in (_PQ, _HLG):
            light = light / self.white
            # One factor for the three colours keeps the hue.
            peak = np.maximum(np.maximum(light[:, :1], light[:, 1:2]), light[:, 2:]).clip(_KNEE)
            over = (peak - _KNEE) / (1 - _KNEE)
            light = light * (_KNEE + (1 - _KNEE) * over / (1 + over)) / peak
        return light.clip(0, 1) ** (1 / _DISPLAY_GAMMA) @ _to_yuv(BT709).T * _RANGES + _ZEROS

    def _light(self, rgb: Floats) -> Floats:
        """What a display gives off for (n, 3) signals from 0 to 1, as a share of white."""
        if self.transfer == _PQ:
            root = rgb ** (1 / 78.84375)
            ratio = np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)
            return 10_000 / _WHITE_NITS * ratio ** (1 / 0.1593018)
        if self.transfer == _HLG:
            bright = (np.exp((rgb - 0.55991073) / 0.17883277) + 0.28466892) / 12
            scene = np.where(rgb <= 0.5, rgb**2 / 3, bright)
            luminance = scene @ _to_yuv(_BT2020)[:1].T.astype(np.float32)
            return _HLG_PEAK_NITS / _WHITE_NITS * scene * luminance ** (_HLG_SYSTEM_GAMMA - 1)
        return rgb**_DISPLAY_GAMMA


def _to_yuv(matrix: int) -> Floats:
    red, blue = _RED_AND_BLUE_IN_LUMA[matrix]
    luma = np.array([red, 1 - red - blue, blue])
    return np.array([luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)])


@lru_cache(maxsize=2)
def _tables(tone_map: ToneMap) -> tuple[Image, Image]:
    """The luma (256,) for each grey, and (layers x 256, 256, 3) by luma's layer and U, and by V:
    128 plus what the colour adds to the grey's luma, and the new U and V."""
    levels = np.arange(256.0)
    greys = tone_map._converted(np.column_stack([levels, np.full((256, 2), 128.0)]))[:, 0]
    # Grey, at 128, is a node, since the highlights' compression has a corner there.
    lumas, nodes = levels.reshape(-1, _STEP).mean(axis=1), np.arange(0.0, 257, _STEP)
    yuv = np.stack(np.meshgrid(lumas, nodes, nodes, indexing="ij"), axis=-1)
    coarse = tone_map._converted(yuv.reshape(-1, 3)).reshape(yuv.shape)
    coarse[..., 0] += 128 - np.interp(lumas, levels, greys)[:, None, None]
    coarse = coarse.round().clip(0, 255).astype(np.uint8)
    layers = [cv2.warpAffine(layer, _STEP * np.eye(2, 3), (256, 256)) for layer in coarse]
    return greys.round().astype(np.uint8), np.concatenate(layers)
