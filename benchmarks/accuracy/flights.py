"""Scores both methods of lifting on a data folder's measured strokes and rallies."""

import argparse
import time
from collections.abc import Sequence
from pathlib import Path

from benchmarks.accuracy.flights_data import OTHER_VIEWS, VIEWS, Case, players_of, read_cases
from benchmarks.accuracy.flights_scoring import Scores
from training.physics import fit_table_tennis
from tt3d.domain.options import Method
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.physics.profiles import Profile, profile_of
from tt3d.trajectory.lifting import lift


def score(cases: Sequence[Case], method: Method, profiles: Sequence[Profile]) -> Scores:
    """Lift each track with its own profile. Building the CasADi functions is not timed."""
    scores = Scores()
    for profile in set(profiles):
        lift(cases[0].track, cases[0].cameras, TABLE_TENNIS, method, profile)
    for case, profile in zip(cases, profiles, strict=True):
        start_s = time.process_time()
        lifted = lift(case.track, case.cameras, TABLE_TENNIS, method, profile)
        scores.add(case, lifted, time.process_time() - start_s)
    return scores


def _compare(
    title: str, cases: list[Case], profiles: list[Profile], methods: Sequence[Method]
) -> None:
    results = {method: score(cases, method, profiles) for method in methods}
    for method, scores in results.items():
        print(f"{title:26} {method}: {scores}", flush=True)
    if len(results) > 1:
        ratio = results["paper"].ms_per_stroke / results["rally"].ms_per_stroke
        print(f"{title:26} rally is {ratio:.1f} times as fast")


def _strokes(data: Path, every: int, methods: Sequence[Method]) -> None:
    for suffix in ("", "_no_noise"):
        for view in VIEWS:
            cases = list(read_cases(data / "benchmark", view, suffix))[::every]
            profiles = [profile_of(TABLE_TENNIS)] * len(cases)
            _compare(f"strokes, {view}{suffix}", cases, profiles, methods)


def _rallies(data: Path, every: int, methods: Sequence[Method]) -> None:
    """The priors have seen these rallies, so they are fitted again without each one's player."""
    held_out: dict[str, Profile] = {}
    for view in (*OTHER_VIEWS, *VIEWS):
        cases = list(read_cases(data / "measured-rallies", view))[::every]
        players = players_of(cases, data)
        for player in set(players) - set(held_out):
            held_out[player] = Profile.from_json(fit_table_tennis(data, player), TABLE_TENNIS)
        _compare(f"rallies, {view}", cases, [held_out[player] for player in players], methods)
    by_length = sorted(cases, key=lambda case: len(case.track))
    for part in (by_length[: len(cases) // 4 + 1], by_length[-(len(cases) // 10 + 1) :]):
        scores = score(part, "rally", [profile_of(TABLE_TENNIS)] * len(part))
        length = scores.strokes / len(part)
        print(f"rallies of {length:.1f} strokes: {scores.ms_per_stroke:.1f} ms a stroke")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=("strokes", "rallies"))
    parser.add_argument("--method", choices=("rally", "paper"), help="default: both")
    parser.add_argument("--every", type=int, default=1, help="score every nth track")
    arguments = parser.parse_args()
    methods: list[Method] = [arguments.method] if arguments.method else ["rally", "paper"]
    for name, run in (("strokes", _strokes), ("rallies", _rallies)):
        if arguments.only in (None, name):
            run(arguments.data, arguments.every, methods)


if __name__ == "__main__":
    main()
