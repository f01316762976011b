from dataclasses import replace

import numpy as np
import pytest

from tt3d.domain.frame import Frame
from tt3d.domain.rally import Rally, Stroke
from tt3d.players.reconstruction import frames_in_real_time, in_real_time
from tt3d.players.tracking import frames_to_look_at

HITS_S = {-1: [1.0, 2.2, 3.4], 1: [1.6, 2.8]}


def rally_at(fps, slowed=1):
    real_s = np.arange(4 * fps + 1) / fps
    strokes = [Stroke(slowed * t_s, end, (), "in") for end in HITS_S for t_s in HITS_S[end]]
    rally = Rally(0.0, 4.0 * slowed, tuple(strokes), slowed * real_s, None, None, None)
    return replace(rally, real_s=real_s) if slowed != 1 else rally


@pytest.mark.parametrize(("fps", "slowed"), [(15, 1), (25, 1), (120, 1), (120, 4)])
def test_looks_follow_the_swings_whatever_the_frame_rate(fps, slowed):
    rally = rally_at(fps, slowed)
    frames = frames_in_real_time(
        (Frame(t, pytest.fail, pytest.fail) for t in rally.frames_s), rally
    )
    looks = list(frames_to_look_at(in_real_time(rally), frames))
    for end, hits_s in HITS_S.items():
        times_s = np.array([frame.t_s for frame, ends in looks if end in ends])
        assert len(times_s) <= 17
        assert (times_s[0], times_s[-1]) == (0, 4)
        assert np.diff(times_s).max() <= 0.5 + 1 / fps
        assert np.abs(times_s[:, None] - hits_s).min(axis=0).max() <= 0.5 / fps + 1e-9


def test_looks_come_closer_from_the_moment_that_the_step_is_shortened():
    rally, times_s = replace(rally_at(50), strokes=()), []
    frames = (Frame(t, pytest.fail, pytest.fail) for t in rally.frames_s)
    for frame, _ in frames_to_look_at(rally, frames, lambda: 0.5 if len(times_s) < 7 else 0.2):
        times_s.append(frame.t_s)
    assert times_s == pytest.approx([0, 0.5, 1, 1.5, 2, 2.5, 3, 3.2, 3.4, 3.6, 3.8, 4])


def test_no_frames_give_no_looks():
    assert list(frames_to_look_at(rally_at(25), [])) == []
