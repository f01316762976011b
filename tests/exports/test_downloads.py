import csv
import io
import json
from dataclasses import replace

import pandas as pd
import pytest
import trimesh

from tt3d.exports.downloads import export_match, export_rally, file_stem
from tt3d.library.records import NotFoundError
from tt3d.resources import ROOT

TITLE = "=1+1;@SUM(A1) ../馬龍 <script>alert(1)</script>"


@pytest.fixture
def match_id(library, truth):
    match_id = library.matches.add(replace(truth, title=TITLE, rallies=truth.rallies[:3]))
    library.corrections.name_players(match_id, {"A": "-Lebrun, F.", "B": "Möregårdh"})
    return match_id


def content(export):
    return b"".join(export.chunks)


def test_csv_opens_in_excel_with_no_formula(library, match_id):
    raw = content(export_match(library, match_id, "rallies.csv"))
    assert raw.startswith(b"\xef\xbb\xbf") and raw.count(b"\r\n") == 4
    rows = list(csv.DictReader(io.StringIO(raw.decode("utf-8-sig"))))
    assert rows[0]["title"].startswith("'=1+1;'@SUM")
    assert [row["winner"] for row in rows] == ["'-Lebrun, F.", "Möregårdh", ""]
    assert [row["winning_stroke"] for row in rows] == ["3", "0", ""]


def test_parquet_and_json_keep_text_and_numbers_as_they_are(library, match_id, truth):
    strokes = pd.read_parquet(
        io.BytesIO(content(export_match(library, match_id, "strokes.parquet")))
    )
    result = json.loads(content(export_match(library, match_id, "match.json")))
    first = truth.rallies[0].strokes[0]
    assert (strokes.title[0], strokes.player[0]) == (TITLE, "-Lebrun, F.")
    assert strokes.speed_km_h[0] == pytest.approx(first.speed_m_s * 3.6)
    assert (result["title"], result["is_simulated"]) == (TITLE, True)
    assert result["rallies"][0]["strokes"][0]["player"] == "-Lebrun, F."


@pytest.mark.parametrize("kind", ["rallies.csv", "strokes.csv"])
def test_every_column_is_documented(library, match_id, kind):
    header = content(export_match(library, match_id, kind)).decode("utf-8-sig").splitlines()[0]
    page = (ROOT / "docs" / "reference" / "exports.md").read_text(encoding="utf-8")
    assert [name for name in header.split(",") if f"`{name}`" not in page] == []


def test_a_rally_as_a_scene_and_as_a_page(library, match_id):
    scene = export_rally(library, match_id, 2, "scene.glb")
    assert scene.name.endswith("-001-scene.glb")
    assert trimesh.load(io.BytesIO(content(scene)), file_type="glb").geometry
    assert b"<script>alert(1)" not in content(export_rally(library, match_id, 2, "rally.html"))
    with pytest.raises(NotFoundError, match="no clip"):
        export_rally(library, match_id, 2, "clip.mp4")


@pytest.mark.parametrize(
    ("title", "stem"),
    [("", "match"), ("../..", "match"), ('a/b\\c:"d"\r\n', "a-b-c-d"), ("馬" * 200, "馬" * 40)],
)
def test_file_stems(title, stem):
    assert file_stem(title) == stem
