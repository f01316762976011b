"""The exported site's files. tests/web/browser/test_site.py plays them."""

import io
import re
from dataclasses import replace
from zipfile import ZipFile

import av
import numpy as np
import openpyxl
import pytest

from benchmarks.fakes.analysis import write_video
from tt3d.cli import main
from tt3d.library.library import Library
from tt3d.library.queries.statistics import Selection
from tt3d.sources.links import link_to_moment
from tt3d.video.clips import shrink_clip
from tt3d.web.static_site import zip_site

pytestmark = pytest.mark.slow
LINK = "https://anna:secret1@videos.example/final.mp4?password=secret2"


@pytest.fixture(scope="module")
def stored(tmp_path_factory, played):
    folder = tmp_path_factory.mktemp("site")
    library, clip = Library(folder / "library"), write_video(folder / "clip.mp4", rallies=1)
    match = replace(played, title="Final", source=LINK, rallies=played.rallies[:3])
    match_id = library.matches.add(match, [clip] * 3, clip)
    library.corrections.name_players(match_id, {"A": "=1+1", "B": "{=A1}"})
    return library, match_id


def export(stored, out, *flags):
    root = str(stored[0].store.folders.root)
    assert main(["export", "--store", root, "--out", str(out), "--format", *flags]) == 0
    return {path.relative_to(out).as_posix() for path in out.rglob("*") if path.is_file()}


def test_a_new_export_keeps_its_names_and_leaves_no_footage_behind(stored, tmp_path):
    whole = export(stored, tmp_path, "site")
    assert "Final-site/index.html" in whole and sum(n.endswith(".mp4") for n in whole) == 3
    (tmp_path / "Final-site" / "CNAME").touch()

    some = export(stored, tmp_path, "site", "--rally", "2", "--no-video")
    assert some - whole == {"Final-site/CNAME"}
    assert sorted(name.rpartition(".")[2] for name in some if "rallies/" in name) == ["csv", "js"]
    text = "".join((tmp_path / n).read_text("utf-8") for n in some if "plotly" not in n)
    assert re.search(r"https://videos\.example/final\.mp4#t=\d+", text)
    assert "secret" not in text and "anna" not in text
    assert str(stored[0].store.folders.root.parent) not in text
    assert sum((tmp_path / name).stat().st_size for name in some) < 6e6


def test_strokes_whose_number_is_unknown_are_mapped_and_charted(tmp_path, played):
    library, rally = Library(tmp_path / "library"), played.rallies[0]
    unserved = replace(rally, strokes=rally.strokes[1:])
    match_id = library.matches.add(replace(played, title="Late", rallies=(unserved,)))
    assert library.statistics.strokes(Selection([match_id])).stroke.isna().all()

    zones = library.statistics.summary("zones", Selection([match_id]))
    assert zones.strokes.sum() == sum(stroke.landing is not None for stroke in unserved.strokes)
    assert "Late-site/index.html" in export((library,), tmp_path / "out", "site")


def test_the_site_tells_a_warning_about_the_score(tmp_path, played):
    library = Library(tmp_path / "library")
    match_id = library.matches.add(replace(played, title="Odd"))
    library.corrections.set_result(match_id, "11-0 11-0 11-0")
    export((library,), tmp_path, "site", "--rally", "1", "--no-video")
    assert "does not fit" in (tmp_path / "Odd-site" / "index.html").read_text("utf-8")


def test_the_zip_holds_the_folder():
    packed = zip_site([("index.html", b"page"), ("rallies/1.mp4", b"clip")], "A: final")
    archive = ZipFile(io.BytesIO(b"".join(packed.chunks)))
    assert packed.name == "A-final-site.zip"
    assert archive.read("A-final-site/rallies/1.mp4") == b"clip"


def test_the_workbook_has_numbers_as_numbers_and_names_as_text(stored, tmp_path, played):
    assert export(stored, tmp_path, "xlsx") == {"Final.xlsx"}
    workbook = openpyxl.load_workbook(tmp_path / "Final.xlsx")
    assert workbook.sheetnames == ["Rallies", "Strokes"]
    columns = {head.value: cells for head, *cells in workbook["Strokes"].columns}
    assert {(c.value, c.data_type) for c in columns["player"]} == {("=1+1", "s"), ("{=A1}", "s")}
    speeds = [3.6 * s.speed_m_s for rally in played.rallies[:3] for s in rally.strokes]
    assert [cell.value for cell in columns["speed_km_h"]] == pytest.approx(speeds, abs=0.01)
    assert columns["is_serve"][0].value is True


def test_a_shrunk_clip_keeps_each_frames_time(tmp_path):
    def times_s(path):
        with av.open(str(path)) as file:
            return [(frame.time, frame.width) for frame in file.decode(video=0)]

    clip = write_video(tmp_path / "clip.mp4", rallies=1)
    shrink_clip(clip, tmp_path / "small.mp4", 100_000, 16)
    np.testing.assert_allclose(
        times_s(tmp_path / "small.mp4"), np.multiply(times_s(clip), [1, 0.5])
    )


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("final.mp4", None),
        ("https://youtu.be/dQw4w9WgXcQ?t=5&si=x", "https://youtu.be/dQw4w9WgXcQ?t=75s"),
        (
            "https://www.youtube.com/watch?v=dQw4w9WgXcQ",
            "https://www.youtube.com/watch?v=dQw4w9WgXcQ&t=75s",
        ),
        ("https://vimeo.com/123?pwd=x", "https://vimeo.com/123#t=75s"),
        (LINK, "https://videos.example/final.mp4#t=75"),
    ],
)
def test_a_link_to_the_source_has_its_time_and_no_secret(source, expected):
    assert link_to_moment(source, 75.6) == expected
