"""Finds the players from the calibration and follows each through a rally."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import chain, cycle, pairwise

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera
from tt3d.domain.frame import Frame
from tt3d.domain.rally import End, Rally, Stroke
from tt3d.domain.sport import Court
from tt3d.players.appearance import red_rubber, sample_kit
from tt3d.players.blazepose import BlazePose
from tt3d.players.evidence import PLAYING_HIP_HEIGHT_M, PoseObservation
from tt3d.players.looking import Person, Scene
from tt3d.players.rtmpose import RTMPose

ENDS: tuple[End, End] = (-1, 1)
# About a hit: the end of the backswing, the contact, and the end of the follow-through.
_SWING_S = np.array([-0.16, 0.0, 0.16])
# Between strokes only the feet move, and a step to the side and back takes about this long.
_STEP_S = 0.5
# Partners run round each other and would be mixed up, and a hidden player shows only briefly.
_SHORT_STEP_S = 0.3
_CLOSE_STEP_S = 1 / 60
_SAME_LOOK_S = 0.06
# Someone who is found late is followed back through this many looks, which are kept in memory.
_LOOKS_KEPT = 20
_MOST_MISSES_IN_A_ROW = 4
# For so long, a player's outline is good enough to paint them out.
_FRESH_OUTLINE_S = 0.13
# For so long, someone who is lost is searched for where they were last.
_JUST_LOST_S = 1.1
# The wait after each search that finds nobody: a player can be out of the picture for good.
_SEARCH_WAITS_S = (0.2, 0.2, 0.2, 0.2, 0.5, 0.5, 0.5, 1.0, 2.0, 3.0)
# After this many failures, search only near a hit, when the ball tells where the player is.
_BLIND_SEARCHES, _NEAR_A_HIT_S = 4, 0.08
# Seen from this much further behind an end than beside the table, the far player may be hidden for
# seconds and show only between two hits, so the search goes on.
_END_ON, _SEARCHES_BEHIND_A_PLAYER = 1.5, 20
# Partners hide each other at the serve, and have parted by the third stroke.
_PARTNER_SEARCH_S = 1.6
# A ball that is hit further than this from every known wrist was hit by someone else.
_UNEXPLAINED_HIT_M = 0.6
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


def look_times(rally: Rally, end: End, step_s: float) -> Floats:
    """Return rising times (n,) to look at an end: through each swing, and evenly in between."""
    hits_s = np.array([stroke.hit_s for stroke in rally.strokes if stroke.end == end])
    swings_s = np.sort((hits_s[:, None] + _SWING_S).ravel())
    swings_s = swings_s[(rally.start_s < swings_s) & (swings_s < rally.end_s)]
    times_s = [rally.start_s]
    for first_s, last_s in pairwise([rally.start_s, *swings_s, rally.end_s]):
        if last_s - first_s >= _SAME_LOOK_S:
            steps = int(np.ceil((last_s - first_s) / step_s))
            times_s += [*np.linspace(first_s, last_s, steps + 1)[1:]]
    return np.array(times_s)


def frames_to_look_at(
    rally: Rally, frames: Iterable[Frame], step_s: Callable[[], float] = lambda: _STEP_S
) -> Iterator[tuple[Frame, list[End]]]:
    """Yield the frame nearest to each look, with the ends to look at in it.

    `step_s` gives the longest time between two looks, which can change as the rally goes on.
    """
    due_s, done_s = cache(partial(look_times, rally)), -np.inf

    def take(frame: Frame, until_s: float) -> Iterator[tuple[Frame, list[End]]]:
        nonlocal done_s
        times_s = {end: due_s(end, step_s()) for end in ENDS}
        ends = [end for end in ENDS if np.any((done_s < times_s[end]) & (times_s[end] <= until_s))]
        done_s = until_s
        if ends:
            yield frame, ends

    previous = None
    for frame in frames:
        if previous:
            yield from take(previous, (previous.t_s + frame.t_s) / 2)
        previous = frame
    if previous:
        yield from take(previous, np.inf)


@dataclass(eq=False)
class Track:
    """One person through a rally."""

    end: End
    latest: Person
    observations: list[PoseObservation] = field(default_factory=list)
    kits_bgr: dict[float, Floats] = field(default_factory=dict)
    """By the time of each observation."""

    @property
    def kit_bgr(self) -> Floats:
        """The usual colours (2, 3) of the shirt and the shorts."""
        return np.median(list(self.kits_bgr.values()), axis=0)

    def is_in(self, scene: Scene) -> bool:
        """Return whether the person was seen in that frame, which is not before the latest look."""
        return self.latest.observation.t_s == scene.frame.t_s


def track_players(
    rally: Rally,
    frames: Iterable[Frame],
    court: Court,
    network: BlazePose,
    joints_2d: RTMPose | None,
    is_close: bool = False,
) -> list[Track]:
    """Follow everyone who stood where a player stands: at most two at each end.

    The result depends on this rally alone, so it is the same wherever a video is divided.
    A look that `is_close` takes in every frame, up to 60 a second.
    """
    tracker = _Tracker(rally, court, joints_2d, is_close)
    last_frames: deque[Frame] = deque(maxlen=1)

    def remembering(frames: Iterable[Frame]) -> Iterator[Frame]:
        for frame in frames:
            if frame.t_s <= rally.end_s - _STEP_S / 2:
                last_frames.append(frame)
            yield frame

    for frame, ends in frames_to_look_at(rally, remembering(frames), tracker.step_s):
        tracker.advance(Scene(frame, _camera_of(frame, rally), court, network), ends)
    # Players walk off as a point ends, and after the last look there is no other to mend a miss.
    for frame in last_frames:
        tracker.catch_up(Scene(frame, _camera_of(frame, rally), court, network))
    for track in tracker.tracks:
        track.observations.sort(key=lambda observation: observation.t_s)
    return tracker.tracks


def _camera_of(frame: Frame, rally: Rally) -> Camera:
    """For the frame's own size, which need not be the one that the ball was followed at."""
    camera = rally.cameras[int(np.argmin(np.abs(rally.frames_s - frame.t_s)))]
    h, w = frame.bgr.shape[:2]
    return camera.resized(w, h)


class _Tracker:
    def __init__(
        self, rally: Rally, court: Court, joints_2d: RTMPose | None, is_close: bool
    ) -> None:
        self._is_close = is_close
        self.tracks: list[Track] = []
        self._rally, self._court, self._joints_2d = rally, court, joints_2d
        self._scenes: deque[tuple[Scene, Sequence[End]]] = deque(maxlen=_LOOKS_KEPT)
        self._searched_s = dict.fromkeys(ENDS, -np.inf)
        self._failed_searches = dict.fromkeys(ENDS, 0)
        self._is_doubles = self._has_lost_someone = False
        self._shifts = {end: cycle(_TILE_SHIFTS) for end in ENDS}

    def step_s(self) -> float:
        if self._is_close:
            return _CLOSE_STEP_S
        return _SHORT_STEP_S if self._is_doubles or self._has_lost_someone else _STEP_S

    def advance(self, scene: Scene, ends: Sequence[End]) -> None:
        """Follow the people at these ends into this frame, then look for whoever is missing."""
        ends = [end for end in ends if not self._was_just_seen(end, scene.frame.t_s)]
        wanted = [track for track in self.tracks if track.end in ends]
        # Someone in front has to be found in order to be painted out.
        in_front = [
            track
            for track in self.tracks
            if track.end not in ends and any(track.latest.may_hide(own.latest) for own in wanted)
        ]
        for track in in_front:
            if scene.frame.t_s - track.latest.observation.t_s < _FRESH_OUTLINE_S:
                scene.people.append(track.latest)
            else:
                wanted.append(track)
        self._follow_all(wanted, scene)
        # The nearer end comes first, since whoever stands there can hide the other.
        for end in sorted(ends, key=lambda end: -end * scene.camera.position_m[1]):
            if self._is_search_due(end, scene):
                self._search(end, scene)
                self._is_doubles |= self._count_in(end, scene) > 1
        missed_since_s = [t.latest.observation.t_s for t in wanted if not t.is_in(scene)]
        if {track.end for track in self.tracks} != set(ENDS):
            missed_since_s.append(self._rally.start_s)
        self._has_lost_someone = any(scene.frame.t_s - s < _JUST_LOST_S for s in missed_since_s)
        self._scenes.append((replace(scene, frame=scene.frame.lean()), ends))

    def catch_up(self, scene: Scene) -> None:
        """Look in a frame that was passed over for whoever was last seen shortly before it."""
        waits_s = [scene.frame.t_s - track.latest.observation.t_s for track in self.tracks]
        lost = [t for t, s in zip(self.tracks, waits_s, strict=True) if _SAME_LOOK_S < s < _STEP_S]
        if not self._is_doubles:
            self._follow_all(lost, scene)

    def _was_just_seen(self, end: End, t_s: float) -> bool:
        """A player who hides the other is looked at with them, which can serve between swings."""
        seen_s = [track.latest.observation.t_s for track in self.tracks if track.end == end]
        is_recent = t_s - min(seen_s, default=-np.inf) < self.step_s() / 2
        return is_recent and not self._hits_near(end, t_s, _SWING_S[-1] + _NEAR_A_HIT_S)

    def _hits_near(self, end: End, t_s: float, within_s: float) -> list[Stroke]:
        return [s for s in self._rally.strokes if s.end == end and abs(s.hit_s - t_s) < within_s]

    def _follow_all(self, tracks: Iterable[Track], scene: Scene) -> None:
        for track in sorted(tracks, key=lambda track: -track.latest.px_per_m):
            known = track.latest
            is_fresh = scene.frame.t_s - known.observation.t_s < _JUST_LOST_S
            track.latest = self._follow(track, known, scene, may_search=is_fresh) or known

    def _follow(self, track: Track, known: Person, scene: Scene, may_search: bool) -> Person | None:
        person = self._accept(track, known, scene, [scene.look_again(known)])
        if person or not may_search:
            return person
        hips_m = known.observation.hips_m
        return self._accept(track, known, scene, chain(scene.detect(hips_m), scene.guess(hips_m)))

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
            if (
                person
                and _surprise(known, person) <= 1
                and self._may_play(track.end, person, is_known=True)
            ):
                self._record(track, person, scene)
                return person
        return None

    def _record(self, track: Track, person: Person, scene: Scene) -> None:
        scene.people.append(person)
        observation = (
            scene.seen_by(self._joints_2d, person) if self._joints_2d else person.observation
        )
        left, right = red_rubber(scene.frame.bgr, observation.uv_px, person.px_per_m).tolist()
        track.observations.append(replace(observation, red_on_the_right=right - left))
        track.kits_bgr[observation.t_s] = sample_kit(scene.frame.bgr, observation.uv_px)

    def _may_play(self, end: End, person: Person, is_known: bool = False) -> bool:
        """The umpire is level with the net; coaches and the crowd are beyond the run-back."""
        court, (x_m, y_m, _) = self._court, person.observation.hips_m
        inside_m = min(court.width_m / 2 - abs(x_m), court.length_m / 2 - abs(y_m))
        # Players step round a corner, so the ground that is theirs widens away from the net.
        aside_m = 0.0 if is_known else max(abs(x_m) - court.width_m / 2 - _LEAST_FROM_NET_M, 0.0)
        return bool(
            person.observation.oddness < _MOST_ODDNESS
            and person.observation.is_on_feet
            and not (court.height_m and inside_m > _JITTER_M)
            and abs(x_m) < court.width_m / 2 + court.run_side_m
            and _LEAST_FROM_NET_M + aside_m < end * y_m < court.length_m / 2 + court.run_back_m
        )

    def _is_search_due(self, end: End, scene: Scene) -> bool:
        last_s, now_s = self._searched_s[end], scene.frame.t_s
        if self._may_come_into_view(end, scene):
            return now_s >= last_s + _SEARCH_WAITS_S[0]
        if self._is_someone_missing(end, scene):
            failures = min(self._failed_searches[end], len(_SEARCH_WAITS_S) - 1)
            is_timely = (
                failures < _BLIND_SEARCHES
                or bool(self._hits_near(end, now_s, _NEAR_A_HIT_S))
                or not any(s.end == end and s.hit_s > now_s for s in self._rally.strokes)
            )
            return is_timely and now_s >= last_s + _SEARCH_WAITS_S[failures]
        self._failed_searches[end] = 0
        if self._is_doubles:
            return False
        due_s = min(self._rally.start_s + _PARTNER_SEARCH_S, self._rally.end_s - _SAME_LOOK_S)
        return last_s < due_s <= now_s or self._is_hit_unexplained(end, scene)

    def _may_come_into_view(self, end: End, scene: Scene) -> bool:
        """Whether nobody was found yet at an end that the other player stands in front of."""
        eye_m = scene.camera.position_m
        return (
            -end * eye_m[1] > _END_ON * abs(eye_m[0])
            and self._failed_searches[end] < _SEARCHES_BEHIND_A_PLAYER
            and all(track.end != end for track in self.tracks)
        )

    def _is_hit_unexplained(self, end: End, scene: Scene) -> bool:
        """In singles this is rare, so that hardly any time goes on looking for partners."""
        people = [track.latest for track in self.tracks if track.end == end and track.is_in(scene)]
        return any(
            all(
                person.reach_m(scene.camera.project(np.array(stroke.hit_m))) > _UNEXPLAINED_HIT_M
                for person in people
            )
            for stroke in self._hits_near(end, scene.frame.t_s, _NEAR_A_HIT_S)
            if stroke.hit_m
        )

    def _is_someone_missing(self, end: End, scene: Scene) -> bool:
        return self._count_in(end, scene) < (2 if self._is_doubles else 1)

    def _count_in(self, end: End, scene: Scene) -> int:
        return sum(track.end == end and track.is_in(scene) for track in self.tracks)

    def _search(self, end: End, scene: Scene) -> None:
        self._searched_s[end] = scene.frame.t_s
        spot_m = self._expected_spot(end, scene.frame.t_s)
        near_m = _NEAR_PLAY_IN_RUN_BACKS * self._court.run_back_m

        def distance_m(person: Person) -> float:
            return float(np.linalg.norm((person.observation.hips_m - spot_m)[:2]))

        def consider(person: Person) -> None:
            if not (scene.is_new(person) and self._may_play(end, person)):
                return
            if not self._count_in(end, scene) or scene.stands_apart(person):
                self._adopt(end, person, scene, distance_m(person) < near_m)

        shift = next(self._shifts[end]) * (self._failed_searches[end] < _BLIND_SEARCHES)
        shift *= not self._hits_near(end, scene.frame.t_s, _NEAR_A_HIT_S)
        self._failed_searches[end] += self._is_someone_missing(end, scene)
        tile_m = spot_m + shift * np.array([self._court.width_m / 4, end, 0.0])
        for person in sorted(scene.detect(tile_m), key=distance_m):
            consider(person)
        guesses = scene.guess(spot_m)
        while not self._count_in(end, scene) and (guessed := next(guesses, None)):
            consider(guessed)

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
