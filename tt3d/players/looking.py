"""Looks for people in one frame, knowing who else has been seen in it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera
from tt3d.domain.frame import Frame
from tt3d.domain.skeleton import MIRRORED, WRISTS
from tt3d.domain.sport import Court
from tt3d.players.blazepose import BlazePose, Landmarks
from tt3d.players.crops import ALONE, Company, Crop, Outline
from tt3d.players.evidence import PoseObservation, make_observation
from tt3d.players.rtmpose import RTMPose

_LEAST_PRESENCE = 0.5
_SURE_PRESENCE = 0.9
_MOST_LEAN_RAD = np.radians(80)
# The detector misses players who are much smaller than half its tile.
_TILE_M = 3.5
_CROP_M = 2.2
_MOST_PEOPLE_IN_A_TILE = 3
# The detector also reports limbs that reach into its tile, and people far behind. Of those who
# stand near the tile's spot, nearly all have a crop of this height, this near the tile's middle.
_STANDING_CROP_M = (1.2, 3.4)
_MOST_OFF_TILE = 0.45
# The joints' network finds someone who is within about 30 cm of its crop's middle.
_GUESSES_ASIDE_M = (0.0, 0.55, -0.55)
_SAME_GUESS_M = 0.3
_MOST_GUESSED_LEAN_RAD = np.radians(55)
# From the hips up to the shoulders, without which the network sees nobody.
_TO_SHOULDERS_M = np.array([0.0, 0.0, 0.45])
_SAME_PERSON_M = 0.14
_CLEAR_M = 0.4
# In shares of a crop. Someone who has moved further than this in it is looked at once more.
_MOST_SHIFT, _MOST_ZOOM = 0.15, 0.25
# From the hips, across and up or down, with room for a step.
_HALF_BODY_M = np.array([0.6, 0.9])


@dataclass(frozen=True, eq=False)
class Person:
    """Someone in one frame."""

    landmarks: Landmarks
    observation: PoseObservation
    px_per_m: float

    def may_hide(self, other: "Person") -> bool:
        """Return whether this one is nearer, and could reach into the other's outline."""
        apart_px = np.abs(self.landmarks.framing.centre_px - other.landmarks.framing.centre_px)
        is_close = np.all(apart_px < _HALF_BODY_M * (self.px_per_m + other.px_per_m))
        return bool(is_close and self.px_per_m > other.px_per_m)

    def reach_m(self, ball_px: Floats) -> float:
        """Return how far the nearer wrist is from a pixel, across the line of sight."""
        apart_px = np.linalg.norm(self.landmarks.uv_px[WRISTS] - ball_px, axis=1)
        return float(apart_px.min() / self.px_per_m)


@dataclass(eq=False)
class Scene:
    """One frame, and the people who have been accepted in it so far."""

    frame: Frame
    camera: Camera
    court: Court
    network: BlazePose
    people: list[Person] = field(default_factory=list)
    _guessed_m: list[Floats] = field(default_factory=list)

    def look(self, crop: Crop, expected: Person | None = None) -> Person | None:
        """Return whoever is in the crop, if they are new. `expected` is them in another frame."""
        landmarks = self.network.landmarks(self.frame.bgr, crop, self._company(expected))
        if (
            landmarks.presence < _LEAST_PRESENCE
            or abs(landmarks.framing.angle_rad) > _MOST_LEAN_RAD
        ):
            return None
        observation = make_observation(self.frame.t_s, landmarks, self.camera, self.court)
        person = Person(landmarks, observation, self._px_per_m(observation.hips_m))
        return person if self.is_new(person) else None

    def look_again(self, known: Person) -> Person | None:
        """Look for someone who was seen in another frame, which may be another camera's."""
        hips_m, framing = known.observation.hips_m, known.landmarks.framing
        centre_px, px_per_m = self.camera.project(hips_m), self._px_per_m(hips_m)
        if np.linalg.norm(centre_px - framing.centre_px) < _CLEAR_M * known.px_per_m:
            return self._look_centred(framing, known)
        if px_per_m <= 0:
            return None
        rough = self.look(Crop(centre_px, framing.height_px * px_per_m / known.px_per_m))
        return self.look(rough.landmarks.framing, rough) if rough else None

    def detect(self, spot_m: Floats) -> Iterator[Person]:
        """Yield the new people whose faces the detector finds near a point of the world."""
        px_per_m = self._px_per_m(spot_m)
        if px_per_m <= 0:
            return
        tile, (least_m, most_m) = (
            Crop(self.camera.project(spot_m), _TILE_M * px_per_m),
            _STANDING_CROP_M,
        )
        crops = [
            crop
            for crop in self.network.detect(self.frame.bgr, tile, self._company(None))
            if least_m < crop.height_px / px_per_m < most_m
            and np.abs(tile.from_picture(crop.centre_px)).max() < _MOST_OFF_TILE
            and abs(crop.angle_rad) < _MOST_LEAN_RAD
        ]
        for crop in crops[:_MOST_PEOPLE_IN_A_TILE]:
            if person := self._look_centred(crop, None):
                yield person

    def guess(self, spot_m: Floats) -> Iterator[Person]:
        """Yield whoever stands with their hips at a point of the world, or a step to either side.

        This needs no face, so it finds someone who is small, bent low or turned away.
        """
        for aside_m in _GUESSES_ASIDE_M:
            hips_m = spot_m + aside_m * self.camera.rotation[0]
            is_tried = any(np.linalg.norm(hips_m - m) < _SAME_GUESS_M for m in self._guessed_m)
            if is_tried or not self._can_see(hips_m):
                continue
            self._guessed_m.append(hips_m)
            crop = Crop(self.camera.project(hips_m), _CROP_M * self._px_per_m(hips_m))
            rough = self.look(crop)
            person = rough and self.look(rough.landmarks.framing, rough)
            if person and _is_convincing(person.landmarks, crop):
                yield person

    def _can_see(self, hips_m: Floats) -> bool:
        """Whether someone there has their shoulders in the picture and behind nobody."""
        px_per_m, uv_px = self._px_per_m(hips_m), self.camera.project(hips_m + _TO_SHOULDERS_M)
        if px_per_m <= 0 or np.any((uv_px < 0) | (uv_px > [self.camera.w, self.camera.h])):
            return False
        return not any(one.px_per_m > px_per_m and one.covers(uv_px) for one in self._company(None))

    def is_new(self, person: Person) -> bool:
        """Return whether this is none of the people already accepted."""
        return all(_apart_m(person.landmarks, other) > _SAME_PERSON_M for other in self.people)

    def stands_apart(self, person: Person) -> bool:
        """Return whether the person is in the untouched picture too, clear of everybody else.

        What is left of someone who was painted out can pass for another person.
        """
        if any(_apart_m(person.landmarks, other) < _CLEAR_M for other in self.people):
            return False
        plain = self.network.landmarks(self.frame.bgr, person.landmarks.framing, ALONE)
        return plain.presence > _SURE_PRESENCE and _apart_m(plain, person) < _SAME_PERSON_M

    def seen_by(self, joints_2d: RTMPose, person: Person) -> PoseObservation:
        """Return the person's observation with its 2D joints from another network."""
        uv_px, scores = joints_2d.joints(self.frame.bgr, person.landmarks.uv_px)
        landmarks = replace(person.landmarks, uv_px=uv_px, visibility=scores)
        return make_observation(self.frame.t_s, landmarks, self.camera, self.court)

    def _look_centred(self, crop: Crop, expected: Person | None) -> Person | None:
        person = self.look(crop, expected)
        if person and _is_off_centre(person.landmarks.framing, crop):
            return self.look(person.landmarks.framing, person) or (person if expected else None)
        return person

    def _px_per_m(self, point_m: Floats) -> float:
        return float(self.camera.f / self.camera.to_camera(point_m)[2])

    def _company(self, expected: Person | None) -> Company:
        people = [*self.people, expected] if expected and self.people else self.people
        return [
            Outline(person.observation.uv_px, person.px_per_m, person is not expected)
            for person in sorted(people, key=lambda person: person.px_per_m)
        ]


def _is_convincing(landmarks: Landmarks, guessed: Crop) -> bool:
    """Made to find a person in every crop, the network can see a bent one in a table's legs."""
    least_m, most_m = _STANDING_CROP_M
    return bool(
        landmarks.presence >= _SURE_PRESENCE
        and abs(landmarks.framing.angle_rad) < _MOST_GUESSED_LEAN_RAD
        and least_m < _CROP_M * landmarks.framing.height_px / guessed.height_px < most_m
    )


def _is_off_centre(framing: Crop, crop: Crop) -> bool:
    shift = np.linalg.norm(crop.from_picture(framing.centre_px))
    zoom = abs(np.log(framing.height_px / crop.height_px))
    return bool(shift > _MOST_SHIFT or zoom > _MOST_ZOOM)


def _apart_m(landmarks: Landmarks, person: Person) -> float:
    """The typical joint's distance across the line of sight, even if left and right are swapped."""
    other_px = person.landmarks.uv_px
    apart_px = np.linalg.norm(landmarks.uv_px - [other_px, other_px[MIRRORED]], axis=2).min(axis=0)
    return float(np.median(apart_px) / person.px_per_m)
