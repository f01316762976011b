"""Counts the points of a data folder's whole club matches, from another detector's 2D tracks."""

import argparse
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tt3d.domain.camera import CameraTrack
from tt3d.domain.rally import Match, Rally
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.files.camera_file import read_camera
from tt3d.files.track_file import read_track
from tt3d.match.assembly import assemble_match
from tt3d.match.outcomes import judge
from tt3d.trajectory.rallies.finding import find_rallies

EARLY_S, LATE_S = 1.0, 2.5
"""A counted point may start so long before a marked serve, or after it."""
FASTEST_SERVE_M_S = 9.0
"""Club players hardly ever serve faster."""


@dataclass(frozen=True)
class Tally:
    """The counted points of one match against its owner's marks."""

    found: int
    marked: int
    too_many: int

    def __str__(self) -> str:
        return f"{self.found} of {self.marked} marked serves found, {self.too_many} points too many"


def counted_points(path: Path) -> list[Rally]:
    """The points that count in the match of a track file, whose camera file lies beside it."""
    track = read_track(path)
    cameras = CameraTrack.fixed(track.t_s, read_camera(path.with_suffix(".yaml")))
    rallies = [judge(rally, TABLE_TENNIS) for rally in find_rallies(track, cameras, TABLE_TENNIS)]
    found = Match(path.stem, path.name, TABLE_TENNIS.name, float(track.t_s[-1]), tuple(rallies))
    return [rally for rally in assemble_match(found, ()).rallies if not rally.is_let]


def tally(starts_s: Sequence[float], serves_s: Sequence[float], points: int) -> Tally:
    """Pairs marks and starts one to one. The owner counted `points`, and marked some of them."""
    others = sorted(starts_s)
    for serve_s in serves_s:
        near_s = [t_s for t_s in others if -EARLY_S <= t_s - serve_s <= LATE_S]
        if near_s:
            others.remove(near_s[0])
    unmarked = points - len(serves_s)
    return Tally(len(starts_s) - len(others), len(serves_s), max(len(others) - unmarked, 0))


def describe_strokes(points: Sequence[Rally]) -> str:
    """Counts what hidden hits cause: serves that are too fast, and rallies that are cut short."""
    serves = [point.strokes[0] for point in points if point.strokes[0].is_serve]
    speeds_m_s = [serve.speed_m_s for serve in serves if serve.speed_m_s]
    fast = sum(speed_m_s > FASTEST_SERVE_M_S for speed_m_s in speeds_m_s)
    short = sum(len(point.strokes) <= 2 for point in points)
    return (
        f"{len(serves)} serves, {len(speeds_m_s)} with a speed, {fast} above "
        f"{FASTEST_SERVE_M_S:g} m/s; {short} of {len(points)} points have at most two strokes"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--json", type=Path, help="a file for each counted point's first hit")
    arguments = parser.parse_args()
    starts_s = {}
    for path in sorted((arguments.data / "hall-tracks").glob("*.csv")):
        points = counted_points(path)
        starts_s[path.stem] = [point.strokes[0].hit_s for point in points]
        print(f"{path.stem}: {describe_strokes(points)}")
        if path.with_suffix(".json").exists():
            label = json.loads(path.with_suffix(".json").read_text())
            print(f"{path.stem}: {tally(starts_s[path.stem], label['serve_s'], label['points'])}")
    if arguments.json:
        arguments.json.write_text(json.dumps(starts_s), encoding="utf-8")


if __name__ == "__main__":
    main()
