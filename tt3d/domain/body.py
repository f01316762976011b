"""The solid body that is drawn round a skeleton, in the browser, in films, in GLB files and in the
simulator. Build and the racket's angle are not measured, so they are the same for everybody.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from tt3d.domain.arrays import Floats
from tt3d.domain.camera import Camera
from tt3d.domain.skeleton import ANKLES, EARS, ELBOWS, HIPS, KNEES, SHOULDERS, WRISTS, Joint

Cover: TypeAlias = Literal["shirt", "shorts", "skin", "hair", "shoes", "rubber", "handle"]
Profile: TypeAlias = tuple[tuple[float, float, Cover], ...]
"""Rings round a bone, each as its share of the way along, its radius in metres and its cover."""


class Dimensions(NamedTuple):
    """The sizes of a body, in metres. They are plain values, so that they can be sent as JSON."""

    limbs: tuple[tuple[list[Joint], list[Joint], Profile], ...]
    """From a pair of joints to another, for the left and the right limb alike."""
    torso: tuple[tuple[float, float, float, Cover], ...]
    """Rings as the share of the way from hips to shoulders, half width, half depth and cover."""
    neck: Profile
    head_radius_m: float
    shoe: Profile
    foot_m: tuple[float, float, float]
    """How far the heel is below the ankle, the toe ahead of the heel, and the toe below it."""
    rackets_m: dict[str, tuple[float, float, float]]
    """By `Court.noun`: from the wrist to the middle of the blade, its half length, half width."""
    blade_half_thickness_m: float
    handle_radius_m: float


_UPPER_ARM: Profile = (
    (0, 0.056, "shirt"),
    (0.5, 0.053, "shirt"),
    (0.51, 0.044, "skin"),
    (1, 0.037, "skin"),
)
_FOREARM: Profile = (
    (0, 0.037, "skin"),
    (0.3, 0.039, "skin"),
    (0.95, 0.025, "skin"),
    (1.15, 0.034, "skin"),
)
_THIGH: Profile = (
    (0, 0.088, "shorts"),
    (0.55, 0.084, "shorts"),
    (0.56, 0.069, "skin"),
    (1, 0.053, "skin"),
)
_SHANK: Profile = (
    (0, 0.053, "skin"),
    (0.3, 0.057, "skin"),
    (0.8, 0.037, "skin"),
    (0.81, 0.038, "shoes"),
    (1, 0.037, "shoes"),
)
BODY = Dimensions(
    limbs=(
        (SHOULDERS, ELBOWS, _UPPER_ARM),
        (ELBOWS, WRISTS, _FOREARM),
        (HIPS, KNEES, _THIGH),
        (KNEES, ANKLES, _SHANK),
    ),
    torso=(
        (-0.2, 0.0, 0.0, "shorts"),
        (-0.1, 0.14, 0.09, "shorts"),
        (0.08, 0.165, 0.11, "shorts"),
        (0.09, 0.17, 0.115, "shirt"),
        (0.4, 0.15, 0.105, "shirt"),
        (0.78, 0.18, 0.118, "shirt"),
        (1.02, 0.18, 0.085, "shirt"),
        (1.13, 0.045, 0.045, "shirt"),
    ),
    neck=((0, 0.048, "skin"), (1, 0.042, "skin")),
    head_radius_m=0.1,
    shoe=((-0.1, 0.046, "shoes"), (1, 0.036, "shoes")),
    foot_m=(0.05, 0.15, 0.012),
    rackets_m={"table": (0.19, 0.085, 0.078), "court": (0.53, 0.17, 0.13)},
    blade_half_thickness_m=0.008,
    handle_radius_m=0.013,
)
CONTACT_M = 0.17
"""From the wrist to where a table tennis racket usually meets the ball."""

_UP = np.array([0.0, 0.0, 1.0])
_ANGLES = np.linspace(0, 2 * np.pi, 14, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
# Ever smaller and lighter copies of an outline, moved towards the light, make it look round.
_SHADING = ((1.0, 0.66), (0.8, 0.82), (0.52, 0.94))
_TO_LIGHT = np.array([-0.4, -0.55])


@dataclass(frozen=True, eq=False)
class Solid:
    """A piece of a body: the convex hull of n balls, or of n flat ellipses."""

    cover: Cover
    centres_m: Floats
    """(n, 3)"""
    sizes_m: Floats
    """The balls' radii (n,), or the ellipses' half axes (n, 2, 3)."""
    is_tucked_in: bool = False
    """Whether it comes out from under clothes, which have to be painted over it."""

    @property
    def is_flat(self) -> bool:
        """Whether it is made of ellipses."""
        return self.sizes_m.ndim > 1

    @property
    def rims_m(self) -> Floats:
        """Points (n, 14, 3) round each ellipse. A solid of balls has none."""
        if not self.is_flat:
            return np.empty((len(self.centres_m), 0, 3))
        return self.centres_m[:, None] + _CIRCLE @ self.sizes_m


@dataclass(frozen=True, eq=False)
class Silhouette:
    """A solid as a camera sees it."""

    solid: Solid
    depth_m: float
    centres_px: Floats
    """(n, 1, 2)"""
    spokes_px: Floats
    """(n, 14, 2), from each centre to the rim of its ball or ellipse."""

    def shades(self) -> Iterator[tuple[Floats, float]]:
        """Yield the points (m, 2) of each hull to fill, in order, with its share of the light."""
        reach = np.linalg.norm(self.spokes_px, axis=-1, keepdims=True).min(axis=1, keepdims=True)
        for size, light in _SHADING:
            rims = self.centres_px + size * self.spokes_px + (1 - size) * reach * _TO_LIGHT
            yield rims.reshape(-1, 2), light


def build_solids(joints_m: Floats, hand: str | None, noun: str) -> list[Solid]:
    """Return the pieces of a body with joints (17, 3), less those that have an unknown joint.

    The racket is that of the court called `noun`, and is left out if the `hand` is unknown.
    """
    hips, shoulders = joints_m[HIPS], joints_m[SHOULDERS]
    if not np.isfinite([hips, shoulders]).all():
        return []
    solids = [*_torso(hips, shoulders), *_head(joints_m)]
    forward = _unit(np.cross(hips[0] - hips[1], _UP))
    heel_drop_m, foot_length_m, toe_drop_m = BODY.foot_m
    for side in (0, 1):
        for starts, ends, profile in BODY.limbs:
            solids += _limb(joints_m[starts[side]], joints_m[ends[side]], profile)
        heel = joints_m[ANKLES[side]] - heel_drop_m * _UP
        solids += _limb(heel, heel + foot_length_m * forward - toe_drop_m * _UP, BODY.shoe)
    if hand:
        side = int(hand == "right")
        solids += _racket(joints_m[ELBOWS[side]], joints_m[WRISTS[side]], noun)
    return [solid for solid in solids if np.isfinite(solid.centres_m).all()]


def project_solids(solids: Sequence[Solid], camera: Camera) -> list[Silhouette]:
    """Return the silhouette of each solid, in the same order."""
    if not solids:
        return []
    # One projection for all, since each would work out the camera's rotation again.
    groups_m = [np.concatenate([one.centres_m[:, None], one.rims_m], axis=1) for one in solids]
    points_m = np.concatenate([group.reshape(-1, 3) for group in groups_m])
    seen = np.column_stack([camera.project(points_m), camera.to_camera(points_m)[:, 2]])
    splits = np.cumsum([group[..., 0].size for group in groups_m])[:-1]
    silhouettes = []
    for solid, rows in zip(solids, np.split(seen, splits), strict=True):
        rows = rows.reshape(len(solid.centres_m), -1, 3)
        centres_px, depths_m = rows[:, :1, :2], rows[:, 0, 2]
        if solid.is_flat:
            spokes_px = rows[:, 1:, :2] - centres_px
        else:
            spokes_px = (camera.f * solid.sizes_m / depths_m)[:, None, None] * _CIRCLE
        silhouettes.append(Silhouette(solid, float(depths_m.mean()), centres_px, spokes_px))
    return silhouettes


def _unit(vector: Floats, normal: Floats | None = None) -> Floats:
    """At unit length, and at right angles to the unit vector `normal`."""
    vector = vector if normal is None else vector - normal * (vector @ normal)
    return vector / (np.linalg.norm(vector) or 1.0)


def _limb(start_m: Floats, end_m: Floats, profile: Profile) -> Iterator[Solid]:
    for cover, rings in groupby(profile, key=lambda ring: ring[2]):
        shares, radii_m = np.array([ring[:2] for ring in rings]).T
        yield Solid(cover, start_m + np.outer(shares, end_m - start_m), radii_m, cover == "skin")


def _torso(hips: Floats, shoulders: Floats) -> Iterator[Solid]:
    low, spine = hips.mean(axis=0), shoulders.mean(axis=0) - hips.mean(axis=0)
    left = _unit(shoulders[0] - shoulders[1] + hips[0] - hips[1], _unit(spine))
    axes = np.array([left, np.cross(_unit(spine), left)])
    for cover, group in groupby(BODY.torso, key=lambda ring: ring[3]):
        rings = np.array([ring[:3] for ring in group])
        yield Solid(cover, low + np.outer(rings[:, 0], spine), rings[:, 1:, None] * axes)


def _head(joints_m: Floats) -> Iterator[Solid]:
    """The face and the hair overlap, so that the nearer one shows where the player looks."""
    middle, neck = joints_m[EARS].mean(axis=0), joints_m[SHOULDERS].mean(axis=0)
    up, ahead = _unit(middle - neck), _unit(np.nan_to_num(joints_m[Joint.NOSE] - middle))
    axes_m = BODY.head_radius_m * np.array([ahead, up])
    yield from _limb(neck, middle, BODY.neck)
    # Each ball as how far it is ahead and up, and its radius, in radii of the head.
    face = np.array([[0.2, 0.0, 0.82], [0.55, -0.6, 0.55]])
    hair = np.array([[0.0, 0.3, 0.84], [-0.3, 0.0, 0.7]])
    yield Solid("skin", middle + face[:, :2] @ axes_m, BODY.head_radius_m * face[:, 2])
    yield Solid("hair", middle + hair[:, :2] @ axes_m, BODY.head_radius_m * hair[:, 2])


def _racket(elbow: Floats, wrist: Floats, noun: str) -> Iterator[Solid]:
    """It continues the forearm, and faces the other end as well as it then can."""
    reach_m, long_m, wide_m = BODY.rackets_m[noun]
    along = _unit(wrist - elbow)
    face = _unit(np.array([0.3, 1.0, 0.2]), along)
    grip_m = wrist + np.outer([0.0, reach_m - long_m], along)
    yield Solid("handle", grip_m, np.full(2, BODY.handle_radius_m))
    sides_m = wrist + reach_m * along + BODY.blade_half_thickness_m * np.outer([-1, 1], face)
    yield Solid("rubber", sides_m, np.array(2 * [[long_m * along, wide_m * np.cross(face, along)]]))
