"""The ball's track in real club halls, with the table marked at its labelled corners."""

import json

import numpy as np
import pytest

from tt3d.ball.tracking import BallTracker
from tt3d.calibration.shots import ShotReader
from tt3d.domain.camera import MarkedCorners
from tt3d.domain.frame import CalibratedFrame
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.video.decoding import Video

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("clip", "span_s", "box_px", "least"),
    [
        ("end-on-a-180", (7.4, 8.3), (150, 190, 310, 340), 20),
        ("end-on-a-247", (23.7, 24.3), (240, 160, 360, 270), 8),
        ("corner-b-392", (1.2, 4.5), (230, 130, 480, 230), 70),
    ],
    ids=["a rally on the next table", "a ball rolling under it", "a hall not seen in training"],
)
def test_the_track_stays_with_our_ball(data, clip, span_s, box_px, least):
    """The boxes round our ball's path are model-labelled."""
    video = Video(data / "halls" / f"{clip}.mp4")
    label = json.loads((data / "halls" / "labels.json").read_text())[video.path.name]
    corners = tuple((u / video.width, v / video.height) for u, v in label["corners_px"])
    start_s = max(span_s[0] - 2.5, 0.0)
    reader = ShotReader(TABLE_TENNIS, [MarkedCorners(start_s + 0.5, corners)], video.frame_at)
    items = reader.read(video.frames(start_s, span_s[1] + 1.0))
    tracker = BallTracker(TABLE_TENNIS)
    tracks = [tracker.add(item) for item in items if isinstance(item, CalibratedFrame)]
    u, v = np.concatenate(
        [
            track.uv_px[track.seen & (span_s[0] < track.t_s) & (track.t_s < span_s[1])]
            for track in filter(None, [*tracks, tracker.finish()])
        ]
    ).T
    is_ours = (box_px[0] < u) & (u < box_px[2]) & (box_px[1] < v) & (v < box_px[3])
    assert is_ours.sum() >= least
    assert is_ours.mean() > 0.9
