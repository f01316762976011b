"""Finds the players from the calibration and follows each through a rally."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera
from tt3d.domain.frame import Frame
from tt3d.domain.rally import End, Rally
from tt3d.domain.sport import Court
from tt3d.players.appearance import sample_kit
from tt3d.players.blazepose import BlazePose, Landmarks
from tt3d.players.crops import Crop
from tt3d.players.rtmpose import RTMPose
from tt3d.players.sightings import PLAYING_HIP_HEIGHT_M, Sighting, make_sighting

LOOKS_PER_S = 12.5
_ENDS: tuple[End, End] = (-1, 1)
_LEAST_PRESENCE = 0.5
_MOST_ODDNESS = 3.5
_TILE_M = 3.2
_CROP_M = 2.2
_SEARCH_EVERY_S = 0.3
_PARTNER_SEARCHES = 3
_MOST_PEOPLE_IN_A_TILE = 3
_BEHIND_THE_BALL_M = 0.5
_SPRINT_M_S = 5.0
_JITTER_M = 0.5
_SAME_PERSON_IN_CROPS = 0.06


@dataclass(eq=False)
class Track:
    """One person through a rally."""

    end: End
    framing: Crop
    sightings: list[Sighting] = field(default_factory=list)
    kits_bgr: list[Floats] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class _Person:
    landmarks: Landmarks
    sighting: Sighting


def track_players(
    rally: Rally,
    frames: Iterable[Frame],
    court: Court,
    network: BlazePose,
    joints_2d: RTMPose | None,
) -> list[Track]:
    """Everyone who stood where a player stands: at most two at each end."""
    tracker, due = _Tracker(rally, court, network, joints_2d), _rows_to_look_at(rally)
    for frame in frames:
        if (row := int(np.argmin(np.abs(rally.frames_s - frame.t_s)))) in due:
            due.remove(row)
            tracker.step(frame, rally.cameras[row])
    return tracker.tracks


def _rows_to_look_at(rally: Rally) -> set[int]:
    """The frame of each hit, and evenly spaced frames between them."""
    hits_s = [stroke.hit_s for stroke in rally.strokes]
    marks = {
        0,
        len(rally.frames_s) - 1,
        *(int(np.argmin(np.abs(rally.frames_s - t))) for t in hits_s),
    }
    rows = set(marks)
    for first, last in pairwise(sorted(marks)):
        looks = max(round((rally.frames_s[last] - rally.frames_s[first]) * LOOKS_PER_S - 0.01), 1)
        rows.update(np.linspace(first, last, looks + 1).round().astype(int).tolist())
    return rows


class _Tracker:
    def __init__(
        self, rally: Rally, court: Court, network: BlazePose, joints_2d: RTMPose | None
    ) -> None:
        self.tracks: list[Track] = []
        self._rally, self._court = rally, court
        self._network, self._joints_2d = network, joints_2d
        self._searched_s: dict[End, list[float]] = {end: [] for end in _ENDS}

    def step(self, frame: Frame, camera: Camera) -> None:
        """Follow everyone into this frame, then look for whoever is missing."""
        seen: dict[Track, _Person] = {}
        looks = [(self._look(frame, camera, _predict(t, frame.t_s)), t) for t in self.tracks]
        moves = [(_surprise(track, person), person, track) for person, track in looks if person]
        # If two crops have slid onto one person, that person is the one who moved less.
        for surprise, person, track in sorted(moves, key=lambda move: move[0]):
            if surprise < 1 and self._may_play_at(track.end, person) and _is_new(person, seen):
                seen[track] = person
        for end in _ENDS:
            if self._is_search_due(end, frame.t_s, seen):
                self._search(end, frame, camera, seen)
        for track, person in seen.items():
            track.framing = person.landmarks.framing
            track.sightings.append(self._sharpened(person, frame, camera))
            track.kits_bgr.append(sample_kit(frame.bgr, person.sighting.uv_px))

    def _look(self, frame: Frame, camera: Camera, crop: Crop) -> _Person | None:
        landmarks = self._network.landmarks(frame.bgr, crop)
        if landmarks.presence < _LEAST_PRESENCE:
            return None
        return _Person(landmarks, make_sighting(frame.t_s, landmarks, camera, self._court))

    def _sharpened(self, person: _Person, frame: Frame, camera: Camera) -> Sighting:
        if self._joints_2d is None:
            return person.sighting
        uv_px, scores = self._joints_2d.joints(frame.bgr, person.landmarks.uv_px)
        landmarks = replace(person.landmarks, uv_px=uv_px, visibility=scores)
        return make_sighting(frame.t_s, landmarks, camera, self._court)

    def _may_play_at(self, end: End, person: _Person) -> bool:
        """The umpire is level with the net; coaches and the crowd are beyond the run-back."""
        court, (x_m, y_m, _) = self._court, person.sighting.hips_m
        return bool(
            person.sighting.oddness < _MOST_ODDNESS
            and abs(x_m) < court.width_m / 2 + court.run_side_m
            and 0.5 < end * y_m < court.length_m / 2 + court.run_back_m
        )

    def _is_search_due(self, end: End, t_s: float, seen: dict[Track, _Person]) -> bool:
        searched_s, own = self._searched_s[end], [t for t in self.tracks if t.end == end]
        if searched_s and t_s < searched_s[-1] + _SEARCH_EVERY_S:
            return False
        if not own or any(track not in seen for track in own):
            return True
        may_be_doubles = len(searched_s) < _PARTNER_SEARCHES or len(self.tracks) > len(_ENDS)
        return len(own) == 1 and may_be_doubles

    def _search(self, end: End, frame: Frame, camera: Camera, seen: dict[Track, _Person]) -> None:
        self._searched_s[end].append(frame.t_s)
        spot_m = self._expected_spot(end, frame.t_s)
        people = [
            (float(np.linalg.norm((person.sighting.hips_m - spot_m)[:2])), person)
            for person in self._people_around(spot_m, frame, camera, seen)
            if self._may_play_at(end, person)
        ]
        for distance_m, person in sorted(people, key=lambda pair: pair[0]):
            if not _is_new(person, seen):
                continue
            own = [track for track in self.tracks if track.end == end]
            lost = [track for track in own if track not in seen and _surprise(track, person) < 1]
            if lost:
                seen[min(lost, key=lambda track: _surprise(track, person))] = person
            elif len(own) < 2 and distance_m < self._court.run_back_m / 2:
                self.tracks.append(Track(end, person.landmarks.framing))
                seen[self.tracks[-1]] = person

    def _people_around(
        self, spot_m: Floats, frame: Frame, camera: Camera, seen: dict[Track, _Person]
    ) -> Iterator[_Person]:
        centre_px, px_per_m = camera.project(spot_m), camera.f / camera.to_camera(spot_m)[2]
        if px_per_m <= 0:
            return
        crops = self._network.detect(frame.bgr, Crop(centre_px, _TILE_M * px_per_m))
        # The detector goes by faces, so it can miss someone who is bent low or turned away.
        for crop in crops[:_MOST_PEOPLE_IN_A_TILE] or [Crop(centre_px, _CROP_M * px_per_m)]:
            if any(_is_same_crop(crop, person.landmarks.framing) for person in seen.values()):
                continue
            first = self._look(frame, camera, crop)
            if (
                first
                and _is_new(first, seen)
                and (person := self._look(frame, camera, first.landmarks.framing))
            ):
                yield person

    def _expected_spot(self, end: End, t_s: float) -> Floats:
        """Hips just behind that end's nearest hit in time, or else behind the end line."""
        hits = [
            (abs(s.hit_s - t_s), s.hit_m) for s in self._rally.strokes if s.end == end and s.hit_m
        ]
        x_m, y_m, _ = min(hits)[1] if hits else (0.0, 0.0, 0.0)
        behind_m = max(end * y_m, self._court.length_m / 2) + _BEHIND_THE_BALL_M
        return np.array([x_m, end * behind_m, PLAYING_HIP_HEIGHT_M - self._court.height_m])


def _predict(track: Track, t_s: float) -> Crop:
    return track.framing


def _surprise(track: Track, person: _Person) -> float:
    """The move since the last sighting, as a share of the furthest that a player could go."""
    last, now = track.sightings[-1], person.sighting
    reach_m = _JITTER_M + _SPRINT_M_S * (now.t_s - last.t_s)
    move_m = now.hips_m - last.hips_m
    # One frame's estimate of depth is loose.
    move_m -= 0.6 * now.rays[0] * (move_m @ now.rays[0])
    return float(np.linalg.norm(move_m) / reach_m)


def _is_new(person: _Person, seen: dict[Track, _Person]) -> bool:
    return all(
        np.median(np.linalg.norm(person.sighting.uv_px - other.sighting.uv_px, axis=1))
        > _SAME_PERSON_IN_CROPS * other.landmarks.framing.height_px
        for other in seen.values()
    )


def _is_same_crop(crop: Crop, other: Crop) -> bool:
    apart_px = np.linalg.norm(crop.centre_px - other.centre_px)
    return bool(apart_px < _SAME_PERSON_IN_CROPS * other.height_px)
