"""Ordinary colours are coded as HDR by the standards' forward formulas, and must come back."""

import av
import numpy as np
import pytest
from av.video.reformatter import VideoReformatter

from tt3d.video.clips import write_clip
from tt3d.video.decoding import Video
from tt3d.video.pictures import to_bgr

# A blue table, a red floor, a green wall, skin, mid grey and white.
RGB = np.array([[30, 70, 170], [170, 50, 45], [50, 140, 80], [200, 150, 125], [118] * 3, [255] * 3])
TO_BT2020 = np.array([[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.088, 0.8956]])
LUMA = np.array([0.2627, 0.678, 0.0593])
PATCH_PX = 32


def hlg(nits):
    scene = nits / 1000 * (nits @ LUMA / 1000)[:, None] ** (1 / 1.2 - 1)
    bright = 0.17883277 * np.log(np.maximum(12 * scene - 0.28466892, 1e-9)) + 0.55991073
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), bright)


def pq(nits):
    light = (nits / 10_000) ** 0.1593018
    return ((0.8359375 + 18.8515625 * light) / (1 + 18.6875 * light)) ** 78.84375


def wide_gamut(nits):
    return (nits / 203) ** (1 / 2.4)


def write_patches(path, curve, transfer, bits, white_nits=203):
    signal = curve(white_nits * (RGB / 255) ** 2.4 @ TO_BT2020.T)
    luma = signal @ LUMA
    blue, red = (signal[:, 2] - luma) / 1.8814, (signal[:, 0] - luma) / 1.4746
    levels = np.array([16 + 219 * luma, 128 + 224 * blue, 128 + 224 * red]) * 2 ** (bits - 8)
    layout, kind = ("yuv420p", np.uint8) if bits == 8 else ("yuv420p10le", np.uint16)
    frame = av.VideoFrame(len(RGB) * PATCH_PX, PATCH_PX, layout)
    for plane, row in zip(frame.planes, levels.round(), strict=True):
        rows = np.zeros((plane.height, plane.line_size // np.dtype(kind).itemsize), kind)
        rows[:, : plane.width] = np.repeat(row, plane.width // len(RGB))
        plane.update(rows)
    with av.open(str(path), "w") as file:
        stream = file.add_stream("libx264", 25, options={"crf": "5"})
        stream.width, stream.height, stream.pix_fmt = frame.width, frame.height, layout
        codec = stream.codec_context
        codec.color_trc, codec.color_primaries, codec.colorspace = transfer, 9, 9
        frame.pts = 0
        file.mux([*stream.encode(frame), *stream.encode(None)])
    return path


@pytest.mark.parametrize(
    ("curve", "transfer", "bits", "white"),
    [(hlg, 18, 10, 238), (hlg, 18, 8, 238), (pq, 16, 10, 238), (wide_gamut, 14, 10, 255)],
)
def test_frames_and_clips_get_the_colours_back(tmp_path, curve, transfer, bits, white):
    video = Video(write_patches(tmp_path / "a.mov", curve, transfer, bits))
    write_clip(video, 0.0, 0.0, tmp_path / "clip.mp4")
    with av.open(str(tmp_path / "clip.mp4")) as file:
        played = to_bgr(next(file.decode(video=0)), VideoReformatter())[..., ::-1]

    for rgb in (video.frame_at(0).for_display().bgr[..., ::-1], played):
        colours = rgb[PATCH_PX // 2, PATCH_PX // 2 :: PATCH_PX].astype(int)
        assert colours == pytest.approx(np.array([*RGB[:-1], [white] * 3]), abs=12)
        assert np.ptp(colours, axis=1).sum() == pytest.approx(np.ptp(RGB, axis=1).sum(), rel=0.05)


def test_a_brightly_exposed_hall_is_not_burnt_out(tmp_path):
    frame = Video(write_patches(tmp_path / "a.mov", hlg, 18, 10, white_nits=600)).frame_at(0)
    *_, grey, white = frame.for_display().gray[PATCH_PX // 2, PATCH_PX // 2 :: PATCH_PX]
    assert (grey, white) == pytest.approx((129, 243), abs=4)
