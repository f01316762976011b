"""The paper's features of a mask: four edges by Hough's transform, and where they meet."""

import cv2
import numpy as np

from tt3d.domain.arrays import Floats

# The contour is drawn this long, so that the figures below hold for a table of any size.
_DRAWN_PX = 200
_SHORTEST_PX = 14
_ON_EDGE_PX = 1.5
_SAME_EDGE_PX = 4.0


def find_corners(outline_px: Floats) -> Floats | None:
    """The corners (4, 2) of a contour, hidden ones too, or None unless it has four edges."""
    low_px, scale = outline_px.min(axis=0), _DRAWN_PX / np.ptp(outline_px, axis=0).max()
    points = (outline_px - low_px) * scale
    edges = _edges(points)
    if len(edges) < 4:
        return None
    homogeneous = np.array([np.append(normal, -normal @ middle) for middle, normal in edges])
    outwards = homogeneous * -np.sign(homogeneous @ np.append(points.mean(axis=0), 1))[:, None]
    around = outwards[np.argsort(np.arctan2(outwards[:, 1], outwards[:, 0]))]
    meetings = np.cross(around, np.roll(around, -1, axis=0))
    if np.any(meetings[:, 2] < 0.02):
        return None
    return meetings[:, :2] / meetings[:, 2:] / scale + low_px


def _edges(points: Floats) -> list[tuple[Floats, Floats]]:
    """A point on, and the normal of, each of the four longest distinct straight runs."""
    drawn = np.zeros((_DRAWN_PX + 1, _DRAWN_PX + 1), np.uint8)
    cv2.polylines(drawn, [points.round().astype(np.int32)], True, 255, 2)
    found = cv2.HoughLinesP(drawn, 1, np.pi / 180, _SHORTEST_PX, None, _SHORTEST_PX, 3)
    runs = np.empty((0, 2, 2)) if found is None else found.reshape(-1, 2, 2).astype(float)
    edges: list[tuple[Floats, Floats]] = []
    for run in sorted(runs, key=lambda run: -float(np.linalg.norm(run[1] - run[0]))):
        is_new = all(np.abs((run - at) @ normal).max() > _SAME_EDGE_PX for at, normal in edges)
        if is_new and len(edges) < 4:
            edges.append(_line_through(points, run))
    return edges


def _line_through(points: Floats, run: Floats) -> tuple[Floats, Floats]:
    """The line that best fits the points of the contour along a run."""
    near = run
    for _ in range(3):
        middle = near.mean(axis=0)
        normal = np.linalg.eigh((near - middle).T @ (near - middle))[1][:, 0]
        near = np.concatenate([run, points[np.abs((points - middle) @ normal) < _ON_EDGE_PX]])
    return middle, normal
