"""Compares table models by intersection over union on unseen stills, and by CPU time."""

import argparse
import time
from pathlib import Path

import cv2
import numpy as np

from training.table.pictures import Picture, is_held_out, stills
from tt3d.calibration.find.candidates import MODEL, segment, segment_around
from tt3d.domain.arrays import Floats

_FINER = 2


def _iou(still: Picture, outline_px: Floats) -> float:
    """Of the table top alone: the background's is always near 1."""
    h, w = still.bgr.shape[:2]
    areas = np.zeros((2, _FINER * h, _FINER * w), np.uint8)
    for area, shape_px in zip(areas, (outline_px, still.outlines_px[0]), strict=True):
        cv2.fillPoly(area, [np.round(_FINER * shape_px).astype(np.int32)], 1)
    return np.count_nonzero(areas[0] & areas[1]) / np.count_nonzero(areas[0] | areas[1])


def _score(model: Path, still: Picture) -> tuple[float, float, float]:
    """The IoU after the first look and after the closer one, and the first one's CPU time."""
    start_s = time.process_time()
    whole = segment(still.bgr, model)
    cpu_s = time.process_time() - start_s
    if not (outlines := whole.outlines()):
        return 0.0, 0.0, cpu_s
    closer = segment_around(still.bgr, outlines[0], model).outlines() or outlines
    return _iou(still, outlines[0]), _iou(still, closer[0]), cpu_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("models", type=Path, nargs="*", default=[MODEL])
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    unseen = list(filter(is_held_out, stills(arguments.data)))
    for model in arguments.models:
        first, closer, cpu_s = np.array([_score(model, still) for still in unseen]).T
        print(
            f"{model.name}: {model.stat().st_size / 1e6:.1f} MB, {1000 * np.median(cpu_s):.0f} ms; "
            f"mIoU over {len(unseen)} stills {first.mean():.3f} at first, "
            f"{closer.mean():.3f} after the closer look (median {np.median(closer):.3f}, "
            f"{closer.min():.2f} for {unseen[closer.argmin()].name})"
        )


if __name__ == "__main__":
    main()
