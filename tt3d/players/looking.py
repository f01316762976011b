"""Looks for people in one frame, knowing who else has been seen in it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from tt3d.domain.arrays import Bools, Floats
from tt3d.domain.camera import Camera
from tt3d.domain.frame import Frame
from tt3d.domain.skeleton import ANKLES, HIPS, KNEES, MIRRORED, PLANTED_ANKLE_M
from tt3d.domain.sport import Court
from tt3d.players.blazepose import BlazePose, Landmarks
from tt3d.players.crops import ALONE, Company, Crop, Outline
from tt3d.players.rtmpose import RTMPose

PLAYING_HIP_HEIGHT_M = 0.82
_HIP_HEIGHT_SD_M = 0.1
# The network gives everybody about an adult's size, and wanders from frame to frame.
_SIZE_SD = 0.15
HIDDEN_TRUST = 0.02
# Behind the player's own body, the network's guess at a joint is still worth something.
_LEAST_TRUST = 0.3
_LEG_HEIGHTS_M = np.repeat([0.45, PLANTED_ANKLE_M], 2)


@dataclass(frozen=True, eq=False)
class PoseObservation:
    """Arrays have a row for each of the 17 joints."""

    t_s: float
    uv_px: Floats
    trust: Floats
    """From 0 for a guess to 1 for a joint in plain view."""
    shape_m: Floats
    """From the middle of the hips, along the world's axes."""
    eye_m: Floats
    rays: Floats
    hips_m: Floats
    """(3,), a first estimate from this frame alone."""
    oddness: float
    """In standard deviations: how far the size is from that of someone standing on the floor."""


def make_observation(t_s: float, seen: Landmarks, camera: Camera, court: Court) -> PoseObservation:
    """The rotation comes from the camera, as in the paper, but along the ray to the person."""
    rays, eye_m = camera.rays(seen.uv_px), camera.position_m
    away = rays[HIPS].sum(axis=0) / np.linalg.norm(rays[HIPS].sum(axis=0))
    right = np.cross(camera.rotation[1], away)
    right /= np.linalg.norm(right)
    axes = np.array([right, np.cross(away, right), away])

    angles = (rays - away) @ axes[:2].T
    weights = seen.visibility[:, None] + HIDDEN_TRUST
    by_size_m = np.sqrt(np.sum(weights * seen.shape_m[:, :2] ** 2) / np.sum(weights * angles**2))
    # The distance is a compromise between the apparent size and the hips' usual height.
    too_high_m = eye_m[2] + by_size_m * away[2] + court.height_m - PLAYING_HIP_HEIGHT_M
    size_variance = (_SIZE_SD * by_size_m) ** 2
    variance = _HIP_HEIGHT_SD_M**2 + size_variance * away[2] ** 2
    distance_m = by_size_m - too_high_m * size_variance * away[2] / variance
    hips_m, shape_m = eye_m + distance_m * away, seen.shape_m @ axes

    oddness = float(abs(too_high_m) / np.sqrt(variance))
    trust = _trust(seen, eye_m + distance_m * rays, camera, court)
    return PoseObservation(t_s, seen.uv_px, trust, shape_m, eye_m, rays, hips_m, oddness)


def _trust(seen: Landmarks, joints_m: Floats, camera: Camera, court: Court) -> Floats:
    """The network folds hidden legs up into view, so each is tested where a leg would reach."""
    is_hidden = np.any((seen.uv_px < 0) | (seen.uv_px > [camera.w, camera.h]), axis=1)
    legs_m = joints_m[KNEES + ANKLES]
    legs_m[:, 2] = np.minimum(legs_m[:, 2], _LEG_HEIGHTS_M - court.height_m)
    is_hidden[KNEES + ANKLES] |= _is_behind_table(legs_m, camera.position_m, court)
    trust = np.where(is_hidden, HIDDEN_TRUST, np.maximum(seen.visibility, _LEAST_TRUST))
    if is_hidden[KNEES].all():
        trust[HIPS] = np.minimum(trust[HIPS], _LEAST_TRUST)
    return trust


def _is_behind_table(points_m: Floats, eye_m: Floats, court: Court) -> Bools:
    """Whether the line of sight to each point (n, 3) meets the table or its upper frame."""
    low = -np.array([court.width_m, court.length_m, court.height_m]) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = (np.array([low, low * [-1, -1, 0]])[:, None] - eye_m) / (points_m - eye_m)
    enters, leaves = shares.min(axis=0).max(axis=1), shares.max(axis=0).min(axis=1)
    return (enters > 0) & (enters < leaves) & (enters < 1)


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
