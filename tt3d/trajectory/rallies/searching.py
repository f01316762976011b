"""The points in a stretch of video, if it runs on a given time map."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import CameraTrack
from tt3d.domain.sport import Sport
from tt3d.domain.track import BallTrack
from tt3d.physics.flight import VELOCITY
from tt3d.physics.profiles import Profile, profile_of
from tt3d.trajectory.fit.arcs import STATE
from tt3d.trajectory.fit.solver import CLEARLY_BETTER, Fit, likelihood
from tt3d.trajectory.hypothesis import EventType, Hypothesis
from tt3d.trajectory.lifting import FEWEST_OBSERVATIONS, fit_hypotheses
from tt3d.trajectory.observations import Observations, noise_of_track
from tt3d.trajectory.rallies.endings import with_missed_landing, without_unseen_return
from tt3d.trajectory.rallies.grouping import gather_points, without_unseen_serves
from tt3d.trajectory.rallies.several_balls import has_several_balls, one_ball_tracks
from tt3d.trajectory.search.beam import Setting, find_hypotheses
from tt3d.trajectory.time_scale.real_time import TimeMap
from tt3d.trajectory.visibility import hides_a_player

# The chances are assumed, and only their order matters much: most play opens with a toss, some with
# a serve whose toss was hidden, and little in the middle of a rally. The width and the depths are
# limits on cost. None was fitted: they were checked only through the accuracy benchmarks.
ANY_VIDEO = Setting(
    openings={
        EventType.TOSS: 1e-2,
        EventType.SERVE: 1e-3,
        EventType.HIT: 1e-4,
        EventType.KNOCK: 2e-3,
    },
    first_openings={
        EventType.TOSS: 0.1,
        EventType.SERVE: 0.02,
        EventType.FLYING: 0.02,
        EventType.LANDED: 0.002,
        EventType.KNOCK: 0.1,
    },
    idle_per_observation=0.0,
    cut_short=1.0,
    width=80,
    depth=20.0,
    branching_depth=12.5,
)
# A chain that opens with a hit this soon after a tossed or served one is the same rally.
_BROKEN_S = 1.5
# Such a rally is searched again with this much time on either side, for its toss and its ending.
_ROOM_S = 1.0


@cache
def _wider(setting: Setting) -> Setting:
    """For a ball that is long unseen, when many beliefs wait with nothing to tell them apart."""
    return replace(
        setting, width=5 * setting.width // 2, branching_depth=setting.branching_depth + 3
    )


def _is_broken(earlier: Hypothesis, later: Hypothesis) -> bool:
    return (
        earlier.events[0].kind in (EventType.TOSS, EventType.SERVE)
        and later.events[0].kind == EventType.HIT
        and later.events[0].t_s - earlier.stop_s < _BROKEN_S
        and any(event.kind == EventType.HIT for event in later.events[1:])
    )


def _broken_spans(hypotheses: list[Hypothesis]) -> Iterator[tuple[float, float]]:
    """The time of each served rally that came out in pieces, with some room on either side."""
    for place, (earlier, later) in enumerate(pairwise(hypotheses)):
        if _is_broken(earlier, later):
            before_s = hypotheses[place - 1].stop_s if place else -np.inf
            stop_s = later.stop_s
            for following in hypotheses[place + 2 :]:
                first = following.events[0]
                if first.t_s > stop_s + _ROOM_S:
                    break
                if first.kind != EventType.HIT:
                    stop_s = first.t_s - _ROOM_S
                    break
                stop_s = following.stop_s
            yield max(earlier.events[0].t_s - _ROOM_S, before_s), stop_s + _ROOM_S


@dataclass(frozen=True, eq=False)
class Point:
    """The fits of one point, in the real time of a time map."""

    fits: list[Fit]
    time_map: TimeMap
    measured: tuple[float, float] | None = None
    """The steady time scale that its own flights show, and the standard deviation of its log."""

    @property
    def span_s(self) -> tuple[float, float]:
        """From its first event to the end of its path, in the file's time."""
        real_s = np.array([self.fits[0].hypothesis.events[0].t_s, self.fits[-1].stop_s])
        start_s, stop_s = self.time_map.file_s(real_s).tolist()
        return start_s, stop_s

    @property
    def on_path_s(self) -> Floats:
        """The times of the observations that confirm it, in the file's time."""
        return self.time_map.file_s(np.concatenate([fit.on_path_s for fit in self.fits]))

    def overlaps(self, start_s: float, end_s: float) -> bool:
        """Whether any of it lies between two of the file's times."""
        return self.span_s[0] < end_s and self.span_s[1] > start_s


def likelihood_of(points: list[Point]) -> float:
    """Sums the `likelihood` of all the points' fits."""
    return likelihood([fit for point in points for fit in point.fits])


@dataclass(frozen=True, eq=False)
class Play:
    """What a search on one time map found."""

    time_map: TimeMap
    fits: list[Fit]
    """Every chain of flights that could be play."""
    points: list[Point]


@dataclass(frozen=True, eq=False)
class Recording:
    """A track with its cameras, in the file's time."""

    track: BallTrack
    cameras: CameraTrack
    sport: Sport

    @property
    def profile(self) -> Profile:
        """That of its sport."""
        return profile_of(self.sport)

    def between(self, start_s: float, end_s: float) -> Recording:
        """The part from one time to another."""
        t_s = self.track.t_s
        return replace(self, track=self.track[(t_s >= start_s) & (t_s <= end_s)])

    def search(self, time_map: TimeMap, setting: Setting = ANY_VIDEO) -> Play:
        """The flights and points that the ball shows if the file runs on this time map."""
        track, cameras = time_map.retimed(self.track, self.cameras)
        fits = self._fit(track, cameras, setting)
        if has_several_balls(track, cameras, self.sport):
            tracks = one_ball_tracks(track, cameras)
            apart = [fit for one in tracks for fit in self._fit(one, cameras, setting)]
            if likelihood(apart) > likelihood(fits) + CLEARLY_BETTER:
                fits = sorted(apart, key=lambda fit: fit.hypothesis.events[0].t_s)
        return Play(
            time_map,
            fits,
            [Point(point, time_map) for point in gather_points(fits, cameras, self.sport)],
        )

    def _fit(self, track: BallTrack, cameras: CameraTrack, setting: Setting) -> list[Fit]:
        observations, profile = Observations.of(track, cameras), self.profile
        if len(observations) < FEWEST_OBSERVATIONS:
            return []
        noise, span_s = noise_of_track(observations), (track.t_s[0], track.t_s[-1])
        find = partial(find_hypotheses, cameras=cameras, noise=noise, profile=profile)
        if hides_a_player(cameras, self.sport):
            hypotheses = find(observations, span_s=span_s, setting=_wider(setting))
            hypotheses = without_unseen_serves(hypotheses, observations.t_s)
        else:
            hypotheses = find(observations, span_s=span_s, setting=setting)
            for start_s, end_s in list(_broken_spans(hypotheses)):
                part, part_s = (
                    observations.between(start_s, end_s),
                    (span_s[0], min(end_s, span_s[1])),
                )
                hypotheses = [
                    *(h for h in hypotheses if h.stop_s <= start_s),
                    *find(part, span_s=part_s, setting=_wider(setting)),
                    *(h for h in hypotheses if h.events[0].t_s >= end_s - 1e-6),
                ]
        fits = fit_hypotheses(hypotheses, observations, noise, profile)
        fits = [without_unseen_return(fit, observations, profile) for fit in fits]
        return [with_missed_landing(fit, observations, profile) for fit in fits]


def refit(fit: Fit, old: TimeMap, new: TimeMap, profile: Profile) -> list[Fit]:
    """Fits the same chain of flights on another time map, which costs far less than a search."""
    observations = fit.picture.observations
    file_s = old.file_s(observations.t_s)
    faster = (new.scales_at(file_s) / old.scales_at(file_s))[:, None]
    observations = replace(
        observations, t_s=new.real_s(file_s), drift_px_s=observations.drift_px_s * faster
    )
    noise = noise_of_track(observations)
    return fit_hypotheses([_retimed(fit, old, new)], observations, noise, profile)


def _retimed(fit: Fit, old: TimeMap, new: TimeMap) -> Hypothesis:
    file_s = old.file_s(np.append(fit.arcs.start_s, fit.hypothesis.stop_s))
    *starts_s, stop_s = new.real_s(file_s).tolist()
    states = fit.arcs.unknowns[:, STATE].copy()
    states[:, VELOCITY.start :] *= (new.scales_at(file_s) / old.scales_at(file_s))[:-1, None]
    events = (
        replace(event, t_s=t_s, state=state, state_s=t_s)
        for event, t_s, state in zip(fit.hypothesis.events, starts_s, states, strict=True)
    )
    return replace(fit.hypothesis, events=tuple(events), stop_s=stop_s)
