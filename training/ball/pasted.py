"""Makes examples with exact labels: balls and logos pasted into real frames, then compressed."""

import argparse
from collections.abc import Iterator
from itertools import islice, product
from pathlib import Path

import cv2
import numpy as np

from training.ball.compression import heavily_compressed, lightly_compressed
from training.ball.examples import ExampleWriter, distance_to_streaks, training_clips
from training.ball.logos import Logo, flows_of
from training.ball.streaks import FlyingBall
from training.ball.triples import Pacing, make_triples
from tt3d.ball.candidates import SPACING_S, Triple, find_candidates
from tt3d.ball.detector import detect, judge
from tt3d.domain.arrays import Floats, Image, Ints
from tt3d.video.decoding import Video

RUN_FRAMES = 10
CROP = (512, 320)
CROPS_PER_RUN = {"broadcast": 1, "club": 2, "halls": 2}
HEAVY_SHARE = 0.55
"""Of the crops, those that are compressed like a 360p stream."""
BALLS, LOGOS = 8, 6
HARDEST_OTHERS, RANDOM_OTHERS = 5, 3
MIN_CHANGE = 9.0
"""Of 255, after compression. Nothing is left of a fainter ball."""
MOVING_CHANGE = 7.0
"""Of 255, the mean over a run's picture. Players alone change it by less."""
CLEAR_PX = 11.0
REAL_BALL_PX, REAL_BALL_LOGIT = 24.0, 1.5
"""The footage has a ball of its own: keep this far from whatever is so like one."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--teacher", type=Path, required=True, help="an earlier network (.onnx)")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    rng = np.random.default_rng(0)
    with ExampleWriter(arguments.out) as writer:
        for path in training_clips(arguments.data):
            for run in _runs(Video(path)):
                is_moving = cv2.absdiff(run[0], run[-1])[::8, ::8].mean() > MOVING_CHANGE
                for _ in range(CROPS_PER_RUN[path.parent.name]):
                    _add_run(writer, _restyle(run, rng), bool(is_moving), arguments.teacher, rng)
            print(path.name, flush=True)


def _runs(video: Video) -> Iterator[list[Image]]:
    step = max(1, round(SPACING_S * video.fps - 0.01))
    frames = islice(video.frames(), 0, None, step)
    while len(run := list(islice(frames, 2 * RUN_FRAMES))) >= RUN_FRAMES:
        yield [frame.bgr for frame in run[:RUN_FRAMES]]


def _restyle(run: list[Image], rng: np.random.Generator) -> list[Image]:
    """A crop around something that moves, at another scale and in another hall's colours."""
    h, w = run[0].shape[:2]
    zoom = max(rng.uniform(0.5, 1.15) * 1280 / w, CROP[0] / w, CROP[1] / h)
    size = np.minimum((np.array(CROP) / zoom).astype(int), (w, h))
    middle = (_busy_places(run, 1, rng)[0] + (w / 2, h / 2)) / 2 + rng.normal(0, size / 6)
    left, top = np.clip(middle - size / 2, 0, (w, h) - size).astype(int)
    crops = [cv2.resize(bgr[top : top + size[1], left : left + size[0]], CROP) for bgr in run]
    order = rng.permutation(3) if rng.random() < 0.4 else np.arange(3)
    curve = (np.arange(256) / 255) ** np.exp(rng.normal(-0.1, 0.3))
    table = np.clip(255 * curve * rng.uniform(0.85, 1.15), 0, 255).astype(np.uint8)
    return [cv2.LUT(cv2.merge([cv2.split(crop)[i] for i in order]), table) for crop in crops]


def _busy_places(
    run: list[Image], count: int, rng: np.random.Generator, edges: float = 0
) -> Floats:
    """Pixels drawn by how much moves there and, by the weight `edges`, by how much detail."""
    first, last = (cv2.cvtColor(run[i][::4, ::4], cv2.COLOR_BGR2GRAY) for i in (3, 6))
    detail = np.abs(cv2.Laplacian(first, cv2.CV_32F))
    weight = np.minimum(cv2.absdiff(first, last), 40.0) ** 2 + edges * np.minimum(detail, 60) + 0.1
    cells = rng.choice(weight.size, count, p=(weight / weight.sum()).ravel())
    return 4.0 * np.column_stack(np.unravel_index(cells, weight.shape))[:, ::-1]


def _triples(run: list[Image], is_moving: bool) -> Iterator[Triple]:
    return make_triples(enumerate(run), Pacing(1, is_moving))


def _real_balls(triple: Triple, teacher: Path) -> Floats:
    found = detect(triple, find_candidates(triple, 4), teacher)
    return found.xy_px[found.logit > REAL_BALL_LOGIT]


def _remaining(compressed: Image, pasted: Image, clean: Image, middles_px: Floats) -> Floats:
    """(n,), of 255: how much of the change that each ball made has come through compression."""
    x, y = np.clip(np.rint(middles_px), 0, np.array(CROP) - 1).astype(int).T
    left, made, under = (
        cv2.blur(bgr, (3, 3))[y, x].astype(int) for bgr in (compressed, pasted, clean)
    )
    rows, colour = np.arange(len(x)), np.abs(made - under).argmax(axis=1)
    return ((left - under) * np.sign(made - under))[rows, colour]


def _hardest(triple: Triple, xy_px: Ints, teacher: Path, rng: np.random.Generator) -> Ints:
    """Those that the teacher most takes for a ball, and a few of the rest."""
    ranked = xy_px[np.argsort(-judge(triple, xy_px, teacher).logit)]
    rest = rng.permutation(ranked[HARDEST_OTHERS:])
    return np.vstack([ranked[:HARDEST_OTHERS], rest[:RANDOM_OTHERS]])


def _add_run(
    writer: ExampleWriter,
    run: list[Image],
    is_moving: bool,
    teacher: Path,
    rng: np.random.Generator,
) -> None:
    real = [_real_balls(triple, teacher) for triple in _triples(run, is_moving)]
    flows = flows_of(run)
    logos = [Logo.random(rng, place, flows) for place in _busy_places(run, LOGOS, rng)]
    for (t, bgr), logo in product(enumerate(run), logos):
        logo.draw(bgr, t)
    clean = [bgr.copy() for bgr in run]
    balls = [FlyingBall.random(rng, p, len(run)) for p in _busy_places(run, BALLS, rng, edges=3)]
    # Now and then a ball is behind the net, or behind a player.
    opacity = rng.choice([1.0, 0.6, 0.0], (len(run), BALLS), p=[0.86, 0.08, 0.06])
    changes = np.array(
        [[b.draw(bgr, t, opacity[t, i]) for i, b in enumerate(balls)] for t, bgr in enumerate(run)]
    )
    compressed = heavily_compressed if rng.random() < HEAVY_SHARE else lightly_compressed
    for t, triple in enumerate(_triples(compressed(run, rng), is_moving)):
        if t in (0, len(run) - 1) and rng.random() < 0.8:
            continue
        middles, streaks = np.array([ball.streak(t) for ball in balls]).transpose(1, 0, 2)
        along = rng.uniform(-0.9, 0.9, (BALLS, 1)) * (rng.random((BALLS, 1)) < 0.5)
        spread = rng.choice([0.8, 1.5, 3.0], (BALLS, 1))
        xy = np.rint(middles + along * streaks + spread * rng.normal(size=(BALLS, 2))).astype(int)
        is_inside = ((np.minimum(xy, middles) >= 1) & (np.maximum(xy, middles) < CROP)).all(axis=1)
        remaining = _remaining(triple.now.bgr, run[t], clean[t], middles)
        shown = is_inside & (np.minimum(changes[t], remaining) >= MIN_CHANGE)
        writer.add(triple, xy[shown], True, np.hstack([middles - xy, streaks])[shown])
        hidden = xy[is_inside & (opacity[t] == 0)]
        printed = np.rint([logo.places[t] + rng.normal(0, 1.5, 2) for logo in logos]).astype(int)
        anywhere = rng.integers(0, CROP, (1, 2))
        others = np.vstack([hidden, printed, anywhere, find_candidates(triple, 30)])
        drawn = opacity[t] > 0
        is_clear = distance_to_streaks(others, middles[drawn], streaks[drawn]) > CLEAR_PX
        is_clear &= distance_to_streaks(others, real[t], real[t] * 0) > REAL_BALL_PX
        writer.add(triple, _hardest(triple, others[is_clear], teacher, rng), False)


if __name__ == "__main__":
    main()
