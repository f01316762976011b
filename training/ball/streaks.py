"""Simulated balls that fly through a run of real frames. Time is in frames, length in pixels."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from tt3d.ball.window import BALL_PX
from tt3d.domain.arrays import Floats, Image

WHITE, ORANGE, YELLOW = (1.0, 1.0, 1.0), (0.15, 0.6, 1.0), (0.4, 1.0, 0.9)
LONGEST_STREAK_PX = 64.0


@dataclass(frozen=True, eq=False)
class FlyingBall:
    """Passes `place` at `turn_t`, where it is hit or bounces."""

    place: Floats
    turn_t: float
    velocities: Floats
    """(2, 2), before and after the turn."""
    acceleration: Floats
    exposure: float
    diameter: float
    softness: float
    halo: float
    """The dark rim that a camera's sharpening leaves."""
    colour: Floats
    gamma: float

    @classmethod
    def random(cls, rng: np.random.Generator, place: Floats, frames: int) -> FlyingBall:
        """From a slow toss to a smash, sharp or smeared, dim or overexposed."""
        speed = np.exp(rng.uniform(np.log(2.5), np.log(110)))
        heading = rng.uniform(0, 2 * np.pi) if rng.random() < 0.6 else rng.normal(0, 0.3)
        before = speed * np.array([np.cos(heading), np.sin(heading)]) * rng.choice([-1, 1])
        after = before * [(1, 1), (0.8, -0.9), (-1.2, 0.6)][rng.choice(3, p=[0.5, 0.35, 0.15])]
        tint = np.array([WHITE, ORANGE, YELLOW][rng.choice(3, p=[0.76, 0.16, 0.08])])
        exposure = rng.choice([0.05, 0.12, 0.25, 0.5, 0.5, 0.9]) * rng.uniform(0.8, 1.1)
        return cls(
            place,
            rng.uniform(1, frames - 2),
            np.array([before, after]),
            rng.normal((0, 1.5), 0.6) * min(1.0, speed / 10),
            min(exposure, LONGEST_STREAK_PX / speed),
            BALL_PX * float(np.clip(np.exp(rng.normal(0, 0.3)), 0.55, 2.4)),
            rng.uniform(0.35, 1.0),
            rng.uniform(0, 0.6) * (rng.random() < 0.4),
            tint * rng.uniform(0.9, 1.0, 3) * rng.uniform(0.6, 1.25),
            rng.uniform(1.2, 2.4),
        )

    def at(self, t: Floats) -> Floats:
        """(n, 2) positions."""
        since = (t - self.turn_t)[:, None]
        velocity = np.where(since < 0, *self.velocities)
        return self.place + velocity * since + self.acceleration * since**2 / 2

    def streak(self, t: float) -> tuple[Floats, Floats]:
        """Where the ball is in the middle of the exposure, and half of its way through it."""
        first, middle, last = self.at(t + self.exposure * np.array([-0.5, 0, 0.5]))
        return middle, (last - first) / 2

    def draw(self, bgr: Image, t: float, opacity: float) -> float:
        """Paints the exposure, and returns by how much of 255 it changed the picture."""
        samples = 3 + int(np.abs(self.velocities).max() * self.exposure / 1.5)
        path = self.at(t + self.exposure * np.linspace(-0.5, 0.5, samples)).astype(np.float32)
        pad = self.diameter / 2 + 4
        left, top = np.maximum(path.min(axis=0) - pad, 0).astype(int)
        right, bottom = np.minimum(path.max(axis=0) + pad + 1, bgr.shape[1::-1]).astype(int)
        if right - left < 3 or bottom - top < 3:
            return 0.0
        dx = np.arange(left, right, dtype=np.float32)[None, None] - path[:, 0, None, None]
        dy = np.arange(top, bottom, dtype=np.float32)[None, :, None] - path[:, 1, None, None]
        cover = np.clip(self.diameter / 2 + 0.5 - np.sqrt(dx**2 + dy**2), 0, 1).mean(axis=0)
        cover = opacity * cover[..., None]
        under = bgr[top:bottom, left:right].astype(np.float32) / 255
        light = under**self.gamma * (1 - cover) + self.colour**self.gamma * cover
        change = np.minimum(light, 1) ** (1 / self.gamma) - under
        change = cv2.GaussianBlur(change, (0, 0), self.softness)
        change = change + self.halo * (change - cv2.GaussianBlur(change, (0, 0), 1.5))
        bgr[top:bottom, left:right] = np.clip((under + change) * 255 + 0.5, 0, 255)
        return 255 * float(
            np.percentile(np.abs(change).max(axis=2)[cover[..., 0] >= cover.max() / 2], 50)
        )
