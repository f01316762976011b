from dataclasses import replace
from fractions import Fraction
from itertools import accumulate

import av
import numpy as np
import pytest

from tests.video import footage
from tt3d.cli import main
from tt3d.domain.errors import InputError, LibraryError
from tt3d.domain.options import Options
from tt3d.exports.films.edit_lists import Timecodes, chapters_text, cuts_text
from tt3d.exports.films.making import WRITES_CHAPTERS, make_film
from tt3d.exports.films.plan import Cut, Film, FilmOptions, importance, plan_film
from tt3d.library.library import Library
from tt3d.library.queries.statistics import Selection
from tt3d.video.clips import write_clip
from tt3d.video.decoding import Video

SMALL = (160, 90)


def small_picture(t_s):
    return footage.picture(t_s, SMALL, radius=0.05)


@pytest.fixture(scope="module")
def match(played):
    """Of 5, 3, 4, 1 and 9 strokes; the fourth is a let."""
    return replace(played, title="Club final", rallies=played.rallies[:5])


@pytest.fixture(scope="module")
def video(match, tmp_path_factory):
    stamps_s = np.arange(round(25 * match.rallies[2].end_s) + 50) / 25
    return footage.write(tmp_path_factory.mktemp("film") / "club.mp4", stamps_s, draw=small_picture)


@pytest.fixture
def match_id(library, match, video):
    return library.matches.add(match, video=video)


def plan(library, match_id, numbers=None, highlights_s=None, **options):
    rallies = library.statistics.rallies(Selection((match_id,)))
    rallies = rallies[rallies.rally.isin(numbers)] if numbers else rallies
    record = library.matches.get(match_id)
    return plan_film(library, record, rallies, FilmOptions(**options), highlights_s)


def pictures(path):
    with av.open(str(path)) as file:
        return [frame.to_ndarray(format="gray") for frame in file.decode(video=0)]


def assert_shows(path, cuts):
    """Each frame's ball tells the time in the source that it was taken from."""
    times_s = [c.start_s + n / 25 for c in cuts for n in range(round(25 * c.length_s))]
    late_s = [footage.late_s(*pair) for pair in zip(pictures(path), times_s, strict=True)]
    assert np.abs(late_s).max() < 0.03


def test_stars_notes_and_cuts_follow_their_rally_and_are_the_owners(library, match_id, match):
    at_s = match.rallies[2].start_s
    library.bookmarks.change(match_id, at_s, is_starred=True)
    library.bookmarks.change(match_id, at_s + 1, note="What a\nlob")
    library.corrections.drop_rally(match_id, match.rallies[0].start_s)
    assert library.bookmarks.starred(match_id) == {2}
    assert plan(library, match_id, [2]).cuts[0].title.endswith(": What a lob")
    for shift_s in (99.0, np.nan):
        with pytest.raises(InputError, match="up to 15 s"):
            library.bookmarks.change(match_id, at_s, after_s=shift_s)
    with pytest.raises(LibraryError, match="Only the owner"):
        Library(library.store.folders.root, is_writable=False).bookmarks.change(match_id, at_s)


def test_cuts_stay_inside_the_video_and_show_nothing_twice(library, match_id, match):
    first, second, third = match.rallies[:3]
    before = plan(library, match_id, [1, 2, 3])
    library.bookmarks.change(match_id, first.start_s, before_s=15.0, after_s=15.0)
    library.bookmarks.change(match_id, third.start_s, before_s=-15.0, after_s=-15.0)
    film = plan(library, match_id, [1, 2, 3])
    assert (film.cuts[0].start_s, film.cuts[0].end_s) == (0, second.start_s)
    assert film.cuts[2].length_s == pytest.approx(0.5)
    assert film.key != before.key
    with pytest.raises(InputError, match="No rally fits"):
        plan(library, match_id, [99])


def test_highlights_are_the_best_that_fit_in_the_order_of_play(library, match_id, match):
    def numbers(length_s):
        return [cut.number for cut in plan(library, match_id, highlights_s=length_s).cuts]

    assert numbers(1) == [5]
    assert numbers(600) == [1, 2, 3, 5]
    assert 8 < plan(library, match_id, highlights_s=15).length_s <= 15
    library.bookmarks.change(match_id, match.rallies[1].start_s, is_starred=True)
    assert numbers(1) == [2]


def test_a_point_weighs_most_at_the_end_of_a_close_game():
    assert importance(10, 9, 11) == importance(14, 14, 11) == 0.5
    assert (
        importance(10, 9, 11) > importance(5, 5, 11) > importance(0, 0, 11) > importance(9, 2, 11)
    )


@pytest.mark.slow
def test_the_command_writes_the_reel_and_its_chapters(library, match_id, match, tmp_path, capsys):
    for rally in match.rallies[1:3]:
        library.bookmarks.change(match_id, rally.start_s, is_starred=True, after_s=0.4)
    export = ["export", "--store", str(library.store.folders.root), "--out", str(tmp_path)]
    assert main([*export, "--starred", "--no-score", "--format", "reel", "chapters"]) == 0
    cuts = plan(library, match_id, [2, 3]).cuts
    assert_shows(tmp_path / "Club-final-reel.mp4", cuts)
    with av.open(str(tmp_path / "Club-final-reel.mp4")) as file:
        if WRITES_CHAPTERS:
            assert [c["metadata"]["title"] for c in file.chapters()] == [c.title for c in cuts]
    lines = (tmp_path / "Club-final-reel-chapters.txt").read_text().splitlines()
    assert lines == [f"0:00 {cuts[0].title}", f"0:{int(cuts[0].length_s):02} {cuts[1].title}"]
    assert "longer than 30 s" in capsys.readouterr().err

    plain = pictures(tmp_path / "Club-final-reel.mp4")[0].astype(int)
    assert main([*export, "--starred"]) == 0
    board = np.abs(pictures(tmp_path / "Club-final-reel.mp4")[0] - plain)[8:35, 8:70]
    assert (board > 40).mean() > 0.05

    for wrong in (["--filter", "winner=C"], ["--filter", "x=1"], ["--score", "--format", "csv"]):
        assert main([*export, *wrong]) == 1
    assert "The filter winner takes: A, B." in capsys.readouterr().err


@pytest.mark.slow
def test_without_its_source_a_film_is_cut_from_the_clips(library, match, video, tmp_path):
    rally = match.rallies[1]
    write_clip(Video(video), rally.start_s, rally.end_s, tmp_path / "clip.mp4")
    match_id = library.matches.add(match, [None, tmp_path / "clip.mp4"])
    library.bookmarks.change(match_id, rally.start_s, before_s=-0.4, after_s=5.0)
    film = plan(library, match_id)
    assert [(c.start_s, c.end_s) for c in film.cuts] == [(rally.start_s + 0.4, rally.end_s)]
    make_film(library, film, tmp_path / "film.mp4")
    assert_shows(tmp_path / "film.mp4", film.cuts)
    with pytest.raises(InputError, match="no longer there"):
        plan(library, match_id, [1])


@pytest.mark.slow
def test_sound_and_picture_stay_within_a_frame_through_100_cuts(library, match, tmp_path):
    """Every cut holds the source's one beep, and none starts or ends on a frame."""
    rate = Fraction(30_000, 1001)
    stamps_s = 7.3 + np.arange(45) / float(rate)
    source = footage.write(tmp_path / "a.mp4", stamps_s, fps=rate, draw=small_picture, sound=True)
    match_id = library.matches.add(match, video=source)
    ends_s = footage.BEEP_S + np.random.default_rng(0).uniform(0.07, 0.15, (100, 2)) * [-1, 1]
    cuts = tuple(Cut(n, footage.BEEP_S, *ends, "") for n, ends in enumerate(ends_s.tolist()))
    make_film(library, Film(match_id, cuts, FilmOptions(), ""), tmp_path / "film.mp4")

    with av.open(str(tmp_path / "film.mp4")) as file:
        assert file.streams.video[0].average_rate == rate
        pieces = list(file.decode(audio=0))
    loud = np.flatnonzero(np.abs(np.hstack([p.to_ndarray()[0] for p in pieces])) > 0.2)
    beeps_s = pieces[0].time + loud[np.diff(loud, prepend=-10_000) > 1000] / 48_000
    shown = pictures(tmp_path / "film.mp4")
    assert len(beeps_s) == 100
    late_s = [
        footage.late_s(shown[frame], footage.BEEP_S + frame / rate - beep_s)
        for beep_s, frame in zip(beeps_s, np.round(beeps_s * float(rate)).astype(int), strict=True)
    ]
    assert np.abs(late_s).max() < 0.6 / rate


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "adapter"), [("otio", "otio_json"), ("edl", "cmx_3600")])
def test_editors_read_the_edit_lists(library, match_id, video, kind, adapter):
    otio = pytest.importorskip("opentimelineio")
    film = plan(library, match_id, [1, 3])
    rate = {"rate": 25} if kind == "edl" else {}
    timeline = otio.adapters.read_from_string(cuts_text(library, film, kind), adapter, **rate)
    for track in (timeline.video_tracks()[0], timeline.audio_tracks()[0]):
        for clip, cut in zip(track, film.cuts, strict=True):
            assert clip.source_range.start_time.to_seconds() == pytest.approx(cut.start_s)
            assert clip.source_range.duration.to_seconds() == pytest.approx(cut.length_s)
            assert video.name in (clip.name, clip.media_reference.name)


def chapters_of(lengths_s, note=""):
    cuts = [
        Cut(n, 0.0, 0.0, length_s, f"Rally {n}, at {n - 1}-0 (0-0){note}")
        for n, length_s in enumerate(lengths_s, 1)
    ]
    borders_s = [int(at_s) for at_s in accumulate(lengths_s, initial=0)]
    return chapters_text(Film("", tuple(cuts), FilmOptions(), ""), borders_s)


def test_short_rallies_share_a_chapter():
    assert chapters_of([4.5, 5.6, 12, 3, 3, 5, 9]).splitlines() == [
        "0:00 Rallies 1 to 2, at 0-0 (0-0)",
        "0:10 Rally 3, at 2-0 (0-0)",
        "0:22 Rallies 4 to 7, at 3-0 (0-0)",
    ]


@pytest.mark.parametrize(
    "lengths_s",
    [[31], [25, 25], [9.9] * 4, [0.5] * 70, np.random.default_rng(0).uniform(1, 20, 400).tolist()],
)
def test_youtube_accepts_the_chapters(lengths_s):
    text = chapters_of(lengths_s, ": spin > speed")
    clocks = [line.split()[0].split(":") for line in text.splitlines()]
    starts_s = [sum(int(n) * 60**power for power, n in enumerate(one[::-1])) for one in clocks]
    assert starts_s[0] == 0 and len(starts_s) >= 3
    assert np.diff([*starts_s, sum(lengths_s)]).min() >= 10
    assert len(text.encode()) < 5000 and ">" not in text


@pytest.mark.parametrize(
    ("rate", "start", "frames", "later"),
    [
        (Fraction(25), "09:24:53:14", 12, "09:24:54:01"),
        (Fraction(25), "23:59:59:24", 1, "00:00:00:00"),
        (Fraction(30_000, 1001), "09:24:59:29", 1, "09:25:00:00"),
        (Fraction(30_000, 1001), "09:24:59;29", 1, "09:25:00;02"),
        (Fraction(30_000, 1001), "09:29:59;29", 1, "09:30:00;00"),
        (Fraction(30_000, 1001), "00:00:00;00", 107_892, "01:00:00;00"),
        (Fraction(60_000, 1001), "09:24:59;59", 1, "09:25:00;04"),
    ],
)
def test_timecodes_count_as_a_camera_does(rate, start, frames, later):
    timecodes = Timecodes.like(start, rate)
    assert timecodes.text(timecodes.frames(start) + frames) == later


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["MOV", "mkv"])
def test_an_edit_list_has_the_cameras_timecode_and_the_users_file_name(library, tmp_path, ending):
    otio = pytest.importorskip("opentimelineio")
    path = footage.write(
        tmp_path / f"upload.{ending.lower()}",
        draw=small_picture,
        configure=lambda stream: stream.metadata.update(timecode="09:24:53:14"),
    )
    name = f"Final #2.{ending}"
    match_id = library.jobs.submit_upload(path, name, Options(), None).match_id
    film = Film(match_id, (Cut(1, 1.0, 0.6, 1.6, "Rally 1"),), FilmOptions(), "")

    edl, text = cuts_text(library, film, "edl"), cuts_text(library, film, "otio")
    assert "09:24:54:04 09:24:55:04 00:00:00:00 00:00:01:00" in edl
    assert f"* FROM CLIP NAME: {name}" in edl and "upload" not in edl + text
    [clip] = otio.adapters.read_from_string(text, "otio_json").video_tracks()[0]
    assert clip.source_range.start_time.to_timecode() == "09:24:54:04"
    assert clip.available_range().start_time.to_timecode() == "09:24:53:14"
