"""Altered copies of labelled points, from the video on, against their clean clips."""

import json

import pytest

from benchmarks.accuracy.altered import score_copy

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """It keeps each clean clip's result for its next copy."""
    return tmp_path_factory.mktemp("altered")


@pytest.mark.parametrize(
    ("clip", "kind"),
    [
        ("tunis-099", "60-as-50"),
        ("chengdu-outer-a-187", "twice-as-fast"),
        ("european-teams-215", "slowed-10"),
        ("durban-main-035", "middle-slowed-4"),
        ("durban-main-035", "flicker"),
        ("durban-main-035", "loose-balls"),
        ("amman-119", "9:16"),
        ("amman-119", "left-44%-cut"),
        ("budapest-163", "inset-50%"),
        ("chengdu-outer-b-235", "split-side-by-side"),
    ],
)
def test_a_copy_gives_the_same_result(data, folder, clip, kind):
    labels = json.loads((data / "points" / "labels.json").read_text())
    (label,) = (label for label in labels if label["file"] == f"{clip}.mp4")
    comparison = score_copy(data / "points" / label["file"], label["duration_s"], kind, folder)
    assert comparison.is_same, str(comparison)
