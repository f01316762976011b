"""Single pictures of a rally, as JPEG."""

import cv2

from tt3d.domain.arrays import Image
from tt3d.exports.downloads import clip_of
from tt3d.library.records import StoredRally
from tt3d.video.decoding import Video

_QUALITY = [cv2.IMWRITE_JPEG_QUALITY, 80]


def _jpeg(bgr: Image) -> bytes:
    return cv2.imencode(".jpg", bgr, _QUALITY)[1].tobytes()


def still_jpeg(stored: StoredRally, t_s: float) -> bytes:
    """The clip's frame at `t_s` on the source's clock."""
    return _jpeg(Video(clip_of(stored)).frame_at(t_s - stored.rally.start_s).bgr)
