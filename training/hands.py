"""Make assets/hands.json, and score it on matches left out: `python -m training.hands DATA`."""

import argparse
import csv
import json
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import tt3d
from benchmarks.accuracy.scores import LABELS, first_row_end
from tt3d.domain.arrays import Floats
from tt3d.domain.hands import RIGHT_HANDED_LOG_ODDS
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.players.blazepose import open_blazepose
from tt3d.players.hitting import WEIGHTS_FILE, read_hand_cues
from tt3d.players.teams import pick_teams
from tt3d.players.tracking import Track, track_players
from tt3d.video.decoding import Video

# Model-labelled, by the names on the boards. Every other player of these clips is right-handed.
_LEFT_HANDERS = (
    *("OZGE YILMAZ", "PAVADE PRITHIKA", "PAVADE P.", "BAN"),
    *("LIN YUN-JU", "Niwa Koki", "Mizutani Jun", "XU Xin"),
)
CLIPS = ("points/", "broadcast/frankfurt", "broadcast/world")
# On the weights of cues with a unit mean square.
_PENALTY = 16.0


@dataclass(frozen=True)
class Example:
    """One stroke of a player whose hand is known."""

    match: str
    is_serve: bool
    cues: dict[str, float]
    is_right: bool


def examples_of(
    label: Mapping[str, str], rally: tt3d.Rally, tracks: Sequence[Track]
) -> Iterator[Example]:
    """Gives those of one rally, from a row of the boards' labels."""
    first_end, match = first_row_end(rally, label["first_at"]), label["first"]
    for end, (person, *partner) in pick_teams(rally, tracks, TABLE_TENNIS.court).items():
        is_right = label["first" if end == first_end else "second"] not in _LEFT_HANDERS
        if partner or not person:
            continue
        seen, eye_m = person.track.observations, rally.cameras[0].position_m
        for stroke in (one for one in rally.strokes if one.end == end):
            if cues := read_hand_cues(stroke, person.placed, seen, eye_m):
                del cues["turn"]
                yield Example(match, stroke.is_serve, cues, is_right)


def _read_clip(data: Path, label: Mapping[str, str]) -> list[Example]:
    path = data / f"{label['clip']}.mp4"
    if not (rallies := tt3d.analyse(path, players=False).rallies):
        return []
    frames = Video(path).frames(rallies[-1].start_s, rallies[-1].end_s)
    tracks = track_players(rallies[-1], frames, TABLE_TENNIS.court, open_blazepose(), None)
    return list(examples_of(label, rallies[-1], tracks))


def fit_weights(examples: Sequence[Example]) -> dict[str, float]:
    """Logistic regression with no constant, so that it treats both hands alike."""
    values = np.array([list(one.cues.values()) for one in examples])
    sizes = np.sqrt(np.mean(values**2, axis=0))
    signed = values / sizes * np.array([[1 if one.is_right else -1] for one in examples])

    def cost(weights: Floats) -> float:
        return float(np.logaddexp(0, -signed @ weights).sum() + _PENALTY * weights @ weights / 2)

    weights = minimize(cost, np.zeros(len(sizes))).x / sizes
    return dict(zip(examples[0].cues, weights.round(3).tolist(), strict=True))


def train(examples: Sequence[Example]) -> None:
    """Prints how often one stroke names the hand in a match left out, and writes the weights."""
    tables, verdicts = {}, []
    for name, is_serve in (("serve", True), ("return", False)):
        own = [one for one in examples if one.is_serve == is_serve]
        tables[name] = fit_weights(own)
        for match in {one.match for one in own}:
            weights = fit_weights([one for one in own if one.match != match])
            for one in (one for one in own if one.match == match):
                log_odds = sum(weights[cue] * value for cue, value in one.cues.items())
                verdicts.append((one.is_right, log_odds + RIGHT_HANDED_LOG_ODDS > 0))
    for hand, is_right in (("right", True), ("left", False)):
        found = [said == true for true, said in verdicts if true == is_right]
        print(f"strokes of {hand}-handers: {sum(found)} of {len(found)}")
    WEIGHTS_FILE.write_text(json.dumps(tables, indent=2) + "\n", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    with LABELS.open(encoding="utf-8") as file:
        labels = [row for row in csv.DictReader(file) if row["clip"].startswith(CLIPS)]
    with ProcessPoolExecutor() as pool:
        found = pool.map(partial(_read_clip, parser.parse_args().data), labels)
        train([example for clip in found for example in clip])


if __name__ == "__main__":
    main()
