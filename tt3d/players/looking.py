"""Looks for people in one frame, knowing who else has been seen in it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera
from tt3d.domain.frame import Frame
from tt3d.domain.skeleton import MIRRORED
from tt3d.domain.sport import Court
from tt3d.players.blazepose import BlazePose, Landmarks
from tt3d.players.crops import ALONE, Company, Crop, Outline
from tt3d.players.observations import PoseObservation, make_observation
from tt3d.players.rtmpose import RTMPose

_LEAST_PRESENCE = 0.5
_SURE_PRESENCE = 0.9
_MOST_LEAN_RAD = np.radians(80)
# The detector misses players who are much smaller than half its tile.
_TILE_M = 3.5
_CROP_M = 2.2
_MOST_PEOPLE_IN_A_TILE = 3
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
        """Whether this one is nearer the camera, and could reach into the other's outline."""
        apart_px = np.abs(self.landmarks.framing.centre_px - other.landmarks.framing.centre_px)
        is_close = np.all(apart_px < _HALF_BODY_M * (self.px_per_m + other.px_per_m))
        return bool(is_close and self.px_per_m > other.px_per_m)


@dataclass(eq=False)
class Scene:
    """One frame, and the people who have been accepted in it so far."""

    frame: Frame
    camera: Camera
    court: Court
    network: BlazePose
    people: list[Person] = field(default_factory=list)

    def look(self, crop: Crop, expected: Person | None = None) -> Person | None:
        """Whoever is in the crop, if that is someone new. `expected` is them in another frame."""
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
        """At someone seen in another frame, which a cut may have taken from another camera."""
        hips_m, framing = known.observation.hips_m, known.landmarks.framing
        centre_px, px_per_m = self.camera.project(hips_m), self._px_per_m(hips_m)
        if np.linalg.norm(centre_px - framing.centre_px) < _CLEAR_M * known.px_per_m:
            person = self.look(framing, known)
            if person and _is_off_centre(person.landmarks.framing, framing):
                return self.look(person.landmarks.framing, person) or person
            return person
        if px_per_m <= 0:
            return None
        rough = self.look(Crop(centre_px, framing.height_px * px_per_m / known.px_per_m))
        return self.look(rough.landmarks.framing, rough) if rough else None

    def search(
        self, spot_m: Floats, is_expected: bool = False, is_wanted: Callable[[Person], bool] = bool
    ) -> Iterator[Person]:
        """New people whose hips are near a point of the world, and who are wanted at first look."""
        centre_px, px_per_m = self.camera.project(spot_m), self._px_per_m(spot_m)
        if px_per_m <= 0:
            return
        tile = Crop(centre_px, _TILE_M * px_per_m)
        crops = self.network.detect(self.frame.bgr, tile, self._company(None))
        least_presence = _LEAST_PRESENCE
        # The detector goes by faces, so it can miss someone who is bent low or turned away.
        if is_expected and not crops:
            crops, least_presence = [Crop(centre_px, _CROP_M * px_per_m)], _SURE_PRESENCE
        for crop in crops[:_MOST_PEOPLE_IN_A_TILE]:
            rough = self.look(crop)
            if not (rough and is_wanted(rough)):
                continue
            person = self.look(rough.landmarks.framing, rough)
            if person and person.landmarks.presence >= least_presence:
                yield person

    def is_new(self, person: Person) -> bool:
        """Whether this is none of the people already accepted."""
        return all(_apart_m(person.landmarks, other) > _SAME_PERSON_M for other in self.people)

    def stands_apart(self, person: Person) -> bool:
        """Whether the person is there in the untouched picture too, clear of everybody else.

        What is left of someone who was painted out can pass for another person.
        """
        if any(_apart_m(person.landmarks, other) < _CLEAR_M for other in self.people):
            return False
        plain = self.network.landmarks(self.frame.bgr, person.landmarks.framing, ALONE)
        return plain.presence > _SURE_PRESENCE and _apart_m(plain, person) < _SAME_PERSON_M

    def seen_by(self, joints_2d: RTMPose, person: Person) -> PoseObservation:
        """The person's observation with its 2D joints from another network."""
        uv_px, scores = joints_2d.joints(self.frame.bgr, person.landmarks.uv_px)
        landmarks = replace(person.landmarks, uv_px=uv_px, visibility=scores)
        return make_observation(self.frame.t_s, landmarks, self.camera, self.court)

    def _px_per_m(self, point_m: Floats) -> float:
        return float(self.camera.f / self.camera.to_camera(point_m)[2])

    def _company(self, expected: Person | None) -> Company:
        people = [*self.people, expected] if expected and self.people else self.people
        return [
            Outline(person.observation.uv_px, person.px_per_m, person is not expected)
            for person in sorted(people, key=lambda person: person.px_per_m)
        ]


def _is_off_centre(framing: Crop, crop: Crop) -> bool:
    shift = np.linalg.norm(crop.from_picture(framing.centre_px))
    zoom = abs(np.log(framing.height_px / crop.height_px))
    return bool(shift > _MOST_SHIFT or zoom > _MOST_ZOOM)


def _apart_m(landmarks: Landmarks, person: Person) -> float:
    """The typical joint's distance across the line of sight, even if left and right are swapped."""
    other_px = person.landmarks.uv_px
    apart_px = np.linalg.norm(landmarks.uv_px - [other_px, other_px[MIRRORED]], axis=2).min(axis=0)
    return float(np.median(apart_px) / person.px_per_m)
