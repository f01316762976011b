"""Finds the players from the calibration and follows each through a rally."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle, pairwise

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera
from tt3d.domain.frame import Frame
from tt3d.domain.rally import End, Rally
from tt3d.domain.sport import Court
from tt3d.players.appearance import sample_kit
from tt3d.players.blazepose import BlazePose
from tt3d.players.looking import PLAYING_HIP_HEIGHT_M, Person, PoseObservation, Scene
from tt3d.players.rtmpose import RTMPose

ENDS: tuple[End, End] = (-1, 1)
# About a hit: the end of the backswing, the contact, and the end of the follow-through.
_SWING_S = np.array([-0.16, 0.0, 0.16])
# Between strokes only the feet move, and a step takes about this long.
_LONGEST_STEP_S = 0.3
_SAME_LOOK_S = 0.06


def look_times(rally: Rally, end: End) -> Floats:
    """(n,), rising: through each swing at that end, and evenly in between."""
    hits_s = np.array([stroke.hit_s for stroke in rally.strokes if stroke.end == end])
    swings_s = np.sort((hits_s[:, None] + _SWING_S).ravel())
    swings_s = swings_s[(rally.start_s < swings_s) & (swings_s < rally.end_s)]
    times_s = [rally.start_s]
    for first_s, last_s in pairwise([rally.start_s, *swings_s, rally.end_s]):
        steps = int(np.ceil((last_s - first_s) / _LONGEST_STEP_S))
        times_s += (
            []
            if last_s - first_s < _SAME_LOOK_S
            else [*np.linspace(first_s, last_s, steps + 1)[1:]]
        )
    return np.array(times_s)


def frames_to_look_at(rally: Rally, frames: Iterable[Frame]) -> Iterator[tuple[Frame, list[End]]]:
    """Of any frames in order, the nearest to each look, with the ends to look at in it."""
    due_s = {end: look_times(rally, end) for end in ENDS}

    def take(frame: Frame, until_s: float) -> Iterator[tuple[Frame, list[End]]]:
        ends = [end for end in ENDS if np.any(due_s[end] <= until_s)]
        for end in ends:
            due_s[end] = due_s[end][due_s[end] > until_s]
        if ends:
            yield frame, ends

    previous = None
    for frame in frames:
        if previous:
            yield from take(previous, (previous.t_s + frame.t_s) / 2)
        previous = frame
    if previous:
        yield from take(previous, np.inf)


# Someone who is found late is followed back through this many looks, which are kept in memory.
_LOOKS_KEPT = 20
_MOST_MISSES_IN_A_ROW = 4
# For so long, someone who is lost is searched for where they were last.
_JUST_LOST_S = 0.7
# The wait after each search that finds nobody: a player can be out of the picture for good.
_SEARCH_WAITS_S = (0.2, 0.2, 0.2, 0.2, 0.5, 0.5, 0.5, 1.0, 2.0, 3.0)
# After this many failures, search only near a hit, when the ball tells where the player is.
_BLIND_SEARCHES, _NEAR_A_HIT_S = 4, 0.08
# Partners hide each other at the serve, and have parted by the third stroke.
_PARTNER_SEARCHES_S = (0.8, 1.6, 2.3)
# Searches take turns: on the spot, then aside (in quarters of the court's width) and back (m).
_TILE_SHIFTS = np.array([[0, 0, 0], [1, 0.8, 0], [-1, 0.8, 0]])
_BEHIND_THE_BALL_M = 0.5
# Only someone this close to where the ball is hit can become a player.
_NEAR_PLAY_IN_RUN_BACKS = 0.55
_LEAST_FROM_NET_M = 0.5
_MOST_ODDNESS = 3.5
_SPRINT_M_S = 5.0
_JITTER_M = 0.5
# One frame's estimate of depth is loose, so a move in depth counts for this much less.
_DEPTH_DISCOUNT = 0.6


@dataclass(eq=False)
class Track:
    """One person through a rally."""

    end: End
    latest: Person
    observations: list[PoseObservation] = field(default_factory=list)
    kits_bgr: dict[float, Floats] = field(default_factory=dict)
    """By the time of each observation."""

    def is_in(self, scene: Scene) -> bool:
        """Whether the person was seen in that frame, which is not before the latest look."""
        return self.latest.observation.t_s == scene.frame.t_s


def track_players(
    rally: Rally,
    frames: Iterable[Frame],
    court: Court,
    network: BlazePose,
    joints_2d: RTMPose | None,
) -> list[Track]:
    """Everyone who stood where a player stands: at most two at each end."""
    tracker = _Tracker(rally, court, joints_2d)
    for frame, ends in frames_to_look_at(rally, frames):
        tracker.step(Scene(frame, _camera_of(frame, rally), court, network), ends)
    for track in tracker.tracks:
        track.observations.sort(key=lambda observation: observation.t_s)
    return tracker.tracks


def _camera_of(frame: Frame, rally: Rally) -> Camera:
    """For the frame's own size, which need not be the one that the ball was followed at."""
    camera = rally.cameras[int(np.argmin(np.abs(rally.frames_s - frame.t_s)))]
    h, w = frame.bgr.shape[:2]
    zoom, (across_px, down_px) = w / camera.w, camera.principal_offset_px
    offset_px = zoom * across_px, zoom * down_px
    return replace(camera, f=zoom * camera.f, w=w, h=h, principal_offset_px=offset_px)


class _Tracker:
    def __init__(self, rally: Rally, court: Court, joints_2d: RTMPose | None) -> None:
        self.tracks: list[Track] = []
        self._rally, self._court, self._joints_2d = rally, court, joints_2d
        self._scenes: deque[tuple[Scene, Sequence[End]]] = deque(maxlen=_LOOKS_KEPT)
        self._searched_s = dict.fromkeys(ENDS, -np.inf)
        self._failed_searches = dict.fromkeys(ENDS, 0)
        self._shifts = {end: cycle(_TILE_SHIFTS) for end in ENDS}

    def step(self, scene: Scene, ends: Sequence[End]) -> None:
        """Follow the people at these ends into this frame, then look for whoever is missing."""
        wanted = [track for track in self.tracks if track.end in ends]
        # Someone in front has to be found in order to be painted out.
        wanted += [
            track
            for track in self.tracks
            if track.end not in ends and any(track.latest.may_hide(own.latest) for own in wanted)
        ]
        self._follow_all(wanted, scene)
        for end in ends:
            if self._is_search_due(end, scene):
                self._search(end, scene)
        self._scenes.append((replace(scene, frame=scene.frame.lean()), ends))

    def _follow_all(self, tracks: Iterable[Track], scene: Scene) -> None:
        for track in sorted(tracks, key=lambda track: -track.latest.px_per_m):
            known = track.latest
            is_fresh = scene.frame.t_s - known.observation.t_s < _JUST_LOST_S
            track.latest = self._follow(track, known, scene, may_search=is_fresh) or known

    def _follow(self, track: Track, known: Person, scene: Scene, may_search: bool) -> Person | None:
        person = self._accept(track, known, scene, [scene.look_again(known)])
        if person or not may_search:
            return person
        return self._accept(track, known, scene, scene.search(known.observation.hips_m, True))

    def _follow_back(self, track: Track, known: Person, since_s: float) -> None:
        misses = 0
        for scene in [scene for scene, ends in reversed(self._scenes) if track.end in ends]:
            if scene.frame.t_s <= since_s or misses == _MOST_MISSES_IN_A_ROW:
                return
            person = self._follow(track, known, scene, may_search=True)
            known, misses = (person, 0) if person else (known, misses + 1)

    def _accept(
        self, track: Track, known: Person, scene: Scene, people: Iterable[Person | None]
    ) -> Person | None:
        """Record the first of these people who could be the one known from another frame."""
        for person in people:
            if person and _surprise(known, person) <= 1 and self._may_play(track.end, person):
                self._record(track, person, scene)
                return person
        return None

    def _record(self, track: Track, person: Person, scene: Scene) -> None:
        scene.people.append(person)
        observation = (
            scene.seen_by(self._joints_2d, person) if self._joints_2d else person.observation
        )
        track.observations.append(observation)
        track.kits_bgr[observation.t_s] = sample_kit(scene.frame.bgr, observation.uv_px)

    def _may_play(self, end: End, person: Person) -> bool:
        """The umpire is level with the net; coaches and the crowd are beyond the run-back."""
        court, (x_m, y_m, _) = self._court, person.observation.hips_m
        inside_m = min(court.width_m / 2 - abs(x_m), court.length_m / 2 - abs(y_m))
        # Players step round a corner, so the ground that is theirs widens away from the net.
        aside_m = max(abs(x_m) - court.width_m / 2 - _LEAST_FROM_NET_M, 0.0)
        return bool(
            person.observation.oddness < _MOST_ODDNESS
            and not (court.height_m and inside_m > _JITTER_M)
            and abs(x_m) < court.width_m / 2 + court.run_side_m
            and _LEAST_FROM_NET_M + aside_m < end * y_m < court.length_m / 2 + court.run_back_m
        )

    def _is_search_due(self, end: End, scene: Scene) -> bool:
        last_s, now_s = self._searched_s[end], scene.frame.t_s
        if self._is_someone_missing(end, scene):
            failures = min(self._failed_searches[end], len(_SEARCH_WAITS_S) - 1)
            hits_s = np.array([stroke.hit_s for stroke in self._rally.strokes if stroke.end == end])
            is_timely = failures < _BLIND_SEARCHES or not np.any(hits_s > now_s)
            is_timely |= bool(np.any(np.abs(hits_s - now_s) < _NEAR_A_HIT_S))
            return is_timely and now_s >= last_s + _SEARCH_WAITS_S[failures]
        self._failed_searches[end] = 0
        due_s = self._rally.start_s + np.array(_PARTNER_SEARCHES_S)
        return not self._is_doubles and bool(np.any((last_s < due_s) & (due_s <= now_s)))

    @property
    def _is_doubles(self) -> bool:
        return len(self.tracks) > len(ENDS)

    def _is_someone_missing(self, end: End, scene: Scene) -> bool:
        return self._count_in(end, scene) < (2 if self._is_doubles else 1)

    def _count_in(self, end: End, scene: Scene) -> int:
        return sum(track.end == end and track.is_in(scene) for track in self.tracks)

    def _search(self, end: End, scene: Scene) -> None:
        self._searched_s[end] = scene.frame.t_s
        spot_m = self._expected_spot(end, scene.frame.t_s)
        is_expected = self._is_someone_missing(end, scene)

        near_m = _NEAR_PLAY_IN_RUN_BACKS * self._court.run_back_m

        def distance_m(person: Person) -> float:
            return float(np.linalg.norm((person.observation.hips_m - spot_m)[:2]))

        shift = next(self._shifts[end]) * (self._failed_searches[end] < _BLIND_SEARCHES)
        tile_m = spot_m + shift * np.array([self._court.width_m / 4, end, 0.0])
        # A hidden partner can step clear at any moment, so only an empty end counts as a failure.
        self._failed_searches[end] += not self._count_in(end, scene)
        found = scene.search(
            tile_m, is_expected, lambda one: is_expected or self._may_play(end, one)
        )
        for person in sorted(found, key=distance_m):
            if not (scene.is_new(person) and self._may_play(end, person)):
                continue
            if not self._count_in(end, scene) or scene.stands_apart(person):
                self._adopt(end, person, scene, distance_m(person) < near_m)

    def _adopt(self, end: End, person: Person, scene: Scene, is_near_play: bool) -> None:
        """As a player who was lost, or else as a new one."""
        own = [track for track in self.tracks if track.end == end]
        lost = [track for track in own if not track.is_in(scene)]
        # Far from where a player was lost but near the ball, it was the old track that had strayed.
        lost = [track for track in lost if is_near_play or _surprise(track.latest, person) <= 1]
        if lost:
            track = min(lost, key=lambda track: _surprise(track.latest, person))
            since_s, track.latest = track.latest.observation.t_s, person
        elif is_near_play and len(own) < 2:
            track, since_s = Track(end, person), -np.inf
            self.tracks.append(track)
        else:
            return
        self._record(track, person, scene)
        self._follow_back(track, person, since_s)

    def _expected_spot(self, end: End, t_s: float) -> Floats:
        """Hips just behind that end's nearest hit in time, or else behind the end line."""
        strokes = [stroke for stroke in self._rally.strokes if stroke.end == end]
        hits = [(abs(stroke.hit_s - t_s), stroke.hit_m) for stroke in strokes if stroke.hit_m]
        x_m, y_m, _ = min(hits)[1] if hits else (0.0, 0.0, 0.0)
        behind_m = max(end * y_m, self._court.length_m / 2) + _BEHIND_THE_BALL_M
        return np.array([x_m, end * behind_m, PLAYING_HIP_HEIGHT_M - self._court.height_m])


def _surprise(known: Person, person: Person) -> float:
    """The move between two observations, as a share of the furthest that a player could go."""
    before, now = known.observation, person.observation
    move_m = now.hips_m - before.hips_m
    move_m -= _DEPTH_DISCOUNT * now.rays[0] * (move_m @ now.rays[0])
    return float(np.linalg.norm(move_m) / (_JITTER_M + _SPRINT_M_S * abs(now.t_s - before.t_s)))
