"""Untangles doubles partners whose tracks crossed, where their shirts differ."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tt3d.players.appearance import describe_kit
from tt3d.players.tracking import Track

# In CIELAB units: more than shadow and lettering do to one shirt.
_DIFFERENT_SHIRTS = 40.0


def sort_by_shirt(tracks: Sequence[Track]) -> Sequence[Track]:
    """The tracks of one end, each observation handed to whoever wears its shirt."""
    if len(tracks) != 2:
        return tracks
    first, second = (
        {t_s: np.array(describe_kit(kit)[:3]) for t_s, kit in track.kits_bgr.items()}
        for track in tracks
    )
    pairs = np.array([[first[t_s], second[t_s]] for t_s in first if t_s in second])
    if not len(pairs):
        return tracks
    contrasts = pairs[:, 0] - pairs[:, 1]
    axis = np.linalg.svd(contrasts, full_matrices=False)[2][0]
    shades = np.median(np.sort(pairs @ axis, axis=1), axis=0)
    if shades[1] - shades[0] < _DIFFERENT_SHIRTS:
        return tracks

    sorted_tracks = [replace(track, observations=[], kits_bgr={}) for track in tracks]
    seen = [
        (
            observation,
            track.kits_bgr[observation.t_s],
            np.abs(shirts[observation.t_s] @ axis - shades),
        )
        for track, shirts in zip(tracks, (first, second), strict=True)
        for observation in track.observations
    ]
    # If both observations of a frame show one shirt, the better match is kept.
    for observation, kit_bgr, misses in sorted(seen, key=lambda each: (each[0].t_s, each[2].min())):
        owner = sorted_tracks[int(misses.argmin())]
        if observation.t_s not in owner.kits_bgr:
            owner.observations.append(observation)
            owner.kits_bgr[observation.t_s] = kit_bgr
    return sorted_tracks
