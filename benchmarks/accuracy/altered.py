"""Scores altered copies of a data folder's labelled points against the clean clips.

Each `altered_*.py` beside this file gives its kinds of copy as `ALTERATIONS`, by name.
"""

import argparse
import json
import pickle
import pkgutil
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import tt3d
from benchmarks.accuracy.alterations import Alteration, Comparison, compare, write_copy
from benchmarks.accuracy.points_scoring import Label


def all_alterations() -> dict[str, Alteration]:
    """Every kind of copy, by name."""
    names = (module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))
    modules = [import_module(f"{__package__}.{n}") for n in names if n.startswith("altered_")]
    return {name: kind for module in modules for name, kind in module.ALTERATIONS.items()}


def _analyse(path: Path) -> tuple[tt3d.Rally, ...]:
    try:
        return tt3d.analyse(path, players=False).rallies
    except tt3d.TT3DError as error:
        print(f"{path.name}: {error}")
        return ()


def score_copy(clip: Path, duration_s: float, kind: str, folder: Path) -> Comparison:
    """One copy against its clip. The copy and the clip's result are kept in the folder."""
    alteration = all_alterations()[kind]
    copy, result = folder / f"{clip.stem}.{kind}.mp4", folder / f"{clip.stem}.pickle"
    if not result.exists():
        result.write_bytes(pickle.dumps(_analyse(clip)))
    if not copy.exists():
        write_copy(clip, alteration, duration_s, copy)
    return compare(pickle.loads(result.read_bytes()), _analyse(copy), alteration, duration_s)


def _longest_of_each_match(labels: list[Label]) -> list[Label]:
    by_length = sorted(labels, key=lambda label: len(label["bounce_s"]))
    return list({label["match"]: label for label in by_length}.values())


def main() -> None:
    kinds = list(all_alterations())
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--kinds", nargs="+", choices=kinds, default=kinds)
    parser.add_argument("--clips", nargs="+", help="names; by default each match's longest point")
    parser.add_argument("--keep", type=Path, help="a folder that keeps copies and clean results")
    arguments = parser.parse_args()
    labels = json.loads((arguments.data / "points" / "labels.json").read_text())
    if arguments.clips:
        labels = [label for label in labels if Path(label["file"]).stem in arguments.clips]
    else:
        labels = _longest_of_each_match(labels)
    with TemporaryDirectory() as temporary:
        folder = arguments.keep or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        for kind in arguments.kinds:
            scores = []
            for label in labels:
                clip = arguments.data / "points" / label["file"]
                scores.append(score_copy(clip, label["duration_s"], kind, folder))
                print(f"  {clip.stem:22} {label['view']:8} {scores[-1]}", flush=True)
            same = sum(score.is_same for score in scores)
            print(f"{kind:24} {same} of {len(scores)}   {sum(scores, Comparison())}")


if __name__ == "__main__":
    main()
