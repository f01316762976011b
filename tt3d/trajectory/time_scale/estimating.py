"""Finding the time map on which a stretch of video obeys gravity, and its points on that time map.

A video is searched at life's speed first. Its own flights then say whether it runs a little slow
or fast. Stretches that this leaves unexplained are tried on the time maps that the picture suggests.
"""

from collections.abc import Iterator

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.trajectory.fit.solver import CLEARLY_BETTER
from tt3d.trajectory.hypothesis import EventType
from tt3d.trajectory.rallies.searching import Point, Recording, likelihood_of
from tt3d.trajectory.time_scale.guessing import guess_time_map
from tt3d.trajectory.time_scale.real_time import TimeMap, time_map_of_spacing
from tt3d.trajectory.time_scale.refining import (
    SAME_FLIGHTS,
    SLIGHT,
    at_own_rate,
    estimate_time_map,
    refined,
)

# A point that is still this much slower than the time map is a replay, or no point.
_FLOATING = 1.35
# A stretch is explained when its points hold this share of the observations in free flight. The
# rest may be dead balls. A guess that is within a factor of their own scale asks for less.
_EXPLAINED, _NEARLY_EXPLAINED, _NEAR = 0.7, 0.3, 1.4
# A change of speed can hide this much of a point, in seconds of the file, on either side of it.
_MARGIN_S = 3.0
# If a guess finds no flight at all, it is tried again this much slower and faster.
_NUDGE = 1.25
# Most guesses in normal video come from dead balls, and are not worth a search. In real seconds
# of free flight: the least that a point has, and what a slight or a second guess needs.
_POINT_FLIGHT_S, _LONG_FLIGHT_S = 0.4, 1.2
# A longer step between two observations in free flight passes over a bounce or a hit.
_LONGEST_STEP_S = 0.06


def points_at(recording: Recording, time_scale: float) -> list[Point]:
    """The points in order, if the whole video has this time scale."""
    return _grounded(recording, recording.search(TimeMap((time_scale,))).points)


def find_points(recording: Recording, earlier_scale: float = 1.0) -> list[Point]:
    """The points in order, each with its time map.

    A file with the wrong frame rate has it throughout, so a small `earlier_scale` is tried first.
    """
    is_small = abs(np.log(earlier_scale)) < np.log(SLIGHT)
    play = recording.search(TimeMap((earlier_scale if is_small else 1.0,)))
    points = _grounded(recording, at_own_rate(recording, play).points)
    guess, flying_s = guess_time_map(recording.track, recording.cameras, recording.sport)
    spacing = time_map_of_spacing(recording.track)
    doubts = [
        span for time_map in (spacing, guess) for span in _unexplained(time_map, flying_s, points)
    ]
    for start_s, end_s in _widened(doubts, points):
        old = [point for point in points if point.overlaps(start_s, end_s)]
        time_maps = [time_map.between(start_s, end_s) for time_map in (spacing, guess)]
        new = _on_other_time_maps(recording.between(start_s, end_s), time_maps, flying_s)
        if likelihood_of(new) > max(likelihood_of(old), 0) + CLEARLY_BETTER:
            points = [point for point in points if point not in old] + new
    return sorted((p for p in points if not _is_replay(p)), key=lambda point: point.span_s)


def _is_replay(point: Point) -> bool:
    """A phone slows by one factor. A replay's operator varies it, and skips the serve."""
    scales = point.time_map.between(*point.span_s).scales
    has_serve = any(event.kind == EventType.SERVE for event in point.fits[0].hypothesis.events)
    return len(set(scales)) > 1 and min(scales) > _FLOATING and not has_serve


def _grounded(recording: Recording, points: list[Point]) -> list[Point]:
    """Those whose ball does not float."""
    return [
        p
        for p in points
        if estimate_time_map(p.fits, p.time_map, recording.profile).slowness < _FLOATING
    ]


def _is_explained(flying_s: Floats, points: list[Point], guessed_scale: float) -> bool:
    """Whether the points hold enough of the observations at these times (k,)."""
    held, agreed = 0, 0
    for point in points:
        times_s = flying_s[np.isin(flying_s.round(4), point.on_path_s.round(4))]
        apart = np.abs(np.log(point.time_map.scales_at(times_s) / guessed_scale))
        held, agreed = held + len(times_s), agreed + int(np.sum(apart < np.log(_NEAR)))
    return held >= _EXPLAINED * len(flying_s) or agreed >= _NEARLY_EXPLAINED * len(flying_s)


def _unexplained(
    time_map: TimeMap, flying_s: Floats, points: list[Point]
) -> Iterator[tuple[float, float]]:
    """The spans of this time map that run at another speed than life's, and that no point explains."""
    for stretch, scale in enumerate(time_map.scales):
        within_s = flying_s[time_map.stretches_at(flying_s) == stretch]
        if scale != 1 and not _is_explained(within_s, points, scale):
            margin_s = _MARGIN_S * max(scale, 1) if len(time_map.scales) == 1 else _MARGIN_S
            bounds_s = [within_s[0], *time_map.changes_s, within_s[-1]]
            first_s, last_s = bounds_s[stretch : stretch + 2]
            yield first_s - margin_s, last_s + margin_s


def _widened(spans_s: list[tuple[float, float]], points: list[Point]) -> list[tuple[float, float]]:
    """The spans with the whole of each point that they touch, joined where they overlap."""
    touched_s = [p.span_s for p in points if any(p.overlaps(*span_s) for span_s in spans_s)]
    joined: list[tuple[float, float]] = []
    for start_s, end_s in sorted(spans_s + [(a - 1, b + 1) for a, b in touched_s]):
        if joined and start_s <= joined[-1][1]:
            start_s, end_s = joined[-1][0], max(end_s, joined.pop()[1])
        joined.append((start_s, end_s))
    return joined


def _candidates(time_maps: list[TimeMap], flying_s: Floats) -> Iterator[TimeMap]:
    """The likeliest first: the guesses, then with a change left out, then a little off."""
    time_maps = [time_map for time_map in time_maps if not time_map.is_normal]
    for time_map in time_maps:
        is_slight = np.abs(np.log(time_map.scales)).max() < np.log(SLIGHT)
        if _flight_s(time_map, flying_s) > (_LONG_FLIGHT_S if is_slight else _POINT_FLIGHT_S):
            yield time_map
    if time_maps and _flight_s(time_map := time_maps[-1], flying_s) > _LONG_FLIGHT_S:
        if time_map.changes_s:
            busiest = np.bincount(time_map.stretches_at(flying_s)).argmax()
            yield TimeMap((time_map.scales[busiest],))
        for factor in (1 / _NUDGE, _NUDGE):
            yield time_map.slowed(factor)


def _flight_s(time_map: TimeMap, flying_s: Floats) -> float:
    return float(np.minimum(np.diff(time_map.real_s(flying_s)), _LONGEST_STEP_S).sum())


def _on_other_time_maps(
    recording: Recording, time_maps: list[TimeMap], flying_s: Floats
) -> list[Point]:
    """The points on the best time map that the guesses lead to."""
    flying_s = flying_s[
        (flying_s >= recording.track.t_s[0]) & (flying_s <= recording.track.t_s[-1])
    ]
    best: list[Point] = []
    tried: list[TimeMap] = []
    for time_map in _candidates(time_maps, flying_s):
        if any(time_map.is_near(other, SAME_FLIGHTS) for other in tried):
            continue
        play = refined(recording, recording.search(time_map))
        tried += [time_map, play.time_map] if play else [time_map]
        if play and play.time_map.is_normal:
            break
        best = max(best, _grounded(recording, play.points) if play else [], key=likelihood_of)
        if best and not any(_unexplained(time_maps[-1], flying_s, best)):
            break
    return best
