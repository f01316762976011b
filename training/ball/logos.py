"""Simulated prints on shirts and shoes, which look like a ball but move with what is under them."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from string import ascii_uppercase

import cv2
import numpy as np

from tt3d.domain.arrays import Floats, Image

SIDE_PX = 41
_FINER = 3
_BLUR_SAMPLES = 5


def flows_of(run: list[Image]) -> list[Floats]:
    """(h, w, 2) from each frame to the next."""
    grays = [cv2.cvtColor(bgr, cv2.COLOR_BGR2GRAY) for bgr in run]
    flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
    return [np.asarray(flow.calc(a, b, np.empty(0))) for a, b in pairwise(grays)]


@dataclass(frozen=True, eq=False)
class Logo:
    """One print, and where it is in each frame of a run."""

    cover: Floats
    """(side, side), from 0 to 1."""
    colour: Floats
    places: Floats
    """(frames, 2)."""
    turn_deg: float
    """For each frame."""
    exposure: float

    @classmethod
    def random(cls, rng: np.random.Generator, place: Floats, flows: list[Floats]) -> Logo:
        """It is at `place` in the middle of the run."""
        places = [place]
        for flow in flows[len(flows) // 2 :]:
            places.append(places[-1] + _flow_at(flow, places[-1]))
        for flow in flows[: len(flows) // 2][::-1]:
            places.insert(0, places[0] - _flow_at(flow, places[0]))
        tint = rng.uniform(0.92, 1, 3) if rng.random() < 0.8 else rng.uniform(0.1, 1, 3)
        colour = 255 * tint * rng.uniform(0.65, 1.0)
        return cls(_print(rng), colour, np.array(places), rng.normal(0, 3), rng.uniform(0, 0.6))

    def draw(self, bgr: Image, t: int) -> None:
        left, top = np.floor(self.places[t]).astype(int) - SIDE_PX // 2
        under = bgr[max(top, 0) : top + SIDE_PX, max(left, 0) : left + SIDE_PX]
        if min(left, top) < 0 or under.shape[:2] != self.cover.shape:
            return
        velocity = np.gradient(self.places, axis=0)[t]
        turned = cv2.getRotationMatrix2D((SIDE_PX // 2, SIDE_PX // 2), self.turn_deg * t, 1.0)
        covers = []
        for instant in np.linspace(-0.5, 0.5, _BLUR_SAMPLES) * self.exposure:
            warp = turned.copy()
            warp[:, 2] += self.places[t] % 1 + velocity * instant
            covers.append(cv2.warpAffine(self.cover, warp, self.cover.shape))
        cover = np.mean(covers, axis=0)[..., None]
        under[:] = under * (1 - cover) + self.colour * cover


def _flow_at(flow: Floats, place: Floats) -> Floats:
    x, y = np.clip(place, 0, np.array(flow.shape[1::-1]) - 1).astype(int)
    return flow[y, x]


def _print(rng: np.random.Generator) -> Floats:
    """Letters, a badge no larger than a ball, or a few small shapes with one in the middle."""
    fine = np.zeros((_FINER * SIDE_PX,) * 2, np.uint8)
    middle = len(fine) // 2
    if (kind := rng.random()) < 0.3:
        corners = middle + _FINER * rng.uniform(2, 4, 2) * rng.uniform(-1, 1, (9, 2))
        cv2.fillConvexPoly(fine, cv2.convexHull(corners.astype(np.int32)), 255)
    elif kind < 0.55:
        text = "".join(rng.choice(list(ascii_uppercase), rng.integers(1, 7)))
        font, scale, weight = cv2.FONT_HERSHEY_SIMPLEX, rng.uniform(0.5, 1.1), rng.integers(2, 4)
        (w, h), _ = cv2.getTextSize(text, font, scale, int(weight))
        cv2.putText(fine, text, (middle - w // 2, middle + h // 2), font, scale, 255, int(weight))
    else:
        for number in range(rng.integers(1, 4)):
            size = _FINER * rng.uniform((2, 1.5), (8, 4))
            centre = middle + rng.normal(0, 6 * _FINER, 2) * (number > 0)
            corners = centre + size * rng.uniform(-1, 1, (rng.integers(4, 9), 2))
            cv2.fillConvexPoly(fine, cv2.convexHull(corners.astype(np.int32)), 255)
    turned = cv2.getRotationMatrix2D((middle, middle), rng.normal(0, 35), 1.0)
    cover = cv2.warpAffine(fine, turned, fine.shape).astype(np.float32) / 255
    small = cv2.resize(cover, (SIDE_PX, SIDE_PX), interpolation=cv2.INTER_AREA)
    return np.asarray(cv2.GaussianBlur(small, (0, 0), rng.uniform(0.4, 0.9)), np.float32)
