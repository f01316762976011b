"""One time scale for a whole video, from what each of its rallies measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.rally import Rally
from tt3d.trajectory.observations import TAILS
from tt3d.trajectory.time_scale.rounding import (
    CAMERA_SD,
    NORMAL,
    SAME_SCALE,
    SLIGHT,
    is_camera_rate,
    round_scale,
)

# Log odds over life's speed. One rally with a toss in view has about 5 at 60 frames written as 50.
_LIKELIER = 2.0
# More than this share of the rallies must agree. The others may be replays, or badly seen.
_MOST = 0.5
# A rally whose ball was misread says nothing, however sure it seems. This is its density, as a
# share of the peak's.
_MISREAD = 0.005
# Life's speed is doubted from these log odds on, if no other scale has a majority.
_DOUBTED = 6.0
# In a picture that is too wide every height is too small, so the ball seems to fall slowly. The
# scale that this mimics is the stretch to about this power, give or take this much in log.
_MIMICKED_POWER, _MIMICKED_SPREAD = 0.6, 0.11
# Few cameras film in 4:3, so such a picture is doubted as soon as its ball falls this fast.
_SQUEEZED_SCALE = 0.96


@dataclass(frozen=True)
class VideoScale:
    """What the rallies of a video say together."""

    scale: float = 1.0
    """The time scale at which to find the rallies again, or 1 if they can stay as they are."""
    warning: str | None = None
    """A message for the user, if the flights leave the video's speed in doubt."""


def pool_time_scale(rallies: Sequence[Rally]) -> VideoScale:
    """Decides whether a whole video runs at life's speed, at one other speed, or at an unsure one.

    The rallies are those of `find_rallies` with no `video_scale`. Only their evidence and their
    time scales are read, so their order and the borders of the spans do not matter.
    """
    scales, sds, used = _measurements(rallies)
    if not len(scales):
        return VideoScale()
    logs = np.log(scales)
    # Slow motion among rallies at about life's speed keeps the scales that it has.
    if (is_slight := np.abs(logs) < np.log(SLIGHT)).any():
        scales, sds, used, logs = (values[is_slight] for values in (scales, sds, used, logs))
    misses = (np.append(logs, 0.0)[:, None] - logs) / sds
    fits = np.log((1 + misses**2 / TAILS) ** (-(TAILS + 1) / 2) + _MISREAD)
    best = int(fits[:-1].sum(axis=1).argmax())
    odds = fits[best].sum() - fits[-1].sum()
    if abs(logs[best]) < NORMAL or odds < _LIKELIER:
        return VideoScale()
    agrees = (fits[best] > fits[-1]) & (np.abs(logs - logs[best]) < np.log(SAME_SCALE))
    weights = sds[agrees] ** -2
    mean = float(np.average(logs[agrees], weights=weights))
    scale = float(scales[best])
    if np.ptp(logs[agrees]):
        scale = round_scale(mean, float(np.hypot(weights.sum() ** -0.5, CAMERA_SD)), np.empty(0))
    if agrees.mean() > _MOST and scale != 1:
        return VideoScale(1.0 if np.all(used == scale) else scale)
    return VideoScale(warning=_doubt(mean) if odds > _DOUBTED and is_slight.any() else None)


def weigh_stretch(
    pooled: VideoScale, stretches: Sequence[float], is_seen: bool, fps: float
) -> VideoScale:
    """Doubts a scale that one of the picture's possible `stretches` would give as well.

    It is still used if it turns the video's frame rate into a camera's, unless the stretch
    `is_seen` in the net too. With the wrong one of the two causes, speeds are a fifth off.
    """
    misses = np.log(pooled.scale) - _MIMICKED_POWER * np.log(stretches)
    if pooled.scale == 1 or not np.any(np.abs(misses) < _MIMICKED_SPREAD):
        return pooled
    shape, way = ("wide", "high") if pooled.scale > 1 else ("narrow", "low")
    seen = (
        f"The ball falls as if the video ran {_pace(np.log(pooled.scale))} than life. A picture "
        f"that was made too {shape}, as between 4:3 and 16:9, has the same effect."
    )
    if is_camera_rate(fps * pooled.scale) and not is_seen:
        advice = (
            f"If the players look too {shape}, speeds are too {way}: use the camera's own file."
        )
        return VideoScale(pooled.scale, f"{seen} {advice}")
    return VideoScale(
        warning=f"{seen} It was analysed at normal speed, so heights and spins are doubtful. Use "
        "the camera's own file, or set the video's speed if that was changed."
    )


def squeeze_warning(rallies: Sequence[Rally]) -> str | None:
    """Warns of a 4:3 picture whose net leaves a squeeze open, if the ball suggests one too.

    A few rallies from behind an end are too unsure to give the video another time scale.
    """
    scales, sds, used = _measurements(rallies)
    if not (is_live := used == 1).any():
        return None
    if np.average(np.log(scales[is_live]), weights=sds[is_live] ** -2) > np.log(_SQUEEZED_SCALE):
        return None
    return (
        "The ball seems to fall a little too fast, as it does in a 16:9 picture that was squeezed "
        "to 4:3. If the players look too narrow, heights and speeds are wrong: use the camera's "
        "own file."
    )


def _measurements(rallies: Sequence[Rally]) -> Floats:
    """(3, n): each measured scale, the deviation of its log, and the scale that was used."""
    rows = [
        (evidence.measured_time_scale, evidence.time_scale_log_sd, rally.time_scale)
        for rally in rallies
        if (evidence := rally.evidence).measured_time_scale and evidence.time_scale_log_sd
    ]
    return np.array(rows).reshape(-1, 3).T


def _pace(log_scale: float) -> str:
    return f"{np.expm1(abs(log_scale)):.0%} {'slower' if log_scale > 0 else 'faster'}"


def _doubt(log_scale: float) -> str:
    return (
        f"In many rallies the ball falls as if the video ran {_pace(log_scale)} than life. It was "
        "analysed at normal speed, so speeds and spins may be off by as much. Check the table's "
        "corners and the video's speed."
    )
