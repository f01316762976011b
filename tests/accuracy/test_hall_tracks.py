"""Points and other balls in a club match, as another detector tracked it."""

import json

import numpy as np
import pytest

from benchmarks.accuracy import hall_tracks
from benchmarks.accuracy.hall_tracks import Tally, tally


@pytest.mark.parametrize(
    ("starts_s", "points", "expected"),
    [
        ([], 2, Tally(0, 2, 0)),
        ([9.1, 22.4], 2, Tally(2, 2, 0)),
        ([8.9, 22.6], 2, Tally(0, 2, 2)),
        ([10.0, 11.0, 20.0], 2, Tally(2, 2, 1)),
        ([10.0, 15.0, 20.0], 3, Tally(2, 2, 0)),
    ],
)
def test_the_scoring_rule(starts_s, points, expected):
    assert tally(starts_s, [10.0, 20.0], points) == expected


@pytest.mark.slow
def test_the_first_points_of_a_match_are_counted_and_its_passes_are_not(
    data, tmp_path, monkeypatch
):
    """The whole match takes over a minute, so this is its start. It has no label file."""
    source, folder = data / "hall-tracks", tmp_path / "hall-tracks"
    folder.mkdir()
    header, *rows = (source / "corner-a.csv").read_text().splitlines()
    rows = [row for row in rows if float(row.split(",")[0]) < 140]
    (folder / "start.csv").write_text("\n".join([header, *rows]))
    (folder / "start.yaml").write_text((source / "corner-a.yaml").read_text())
    monkeypatch.setattr("sys.argv", ["", str(tmp_path), "--json", str(tmp_path / "points.json")])
    hall_tracks.main()
    starts_s = json.loads((tmp_path / "points.json").read_text())["start"]
    serves_s = np.array(json.loads((source / "corner-a.json").read_text())["serve_s"])
    assert tally(starts_s, serves_s[serves_s < 140], 12) == Tally(12, 12, 0)
