"""What `tt3d analyse` makes of links, stretches and parts."""

import json
import math
from pathlib import Path

import duckdb
import pytest

import tt3d
from benchmarks.fakes.analysis import SCRIPTED, write_video
from tests.library.test_storage import thaw
from tests.sources.site import serve
from tests.video.footage import picture, write
from tt3d.cli import main
from tt3d.domain.options import Options
from tt3d.jobs.runner import Settings
from tt3d.library.library import Library
from tt3d.library.storage.store import video_of
from tt3d.sources import stretch
from tt3d.video.decoding import Video


@pytest.fixture(autouse=True)
def library(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TT3D_STORE", str(tmp_path / "library"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(
        "tt3d.commands.analyse.Settings", lambda **given: Settings(**given, analyse=SCRIPTED)
    )
    return Library()


def analyse(*arguments, stem):
    assert main(["analyse", *arguments, "--out", "o", "--workers", "1"]) == 0
    return json.loads(Path("o", f"{stem}.json").read_text())


@pytest.mark.slow
def test_parts_make_one_match_named_after_the_first(tmp_path, library, capsys):
    names = [write_video(tmp_path / f"part{n}.mp4", 1, seed=n).name for n in (10, 2, 9)]
    match = analyse(*names, "--join", stem="part2")
    assert (match["duration_s"], len(match["rallies"]), match["source"]) == (24, 3, "part2.mp4")
    assert analyse(*names[1:], names[0], "--join", stem="part2") == match
    first, second = capsys.readouterr().out.splitlines()
    assert first.startswith("part2.mp4 + part9.mp4 + part10.mp4:") and "from the library" in second
    assert main(["analyse", "part2.mp4", "gone.mp4", "--join"]) == 1
    assert len(library.matches.search()) == len(list(Path("o").iterdir())) == 1


@pytest.mark.slow
def test_a_given_start_of_zero_beats_the_links(tmp_path, library):
    write_video(tmp_path / "game.mp4", 2)
    with serve(tmp_path) as site:
        link = f"{site.url}/game.mp4?t=8"
        assert len(analyse(link, stem="game")["rallies"]) == 1
        assert len(analyse(link, "--start", "0", stem="game")["rallies"]) == 2
    job = library.jobs.submit_url(link, Options(), has_start=True)
    assert library.matches.get(job.match_id).options.start_s == 0


@pytest.mark.parametrize("given", [{"start_s": math.nan}, {"end_s": math.nan}, {"start_s": "1:00"}])
def test_a_time_that_is_no_number_is_refused_by_name(tmp_path, given):
    with pytest.raises(tt3d.TT3DError, match="has to be a time"):
        tt3d.analyse(write_video(tmp_path / "game.mp4", 1), **given)


@pytest.mark.slow
def test_a_stretch_belongs_to_its_match_and_is_not_taken_for_the_whole(
    tmp_path, library, monkeypatch
):
    monkeypatch.setattr(stretch, "LEAD_OUT_S", 8.0)
    write_video(tmp_path / "day.mp4", 24)
    with serve(tmp_path) as site:
        late = analyse(f"{site.url}/day.mp4", "--start", "160", "--end", "168", stem="day")
        early = analyse(f"{site.url}/day.mp4", "--end", "8", stem="day")
    assert [rally["start_s"] for match in (late, early) for rally in match["rallies"]] == [
        160.5,
        0.5,
    ]
    assert late["duration_s"] == pytest.approx(192, abs=0.5)
    paths = [video_of(library.store, record.id) for record in library.matches.search()]
    assert [Video(path).start_s > 0 for path in paths] == [False, True]


@pytest.mark.slow
def test_a_new_analysis_replaces_a_poor_copy(tmp_path, library):
    write_video(tmp_path / "game.mp4", 1)
    with serve(tmp_path) as site:
        link = f"{site.url}/game.mp4"
        assert "poor copy" in " ".join(analyse(link, stem="game")["warnings"])
        write(tmp_path / "game.mp4", draw=lambda t_s: picture(t_s, (854, 480)))
        assert "poor copy" not in " ".join(analyse(link, "--again", stem="game")["warnings"])


@pytest.mark.slow
def test_a_time_scale_is_kept_like_a_correction(tmp_path, library, capsys):
    write_video(tmp_path / "game.mp4", 1)
    for flags in ([], ["--time-scale", "4"], ["--time-scale", "4"], []):
        analyse("game.mp4", *flags, stem="game")
    said = capsys.readouterr().out.splitlines()
    assert ["from the library" in line for line in said] == [False, False, True, True]
    assert [record.options.time_scale for record in library.matches.search()] == [4]


def test_a_link_stored_under_an_older_key_is_found(tmp_path):
    old, link = thaw(1, tmp_path / "old"), "https://www.bilibili.com/video/BV1ab411c7de"
    with duckdb.connect(tmp_path / "old" / "library.duckdb") as connection:
        sql = "UPDATE videos SET kind = 'url', key = 'url-0123', location = ?"
        connection.execute(sql, [f"{link}?spm_id_from=3.1&t=754"])
    [record] = old.matches.search()
    job = old.jobs.submit_url(f"{link}/?vd_source=ab")
    assert (job.match_id, job.state) == (record.id, "done")
