from dataclasses import replace

import numpy as np
import pytest

from benchmarks.accuracy.broadcast_scoring import score_stream
from tests.match.streams import analyse_with_board, as_found, stream
from tests.video.footage import write
from tt3d.domain.errors import InputError
from tt3d.domain.rally import Score
from tt3d.exports.downloads import export_match
from tt3d.exports.markup import render
from tt3d.library.queries.statistics import Selection
from tt3d.video.decoding import Video
from tt3d.web.scoresheet import score_of, scoresheet

pytestmark = pytest.mark.slow


def table(library, match_id):
    return library.statistics.rallies(Selection([match_id]))


@pytest.fixture
def first(library):
    """The id of the stream's first match."""
    match_id = library.matches.add(replace(as_found(stream()), rallies=()))
    analyse_with_board(library, match_id, as_found(stream()), stream().readings)
    return match_id


def test_each_match_of_a_stream_is_an_entry_and_the_result_holds_both(library, first):
    parts = library.matches.parts(first)
    assert [dict(part.board.names) for part in parts] == [m.names for m in stream().matches]
    assert [record.id for record in library.matches.search("dummy delta")] == [parts[1].id]
    assert set(table(library, parts[1].id).winner.dropna()) == {*stream().matches[1].names.values()}
    result = library.matches.load(first)
    assert {stroke.player for rally in result.rallies for stroke in rally.strokes} == {"A", "B"}
    assert all(right == total for right, total in score_stream(stream(), result).values())

    library.corrections.name_players(parts[1].id, {"A": "Me"})
    analyse_with_board(library, first, as_found(stream()), stream().readings)
    assert len(library.matches.search()) == 2
    library.matches.delete(first)
    assert library.matches.load(parts[1].id).rallies[0].ball_m.size
    assert "Me" in set(table(library, parts[1].id).winner)


def test_a_name_from_the_board_stays_text(library):
    found = replace(as_found(stream()), rallies=as_found(stream()).rallies[:6])
    names = ("=1+1", "<b>馬龍</b>")
    readings = [replace(r, names=names) for r in stream().readings if r.start_s < 60]
    match_id = library.matches.add(replace(found, rallies=()))
    analyse_with_board(library, match_id, found, readings)
    text = b"".join(export_match(library, match_id, "rallies.csv").chunks).decode()
    assert ",'=1+1," in text and ",=1+1" not in text
    record, rallies = library.matches.get(match_id), table(library, match_id)
    sheet = scoresheet(rallies, record.games, record.format)
    page = render("match_score", record=record, sheet=sheet, names=record.board.names)
    assert "&lt;b&gt;馬龍" in page and "<b>馬龍" not in page


def test_a_replay_and_a_warm_up_can_be_restored(library, first):
    before, reasons = table(library, first), library.corrections.left_out(first)
    by_reason = {reason: at_s for at_s, reason in reasons.items()}
    assert set(by_reason) == {"replay", "warm-up"}
    for at_s in by_reason.values():
        library.corrections.restore_rally(first, at_s)
    after = table(library, first)
    assert set(after.at_s) - set(before.at_s) == set(by_reason.values())
    assert after[after.at_s.isin(before.at_s)].points_a.tolist() == before.points_a.tolist()


def test_a_point_without_3d_can_be_corrected_and_dropped(library, first):
    before = table(library, first)
    point = next(before[before.strokes == 0].itertuples())
    loser = "A" if point.winner_side == "B" else "B"
    library.corrections.set_winner(first, point.at_s, loser)
    after = table(library, first)
    assert after.at_s.tolist() == before.at_s.tolist()
    assert after.winner_side[point.Index] == loser
    library.corrections.drop_rally(first, point.at_s)
    assert table(library, first).at_s.tolist() == before.at_s.drop(point.Index).tolist()


def test_a_swap_gives_the_boards_names_and_score_to_the_other_people(library, first):
    def ends():
        return [stored.rally.a_end for stored in library.rallies.several(first)]

    before, before_ends = table(library, first), ends()
    library.corrections.swap_players(first)
    after = table(library, first)
    assert ends() == [-end for end in before_ends]
    assert after[["winner", "points_a"]].equals(before[["winner", "points_a"]])


def test_a_club_video_is_counted_from_a_set_score_and_through_an_added_point(
    library, truth, tmp_path
):
    played = [rally for rally in truth.rallies if not rally.is_let][4:9]
    found = tuple(replace(rally, score=None) for rally in (*played[:2], *played[3:]))
    write(tmp_path / "club.mp4", np.arange(0, played[-1].end_s, 0.2), fps=5)
    match_id = library.matches.add(replace(truth, rallies=found), video=tmp_path / "club.mp4")
    lost, fix = played[2], library.corrections
    winner = "AB"[played[3].score.points[1] - lost.score.points[1]]
    fix.add_point(match_id, lost.start_s, lost.end_s, winner)
    fix.set_score(match_id, played[1].end_s, Score((2, 1), played[1].score.points))
    shown = table(library, match_id)
    scores = [Score((2, 1), rally.score.points) for rally in played]
    assert list(map(score_of, shown.itertuples())) == scores
    assert (shown.game[1], shown.strokes[2], shown.winner_side[2]) == (4, 0, winner)
    clip = library.rallies.at(match_id, shown.at_s[2]).clip
    assert Video(clip).duration_s == pytest.approx(lost.end_s - lost.start_s, abs=0.5)
    result = library.matches.load(match_id)
    assert (len(result.rallies), len(result.points_without_3d)) == (4, 1)

    fix.set_score(match_id, played[1].end_s, None)
    assert 4 not in table(library, match_id).game.dropna().tolist()
    with pytest.raises(InputError, match="No point is played"):
        fix.set_score(match_id, played[1].end_s, Score((0, 0), (23, 3)))
    for times_s in ((played[0].start_s, played[0].end_s), (9.0, 5.0), (5.0, float("nan"))):
        with pytest.raises(InputError):
            fix.add_point(match_id, *times_s, "A")


def test_the_user_confirms_where_a_short_video_starts_and_then_its_likely_scores(library, truth):
    played = [rally for rally in truth.rallies if not rally.is_let][:5]
    match_id = library.matches.add(replace(truth, rallies=()))
    unscored = tuple(replace(rally, score=None) for rally in played)
    analyse_with_board(library, match_id, replace(truth, rallies=unscored), ())

    def sure():
        return table(library, match_id).points_a.notna().tolist()

    assert not any(sure())
    library.corrections.confirm_score(match_id)
    assert sure()[0] and not all(sure())
    library.corrections.confirm_score(match_id)
    assert all(sure())
    assert list(map(score_of, table(library, match_id).itertuples())) == [r.score for r in played]
    library.corrections.undo(match_id)
    assert sure()[0] and not all(sure())
