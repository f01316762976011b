"""Finding the points of a recording, each at the time scale at which its ball obeys gravity.

The recording is searched at the whole video's scale first. A point keeps that scale unless it
clearly differs, as slow motion does, and reports what its own flights measure. Stretches that stay
unexplained are tried on the time maps that the picture suggests.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.trajectory.fit.solver import CLEARLY_BETTER
from tt3d.trajectory.hypothesis import Phase
from tt3d.trajectory.lifting import FEWEST_OBSERVATIONS
from tt3d.trajectory.rallies.searching import Play, Point, Recording, likelihood_of, refit
from tt3d.trajectory.time_scale.guessing import Guess, guess_time_map
from tt3d.trajectory.time_scale.real_time import TimeMap, time_map_of_spacing
from tt3d.trajectory.time_scale.refining import (
    SAME_FLIGHTS,
    estimate_time_map,
    own_scale,
    refined,
    with_own_scale,
)
from tt3d.trajectory.time_scale.rounding import SAME_SCALE, SLIGHT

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
# A point is searched at another steady scale with this much of the file on either side, since the
# first search may have lost its toss or its ending.
_AROUND_S = 1.5
# A slowed finish begins within this time of where the point's last flight was lost.
_LOST_S = 0.5


def points_at(recording: Recording, time_scale: float) -> list[Point]:
    """Finds the points in order, if the whole video has this time scale."""
    return _grounded(recording, recording.search(TimeMap((time_scale,))).points)


def find_points(recording: Recording, video_scale: float = 1.0) -> list[Point]:
    """Finds the points in order. Each has `video_scale`, unless it clearly runs at another."""
    first_found = _measured(recording, recording.search(TimeMap((video_scale,))).points)
    points = list(first_found)
    guess = guess_time_map(recording.track, recording.cameras, recording.sport)
    spacing = time_map_of_spacing(recording.track)
    # A slowed point that this search found is often only a piece, so it explains nothing yet.
    kept = [point for point in points if point.time_map.is_within(SLIGHT, video_scale)]
    doubts = [
        *(() if spacing.is_normal else _unexplained(spacing, guess.flying_s, kept, video_scale)),
        *_unexplained(guess.time_map, guess.flying_s, kept, video_scale, _play_s(guess, kept)),
    ]
    for start_s, end_s in _widened(doubts, points):
        old = [point for point in points if point.overlaps(start_s, end_s)]
        guesses = [guess.time_map] if spacing.is_normal else [spacing, guess.time_map]
        guesses = [time_map.between(start_s, end_s) for time_map in guesses]
        new = _on_other_time_maps(
            recording.between(start_s, end_s), guesses, guess.flying_s, video_scale
        )
        # Sped-up video has fewer frames of each flight with which to prove itself.
        fastest = min([1.0, *(scale for point in new for scale in point.time_map.scales)])
        if likelihood_of(new) > max(likelihood_of(old), 0) + CLEARLY_BETTER * fastest:
            new = [with_own_scale(point, recording.profile) for point in new]
            points = [point for point in points if point not in old] + new
    points = [_at_video_scale(recording, p, first_found.get(p), video_scale) for p in points]
    return sorted(points, key=lambda point: point.span_s)


def _measured(recording: Recording, points: list[Point]) -> dict[Point, Point]:
    """Each point at its own scale, and the same as it was first found. One that floats is none."""
    measured = {}
    for place, point in enumerate(points):
        start_s, end_s = point.span_s
        earliest_s = min(points[place - 1].span_s[1], start_s) if place else -np.inf
        latest_s = min((later.span_s[0] for later in points[place + 1 : place + 2]), default=np.inf)
        part = recording.between(
            max(start_s - _AROUND_S, earliest_s), min(end_s + _AROUND_S, max(latest_s, end_s))
        )
        estimate = estimate_time_map(point.fits, point.time_map, recording.profile)
        own = own_scale(part, point, estimate)
        if estimate.slowness < _FLOATING or own.time_map != point.time_map:
            measured[own] = point
    return measured


def _at_video_scale(
    recording: Recording, point: Point, first_found: Point | None, video_scale: float
) -> Point:
    """The point at the video's scale, if its own is only slightly different."""
    own, whole = point.time_map.between(*point.span_s), TimeMap((video_scale,))
    if own == whole or not own.is_within(SLIGHT, video_scale):
        return point
    if first_found:
        return replace(first_found, measured=point.measured)
    profile = recording.profile
    fits = [new for fit in point.fits for new in refit(fit, point.time_map, whole, profile)]
    return replace(point, fits=fits, time_map=whole) if fits else point


def _play_s(guess: Guess, points: list[Point]) -> Floats:
    """The times of play that these points leave open: other bounces, and flights that were lost.

    A ball in a hand, or at a table further away, falls as slowly in the picture as slow motion.
    """
    lost_s = [p.span_s[1] for p in points if p.fits[-1].hypothesis.last_phase < Phase.LANDED]
    lost_s += [p.time_map.scales[0] * fit.stop_s for p in points for fit in p.fits[:-1]]
    held_s = np.concatenate([[], *(point.on_path_s for point in points)])
    bounces_s = guess.bounces_s[~np.isin(guess.bounces_s.round(4), held_s.round(4))]
    return np.concatenate([bounces_s, lost_s, np.add(lost_s, _LOST_S)])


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
    time_map: TimeMap,
    flying_s: Floats,
    points: list[Point],
    video_scale: float,
    play_s: Floats | None = None,
) -> Iterator[tuple[float, float]]:
    """The spans of this time map that differ from the video's scale, and that no point explains.

    With `play_s` (k,), a slower span has to hold one of those times.
    """
    for stretch, scale in enumerate(time_map.scales):
        within_s = flying_s[time_map.stretches_at(flying_s) == stretch]
        has_play = play_s is None or scale < video_scale or stretch in time_map.stretches_at(play_s)
        is_other = not TimeMap((scale,)).is_within(SAME_SCALE, video_scale)
        if is_other and has_play and not _is_explained(within_s, points, scale):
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


def _candidates(
    time_maps: list[TimeMap], flying_s: Floats, video_scale: float
) -> Iterator[TimeMap]:
    """The likeliest first: the guesses, then with a change left out, then a little off."""
    time_maps = [one for one in time_maps if not one.is_within(SAME_SCALE, video_scale)]
    for time_map in time_maps:
        is_slight = time_map.is_within(SLIGHT, video_scale)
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


def _flies_slowed(play: Play, video_scale: float) -> bool:
    """Whether the search found a ball in a stretch that differs from the video's scale."""
    on_path_s = [fit.on_path_s for fit in play.fits if fit.hypothesis.evidence > 0]
    scales = play.time_map.scales_at(play.time_map.file_s(np.concatenate([[], *on_path_s])))
    is_other = np.abs(np.log(scales / video_scale)) > np.log(SAME_SCALE)
    return bool(is_other.sum() >= FEWEST_OBSERVATIONS)


def _on_other_time_maps(
    recording: Recording, time_maps: list[TimeMap], flying_s: Floats, video_scale: float
) -> list[Point]:
    """The points on the best time map that the guesses lead to."""
    flying_s = flying_s[
        (flying_s >= recording.track.t_s[0]) & (flying_s <= recording.track.t_s[-1])
    ]
    best: list[Point] = []
    tried: list[TimeMap] = []
    for time_map in _candidates(time_maps, flying_s, video_scale):
        if any(time_map.is_near(other, SAME_FLIGHTS) for other in tried):
            continue
        searched = recording.search(time_map)
        play = refined(recording, searched) if _flies_slowed(searched, video_scale) else None
        tried += [time_map, play.time_map] if play else [time_map]
        if play and play.time_map == TimeMap((video_scale,)):
            break
        best = max(best, _grounded(recording, play.points) if play else [], key=likelihood_of)
        if best and not any(_unexplained(time_maps[-1], flying_s, best, video_scale)):
            break
    return best
