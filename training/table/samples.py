"""Draws augmented training samples: real tables, simulated ones, and pictures with none."""

import cv2
import numpy as np
from numpy.random import Generator

from training.table.pictures import Picture
from training.table.rendering import COURT, paint_person, paint_table, random_camera
from tt3d.calibration.fit.markings import net_shape
from tt3d.domain.arrays import Floats, Image

WIDTH, HEIGHT = 256, 160
# Samples are drawn at twice their size and then shrunk, so that thin lines do not alias.
_SIZE = np.array([2 * WIDTH, 2 * HEIGHT])
_SHARES = {"still": 0.42, "photo": 0.23, "rendered": 0.29, "elsewhere": 0.06}


def draw_sample(
    stills: list[Picture], photos: list[Picture], rng: Generator
) -> tuple[Image, Image]:
    """A picture and its labels, both (HEIGHT, WIDTH, 3) and uint8.

    The labels are the share of each pixel on a table top, on a net, and where nets are unknown.
    """
    kind = rng.choice(list(_SHARES), p=list(_SHARES.values()))
    is_photo = kind == "photo" or (kind != "still" and rng.random() < 0.6)
    pictures = photos if is_photo else stills
    picture = pictures[rng.integers(len(pictures))]
    # The photographs were squeezed into squares.
    squash = rng.uniform(0.5, 0.9) if is_photo else rng.choice([1, rng.uniform(0.55, 1.3)])
    bgr, (top, net, unknown) = _crop(picture, squash, kind in ("still", "photo"), rng)
    if kind == "rendered":
        for _ in range(rng.choice([1, 1, 1, 2])):
            camera = random_camera(rng, int(_SIZE[0]), int(_SIZE[1]))
            paint_table(bgr, camera, rng)
            _mark(top, camera.project(COURT.corners_m))
            _mark(net, net_shape(camera, COURT))
    _add_people(bgr, top, rng.choice([0, 1, 2] if kind == "rendered" else [0, 0, 0, 1]), rng)
    bgr, labels = (
        cv2.resize(one, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)
        for one in (bgr, cv2.merge([top, net, unknown]))
    )
    return _degrade(bgr, rng), labels


def _mark(mask: Image, outline_px: Floats) -> None:
    cv2.fillPoly(mask, [np.round(outline_px * 16).astype(np.int32)], 255, cv2.LINE_8, 4)


def _crop(picture: Picture, squash: float, on_table: bool, rng: Generator) -> tuple[Image, Image]:
    h, w = picture.bgr.shape[:2]
    scale, centre = _SIZE[0] / w * rng.uniform(1.4, 3), rng.uniform(0.2, 0.8, 2) * [w, h]
    if on_table and picture.outlines_px:
        outline = picture.outlines_px[rng.integers(len(picture.outlines_px))]
        share = rng.uniform(0.18, 0.85)
        scale = min(share * _SIZE[0] / max(np.ptp(outline[:, 0]), 1), 3.0)
        scale = max(scale, 0.7 * _SIZE[0] / w)
        slack = rng.uniform(-0.5, 0.5, 2) * (1.05 - share) * _SIZE / scale
        centre = (outline.min(axis=0) + outline.max(axis=0)) / 2 + slack
    turn = cv2.getRotationMatrix2D((0, 0), rng.normal(0, 3), scale)[:, :2]
    linear = turn @ np.array([[rng.choice([-1, 1]), rng.normal(0, 0.12)], [0, squash]])
    affine = np.column_stack([linear, _SIZE / 2 - linear @ centre])
    bgr = cv2.warpAffine(
        picture.bgr, affine, _SIZE.tolist(), borderValue=rng.uniform(0, 90, 3).tolist()
    )
    top, net, unknown = labels = np.zeros((3, *bgr.shape[:2]), np.uint8)
    for outline in picture.outlines_px:
        _mark(top, outline @ linear.T + affine[:, 2])
    if picture.net_px is not None:
        _mark(net, picture.net_px @ linear.T + affine[:, 2])
    elif top.any():
        left, upper, w, h = cv2.boundingRect(top)
        cv2.rectangle(
            unknown, (left - w // 4, upper - w // 4), (left + w + w // 4, upper + h), 255, -1
        )
    return bgr, labels


def _add_people(bgr: Image, mask: Image, count: int, rng: Generator) -> None:
    left, top, w, h = cv2.boundingRect(mask)
    for _ in range(count if w else 0):
        chest_px = np.array([left, top]) + rng.uniform([-0.1, -0.3], [1.1, 1.2]) * [w, h]
        paint_person(bgr, chest_px, min(w, _SIZE[1]) * rng.uniform(0.5, 1.1), rng)


def _degrade(bgr: Image, rng: Generator) -> Image:
    mixing = np.eye(3)[rng.permutation(3)] if rng.random() < 0.35 else np.eye(3)
    saturation = rng.uniform(0.4, 1.25)
    mixing = (saturation * mixing + (1 - saturation) / 3) * rng.uniform(0.9, 1.1, (3, 1))
    tones = np.linspace(0, 1, 256) ** np.exp(rng.normal(-0.1, 0.3))
    tones = 255 * (tones * rng.uniform(0.6, 1.25) + rng.uniform(-0.03, 0.1))
    bgr = cv2.LUT(cv2.transform(bgr, mixing), np.clip(tones, 0, 255).astype(np.uint8))
    if rng.random() < 0.3:
        bgr = cv2.GaussianBlur(bgr, (0, 0), rng.uniform(0.4, 1.1))
    if rng.random() < 0.3:
        _, packed = cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(30, 90))])
        bgr = np.asarray(cv2.imdecode(packed, cv2.IMREAD_COLOR))
    return bgr
