"""What the user said outlasts any new analysis, and any change of the library's format."""

import io
import json
import os
from dataclasses import replace

import pandas as pd
import pytest

from benchmarks.fakes.analysis import part_of, scripted_rally, write_video
from tests.library.test_storage import FORMATS, thaw
from tests.match.streams import analyse_with_board
from tt3d.domain.errors import InputError, SourceError
from tt3d.domain.rally import Match
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.exports.downloads import export_match
from tt3d.files.result_file import result_text
from tt3d.library.annotations.bookmarks import Bookmark
from tt3d.library.queries.statistics import Selection
from tt3d.library.storage.rally_rows import rally_rows, read_findings, with_motion
from tt3d.library.storage.store import video_of
from tt3d.match.assembly import assemble_match

pytestmark = pytest.mark.slow

# Three simulated matches of one stream, as the release with format 2 stored and exported them.
FIRST, SECOND, THIRD = "340d54a5a2f968b4", "0d0cd450c7ed2002", "c50b4df0440aed0d"
NOTES = {
    (FIRST, 22.42): Bookmark(True, "First note"),
    (SECOND, 93.8): Bookmark(True, "Second note", after_s=2.0),
    (THIRD, 190.18): Bookmark(False, "Third note"),
}
SECOND_STARTS_S = 68.0


def found(*rallies):
    return Match("Simulated", "simulated", TABLE_TENNIS.name, 240.0, rallies)


def findings(library, match_id):
    store, job_id = library.store, library.store.match(match_id)["shown_job_id"]
    rallies, readings = read_findings(store, job_id)
    rows = rally_rows(store.database, job_id)
    paths = (store.folders.motion(match_id, job_id, row["id"]) for row in rows)
    return list(map(with_motion, rallies, paths)), readings


def row_at(library, match_id, at_s):
    stored = library.rallies.at(match_id, at_s)
    return library.statistics.rallies(Selection([stored.match_id])).iloc[stored.number - 1]


def bookmark_at(library, match_id, at_s):
    stored = library.rallies.at(match_id, at_s)
    return library.bookmarks.of(stored.match_id)[stored.number]


@pytest.fixture
def stream(tmp_path):
    return thaw("2-stream", tmp_path / "old")


def test_an_analysis_that_a_later_part_was_waiting_for_is_still_queued(tmp_path):
    queue = f"""
        INSERT INTO jobs VALUES ('00000000000000aa', '{SECOND}', 'queued', '2026-12-24 14:00:00',
            NULL, 0, NULL, NULL, false);
        UPDATE matches SET latest_job_id = '00000000000000aa' WHERE id = '{SECOND}';"""
    library = thaw("2-stream", tmp_path / "old", queue)
    job = library.jobs.get(SECOND)
    assert (job.state, job.is_rerun, library.jobs.waiting()) == ("queued", True, [FIRST])
    check_the_users_work(library)


def check_the_users_work(library, places=tuple(NOTES)):
    second = library.matches.get(SECOND)
    assert (second.title, second.names) == ("Semi-final", {"A": "Sun", "B": "Boll"})
    assert row_at(library, SECOND, 76.76)[["winner", "is_corrected"]].tolist() == ["Sun", True]
    assert library.corrections.left_out(SECOND)[127.82] == "dropped"
    assert library.rallies.at(SECOND, 76.76).rally.strokes[1].kind == "lob"
    assert row_at(library, THIRD, 145.58)[["games_a", "games_b"]].tolist() == [1, 0]
    assert row_at(library, THIRD, 145.58).server_side == "A"
    for place in places:
        assert bookmark_at(library, *place) == NOTES[place]


def test_a_library_with_several_parts_shows_what_its_release_showed(stream):
    assert [record.id for record in stream.matches.search()] == [FIRST, SECOND, THIRD]
    for path in sorted((FORMATS / "2-stream" / "exported").iterdir()):
        then = pd.read_csv(path)
        now = b"".join(export_match(stream, *path.name.split("-")).chunks)
        pd.testing.assert_frame_equal(pd.read_csv(io.BytesIO(now))[then.columns], then)
    stream.store.sweep()
    whole = stream.matches.load(FIRST)
    assert (len(whole.parts), len(whole.rallies), len(whole.points_without_3d)) == (3, 18, 4)
    check_the_users_work(stream)


def test_the_users_work_and_links_outlast_analyses_that_find_other_parts(stream):
    rallies, readings = findings(stream, FIRST)
    said = stream.store.database.rows("FROM annotations")
    first_winner = row_at(stream, FIRST, 13.56).winner

    def analyse(rallies, readings):
        analyse_with_board(stream, FIRST, found(*rallies), readings)
        assert stream.store.database.rows("FROM annotations") == said

    # Without the text recogniser, and with a rally less in each match.
    analyse([r for r in rallies if int(r.start_s) not in (36, 100, 196)], [])
    check_the_users_work(stream)
    assert stream.matches.get(FIRST).names == {"A": "Ito"}

    # The first match is not found at all, and then comes back as one more part.
    analyse(*([x for x in seen if x.start_s > SECOND_STARTS_S] for seen in (rallies, readings)))
    check_the_users_work(stream, list(NOTES)[1:])
    assert list(stream.bookmarks.without_rally(FIRST).values()) == [NOTES[FIRST, 22.42]]
    analyse(rallies, readings)
    check_the_users_work(stream)
    assert [record.id for record in stream.matches.search()] == [FIRST, SECOND, THIRD]
    assert row_at(stream, FIRST, 13.56).winner == first_winner


def test_names_and_links_stay_with_their_match_when_an_earlier_one_is_found(stream, library):
    rallies, readings = findings(stream, FIRST)
    later = [[x for x in seen if x.start_s > SECOND_STARTS_S] for seen in (rallies, readings)]
    match_id = library.matches.add(found())
    analyse_with_board(library, match_id, found(*later[0]), later[1])
    one, other = (record.id for record in library.matches.parts(match_id))
    library.corrections.name_players(one, {"A": "Anna"})
    library.corrections.swap_players(one)
    annas_end = library.rallies.at(one, 93.0).rally.a_end
    library.bookmarks.change(other, 190.0, note="Unnamed")

    analyse_with_board(library, match_id, found(*rallies), readings)
    parts = library.matches.parts(match_id)
    assert [record.id for record in parts[1:]] == [one, other]
    assert [record.names for record in parts] == [{}, {"A": "Anna"}, {}]
    assert library.rallies.at(one, 93.0).rally.a_end == annas_end

    analyse_with_board(library, match_id, found(*rallies), [])
    assert library.matches.get(other).id == library.matches.get(one).id
    assert bookmark_at(library, other, 190.0).note == "Unnamed"
    assert len(library.statistics.rallies(Selection([other]))) >= len(later[0])


def test_deleting_one_part_leaves_the_others_and_their_annotations(stream):
    stream.matches.delete(FIRST)
    assert len(stream.matches.search()) == 2
    check_the_users_work(stream, list(NOTES)[1:])
    stream.matches.delete(THIRD)
    assert len(stream.matches.load(SECOND).rallies) == 5
    stream.matches.delete(SECOND)
    assert not stream.store.database.rows("FROM annotations")
    assert not list(stream.store.folders.root.glob("matches/*"))


@pytest.mark.parametrize("version", [1, 2, 3])
def test_corrections_of_every_format_outlast_an_analysis_with_other_rallies(version, tmp_path):
    library = thaw(version, tmp_path / "old")
    [record] = library.matches.search()
    swapped_end = library.rallies.at(record.id, 18.0).rally.a_end
    rallies, _ = findings(library, record.id)
    again = [replace(r, start_s=r.start_s + 0.3, end_s=r.end_s + 0.5) for r in rallies]
    again.append(scripted_rally(3))
    analyse_with_board(library, record.id, found(*again), [])
    record = library.matches.get(record.id)
    assert (record.title, record.names, record.rally_count) == ("Final", {"A": "Ito"}, 3)
    assert row_at(library, record.id, 2.0).won_by == "receiver"
    assert list(library.corrections.left_out(record.id).values()) == ["dropped"]
    assert library.rallies.at(record.id, 18.0).rally.a_end == swapped_end
    assert version == 1 or bookmark_at(library, record.id, 2.0) == Bookmark(True, "A note.")


@pytest.mark.parametrize("cut", [1, 2, 3, 4])
@pytest.mark.parametrize("dropped", [0, 1])
def test_a_dropped_fragment_does_not_drop_the_rally_that_it_joins(library, cut, dropped):
    whole = scripted_rally(3)
    hits_s = [stroke.hit_s for stroke in whole.strokes]
    # Like any rally, a fragment is shown with a lead-in and a tail.
    fragments = (
        replace(part_of(whole, whole.start_s, hits_s[cut] - 0.05), end_s=hits_s[cut - 1] + 0.9),
        replace(part_of(whole, hits_s[cut] - 0.05, whole.end_s), start_s=hits_s[cut] - 0.9),
    )
    match_id = library.matches.add(found(*fragments))
    library.corrections.drop_rally(match_id, library.rallies.rows(match_id)[dropped]["at_s"])
    [kept] = library.matches.load(match_id).rallies
    assert {s.hit_s for s in kept.strokes} >= {s.hit_s for s in fragments[1 - dropped].strokes}
    analyse_with_board(library, match_id, found(whole), [])
    assert library.matches.get(match_id).rally_count == 1


def test_the_library_and_the_api_give_the_same_result(stream, library):
    """The board overrules some verdicts, which changes those strokes' outcomes."""
    rallies, readings = findings(stream, FIRST)
    match_id = library.matches.add(found())
    analyse_with_board(library, match_id, found(*rallies), readings)
    direct = assemble_match(found(*rallies), readings)
    outcomes = {rally.start_s: rally.strokes[-1].outcome for rally in rallies}
    assert any(rally.strokes[-1].outcome != outcomes[rally.start_s] for rally in direct.rallies)
    stored, returned = ("".join(result_text(m)) for m in (library.matches.load(match_id), direct))
    assert json.loads(stored) == json.loads(returned)


def test_another_analysis_of_the_video_has_the_users_work_too(bench, library):
    plain = bench.run(bench.submit(players=False)).id
    library.corrections.name_players(plain, {"A": "Anna"})
    library.corrections.drop_rally(plain, 10.0)
    library.bookmarks.change(plain, 2.0, is_starred=True)
    record = bench.run(bench.submit())
    assert (record.id != plain, record.names, record.rally_count) == (True, {"A": "Anna"}, 2)
    library.corrections.restore_rally(record.id, 10.0)
    assert library.matches.get(plain).rally_count == 3
    library.matches.delete(plain)
    assert library.bookmarks.starred(record.id) == {1}


def test_a_replaced_video_is_not_used_and_a_moved_one_can_be_found(bench, library, tmp_path):
    match_id, footage = bench.submit(rallies=1), library.footage
    os.utime(bench.video, (1e9, 1e9))
    assert video_of(library.store, match_id) == bench.video and not footage.why_missing(match_id)

    (tmp_path / "archive").mkdir()
    moved = bench.video.rename(tmp_path / "archive" / "final.mp4")
    assert "moved" in footage.why_missing(match_id)
    write_video(bench.video, rallies=1, seed=1)
    assert video_of(library.store, match_id) is None
    with pytest.raises(SourceError, match="replaced by another video"):
        footage.frame(match_id, 0.0)
    for wrong in (bench.video, tmp_path, tmp_path / "nowhere"):
        with pytest.raises(InputError, match="not there"):
            footage.locate(match_id, wrong)

    footage.locate(match_id, moved.parent)
    assert video_of(library.store, match_id) == moved and not footage.why_missing(match_id)
    assert bench.run(match_id).rally_count == 1
