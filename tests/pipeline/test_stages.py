import av
import numpy as np
import pytest

import tt3d
from benchmarks.accuracy.points_scoring import bounce_times
from tests.pipeline.test_joining import joined
from tt3d.calibration.follow.finding import Finder
from tt3d.domain.errors import ModelError, NoTableError, VideoError
from tt3d.domain.options import Options
from tt3d.domain.sport import TABLE_TENNIS
from tt3d.pipeline import stages
from tt3d.pipeline.events import FoundRally, Notice, Reporter
from tt3d.pipeline.spans import Span
from tt3d.pipeline.stages import analyse_span
from tt3d.simulation.match import simulate_match
from tt3d.simulation.video import render_match
from tt3d.video.decoding import Video

pytestmark = pytest.mark.slow
NO_PLAYERS = Options(players=False)


@pytest.fixture(scope="module")
def truth():
    return simulate_match(2, seed=3, size=(854, 480), plan=[(9, "out"), (3, "net")], pause_s=1.0)


@pytest.fixture(scope="module")
def video(truth, tmp_path_factory):
    path = tmp_path_factory.mktemp("pipeline") / "simulated.mp4"
    render_match(truth, path)
    return path


def rallies_of(events):
    return [event.rally for event in events if isinstance(event, FoundRally)]


def test_a_simulated_match_is_recovered(truth, video):
    match = tt3d.analyse(video, players=False)
    assert [len(rally.strokes) for rally in match.rallies] == [9, 3]
    assert [rally.winner for rally in match.rallies] == [rally.winner for rally in truth.rallies]
    assert bounce_times(match.rallies) == pytest.approx(bounce_times(truth.rallies), abs=0.03)
    for found, real in zip(match.rallies, truth.rallies, strict=True):
        expected = np.column_stack(
            [np.interp(found.frames_s, real.frames_s, a) for a in real.ball_m.T]
        )
        # One camera cannot tell which end is which.
        errors = [np.linalg.norm(found.ball_m * (s, s, 1) - expected, axis=1) for s in (1, -1)]
        assert min(map(np.nanmedian, errors)) < 0.1


def test_a_rally_belongs_whole_to_the_span_in_which_it_begins(truth, video):
    border_s = truth.rallies[0].strokes[0].hit_s + 0.4
    reports = []
    first = rallies_of(analyse_span(video, Span(0, border_s), NO_PLAYERS, None, reports.append))
    rest = rallies_of(analyse_span(video, Span(border_s + 2.5, truth.duration_s), NO_PLAYERS))
    assert [[len(rally.strokes) for rally in part] for part in (first, rest)] == [[9], [3]]
    shares = [report.share for report in reports]
    assert shares == sorted(shares)
    assert 0 <= shares[0] < shares[-1] <= 1


def test_a_rally_that_is_cut_at_a_border_loses_no_stroke(truth, video, monkeypatch):
    monkeypatch.setattr("tt3d.pipeline.spans.LONGEST_POINT_S", 0.0)
    monkeypatch.setattr("tt3d.pipeline.spans.OVERLAP_S", 1.0)
    real = truth.rallies[0]
    border_s = real.strokes[4].hit_s
    spans = Span(0, border_s, shares_end=True), Span(border_s, real.end_s, True, True)
    [head], [tail] = (rallies_of(analyse_span(video, span, NO_PLAYERS)) for span in spans)
    [whole] = joined([head, tail])
    assert len(head.strokes) < 9 > len(tail.strokes)
    assert bounce_times([whole]) == pytest.approx(bounce_times([real]), abs=0.03)
    assert (len(whole.strokes), whole.winner) == (9, real.winner)


def test_a_table_that_is_found_late_and_a_second_search_give_the_rally(truth, video, monkeypatch):
    real, find = truth.rallies[1], Finder.find
    monkeypatch.setattr(
        Finder, "find", lambda self, b, *a: find(self, b, *a) if len(b) > 4 else None
    )
    span = Span(real.start_s, real.end_s, is_thorough=True)
    [rally] = rallies_of(analyse_span(video, span, NO_PLAYERS))
    assert bounce_times([rally]) == pytest.approx(bounce_times([real]), abs=0.03)


@pytest.mark.parametrize(
    ("error", "words"), [(ModelError("No weights."), "No weights"), (ValueError(), "unknown")]
)
def test_without_skeletons_the_rally_and_its_clip_still_come(
    truth, video, tmp_path, monkeypatch, error, words
):
    def fail(rally, frames, *_):
        next(frames)
        raise error

    monkeypatch.setattr(stages, "add_players", fail)
    rally, source = truth.rallies[1], Video(video)
    frames = source.frames(rally.start_s, rally.end_s)
    span = Span(0, truth.duration_s, wants_draft=True)
    finisher = stages.Finisher(
        source, span, Options(), tmp_path, Reporter(span, TABLE_TENNIS, None)
    )
    for frame in frames:
        finisher.buffer.add(frame, 0.0, is_play=True)
    draft, notice, found = finisher.finish(rally)
    assert draft.is_draft and draft.clip.read_bytes() == found.clip.read_bytes()
    assert isinstance(notice, Notice)
    assert words in notice.message
    assert len(list(Video(found.clip).frames())) == len(rally.frames_s)


def test_a_file_that_is_no_video_says_so(tmp_path):
    (tmp_path / "notes.mp4").write_text("Serve short to the forehand.")
    with pytest.raises(VideoError, match="not a video"):
        tt3d.analyse(tmp_path / "notes.mp4")


def test_a_video_with_no_table_says_so(tmp_path):
    with av.open(str(tmp_path / "sky.mp4"), "w") as container:
        stream = container.add_stream("libx264", 25)
        stream.width, stream.height = 320, 180
        for level in range(100, 130):
            picture = np.full((180, 320), level, np.uint8)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "gray")))
        container.mux(stream.encode())
    with pytest.raises(NoTableError, match="No table"):
        tt3d.analyse(tmp_path / "sky.mp4")
