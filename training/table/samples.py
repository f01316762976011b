"""Draws augmented training samples: real tables, simulated ones, and pictures with none."""

import cv2
import numpy as np
from numpy.random import Generator

from training.table.hall import paint_floor_lines, paint_hall
from training.table.pictures import Picture
from training.table.rendering import (
    CLOSE_SHARE,
    CLOSE_WIDTHS,
    COURT,
    paint_person,
    paint_table,
    random_camera,
    top_colour,
    tripod_camera,
)
from tt3d.calibration.fit.markings import net_shape
from tt3d.domain.arrays import Floats, Image
from tt3d.domain.camera import Camera

WIDTH, HEIGHT = 256, 160
# Samples are drawn at twice their size and then shrunk, so that thin lines do not alias.
_W, _H = 2 * WIDTH, 2 * HEIGHT
_SIZE = np.array([_W, _H])
# What is done to a picture, the set that it comes from, and the share of such samples.
_KINDS = (
    ("table", "stills", 0.2),
    ("table", "photos", 0.12),
    ("table", "halls", 0.24),
    ("table", "clips", 0.06),
    ("simulated hall", "empty halls", 0.17),
    ("simulated table", "empty halls", 0.07),
    ("simulated table", "stills", 0.02),
    ("anywhere", "empty halls", 0.06),
    ("anywhere", "halls", 0.02),
    ("anywhere", "stills", 0.01),
    ("turned", "halls", 0.02),
    ("turned", "stills", 0.01),
)
# Colours this near to the floor's, summed over the channels, are dyed with it.
_FLOOR_LEVELS = 110


def draw_sample(sets: dict[str, list[Picture]], rng: Generator) -> tuple[Image, Image]:
    """A picture (HEIGHT, WIDTH, 3) and its labels (HEIGHT, WIDTH, 4), both uint8.

    The labels are the share of each pixel on a table top and on a net, and then where tops and
    where nets are unknown. A table on its side or upside down counts as none, so that the network
    also tells which way up a picture is.
    """
    kind, source, _ = _KINDS[rng.choice(len(_KINDS), p=[share for *_, share in _KINDS])]
    picture = sets[source][rng.integers(len(sets[source]))]
    # The photographs of tables were squeezed into squares.
    squash = (
        rng.uniform(0.5, 0.9) if source == "photos" else rng.choice([1, rng.uniform(0.6, 1.35)])
    )
    quarters = int(rng.integers(1, 4)) if kind == "turned" else 0
    bgr, labels = _crop(picture, squash, kind in ("table", "turned"), quarters, rng)
    if kind == "turned":
        labels[:] = 0
    elif kind == "simulated hall":
        camera = (tripod_camera if rng.random() < 0.7 else random_camera)(rng, _W, _H)
        for one in paint_hall(bgr, camera, rng.choice([0, 1, 1, 1, 2, 3, 4, 6, 9]), rng):
            _mark_table(labels, one)
    elif kind == "simulated table":
        camera = (tripod_camera if rng.random() < 0.4 else random_camera)(rng, _W, _H)
        paint_table(bgr, camera, top_colour(rng), rng)
        _mark_table(labels, camera)
    elif kind == "table" and source != "photos" and rng.random() < 0.4:
        _change_floor(bgr, labels, rng)
    if kind != "simulated hall":
        _add_people(bgr, labels[0], rng.choice([0, 0, 0, 1]), rng)
    small, shares = (
        cv2.resize(one, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)
        for one in (bgr, cv2.merge(list(labels)))
    )
    return _degrade(small, rng), shares


def _mark(mask: Image, outline_px: Floats, value: int = 255) -> None:
    points = np.round(np.clip(outline_px, -9999, 9999) * 16).astype(np.int32)
    cv2.fillPoly(mask, [points], value, cv2.LINE_8, 4)


def _mark_table(labels: Image, camera: Camera) -> None:
    """A gap is left round the top, which parts it from the tables behind it."""
    outline_px = camera.project(COURT.corners_m)
    cv2.polylines(labels[0], [np.round(outline_px).astype(np.int32)], True, 0, 7)
    _mark(labels[0], outline_px)
    _mark(labels[1], net_shape(camera, COURT))


def _crop(
    picture: Picture, squash: float, on_table: bool, quarters: int, rng: Generator
) -> tuple[Image, Image]:
    h, w = picture.bgr.shape[:2]
    scale, centre = _W / w * rng.uniform(1, 2.5), rng.uniform(0.3, 0.7, 2) * [w, h]
    if on_table and picture.outlines_px:
        outline = picture.outlines_px[rng.integers(len(picture.outlines_px))]
        share = rng.uniform(0.14, 0.6 if quarters else 0.85)
        if not quarters and rng.random() < CLOSE_SHARE:
            share = rng.uniform(*CLOSE_WIDTHS)
        scale = min(share * _W / max(float(np.ptp(outline[:, 0])), 1), 3.5)
        scale = max(scale, 0.8 * _W / w)
        slack = rng.uniform(-0.5, 0.5, 2) * max(1.05 - share, 0.25) * _SIZE / scale
        centre = (outline.min(axis=0) + outline.max(axis=0)) / 2 + slack
    if rng.random() < 0.75:  # Little is learnt from what lies beyond the picture.
        half = np.minimum(_SIZE / 2 / scale / [1, squash], [w / 2, h / 2])
        centre = np.clip(centre, half, np.array([w, h]) - half)
    turn = cv2.getRotationMatrix2D((0, 0), 90 * quarters + rng.normal(0, 3), scale)[:, :2]
    linear = turn @ np.array([[rng.choice([-1, 1]), rng.normal(0, 0.12)], [0, squash]])
    affine = np.column_stack([linear, _SIZE / 2 - linear @ centre])
    bgr = cv2.warpAffine(picture.bgr, affine, (_W, _H), borderValue=rng.uniform(0, 90, 3).tolist())
    top, net, unknown_top, unknown_net = labels = np.zeros((4, _H, _W), np.uint8)
    for box in picture.unlabelled_px:
        corners_px = np.array(box)[[[0, 1], [2, 1], [2, 3], [0, 3]]]
        _mark(unknown_top, corners_px @ linear.T + affine[:, 2])
    unknown_net[:] = cv2.dilate(unknown_top, np.ones((15, 15), np.uint8))
    for outline in picture.outlines_px:
        _mark(top, outline @ linear.T + affine[:, 2])
    if picture.unlabelled_px:
        unknown_top[cv2.dilate(top, np.ones((7, 7), np.uint8)) > 0] = 0
    for outline in picture.nets_px:
        _mark(net, outline @ linear.T + affine[:, 2])
    unknown_net &= ~net
    if top.any() and not picture.nets_px:
        left, upper, w, h = cv2.boundingRect(top)
        cv2.rectangle(
            unknown_net, (left - w // 4, upper - w // 4), (left + w + w // 4, upper + h), 255, -1
        )
    return bgr, labels


def _change_floor(bgr: Image, labels: Image, rng: Generator) -> None:
    """Gives the floor round a real table a table's colour, and paints lines on it."""
    _, upper, _, h = cv2.boundingRect(labels[0])
    below = bgr[min(upper + h + h // 2, _H - 8) :: 4, ::8].reshape(-1, 3)
    floor = np.median(below, axis=0)
    apart = cv2.transform(cv2.absdiff(bgr, np.append(floor, 0)), np.ones((1, 3)))
    is_floor = np.clip(2 - apart * np.float32(2 / _FLOOR_LEVELS), 0, 1)
    is_floor[cv2.dilate(labels[0] | labels[2], np.ones((3, 3), np.uint8)) > 0] = 0
    own = np.array(cv2.mean(bgr, labels[0])[:3])
    dye = (own, top_colour(rng), floor)[rng.integers(3)] * rng.uniform(0.8, 1.3) - floor
    changed = cv2.add(bgr, np.append(dye, 0))
    paint_floor_lines(changed, tripod_camera(rng, _W, _H), 12, rng)
    bgr[:] = cv2.blendLinear(changed, bgr, is_floor, 1 - is_floor)


def _add_people(bgr: Image, mask: Image, count: int, rng: Generator) -> None:
    left, top, w, h = cv2.boundingRect(mask)
    for _ in range(count if w else 0):
        chest_px = np.array([left, top]) + rng.uniform([-0.1, -0.3], [1.1, 1.2]) * [w, h]
        paint_person(bgr, chest_px, min(w, _H) * rng.uniform(0.5, 1.4), rng)


def _degrade(bgr: Image, rng: Generator) -> Image:
    mixing = np.eye(3)[rng.permutation(3)] if rng.random() < 0.35 else np.eye(3)
    saturation = rng.uniform(0.3, 1.25)
    mixing = (saturation * mixing + (1 - saturation) / 3) * rng.uniform(0.9, 1.1, (3, 1))
    tones = np.linspace(0, 1, 256) ** np.exp(rng.normal(-0.1, 0.3))
    tones = 255 * (tones * rng.uniform(0.6, 1.25) + rng.uniform(-0.03, 0.1))
    bgr = cv2.LUT(cv2.transform(bgr, mixing), np.clip(tones, 0, 255).astype(np.uint8))
    if rng.random() < 0.3:
        bgr = cv2.GaussianBlur(bgr, (0, 0), rng.uniform(0.4, 1.1))
    if rng.random() < 0.45:
        _, packed = cv2.imencode(".jpg", bgr, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(20, 90))])
        bgr = np.asarray(cv2.imdecode(packed, cv2.IMREAD_COLOR))
    return bgr
