"""A warning stands beside the button that mends it."""

import pytest

from benchmarks.fakes.analysis import scripted_rally
from tests.web.test_pages import library, text_of, visit
from tt3d.domain.errors import NoTableError
from tt3d.jobs.writer import JobWriter
from tt3d.pipeline.diagnosis.gaps import Gap
from tt3d.pipeline.events import FoundRally
from tt3d.pipeline.spans import Span
from tt3d.sources.source import Fetched

__all__ = ["library"]
pytestmark = pytest.mark.slow


@pytest.fixture
def writer(library):
    job = library.jobs.submit_demo()
    writer = JobWriter(library.store, job.match_id, job.id)
    writer.begin()
    writer.keep_video(Fetched(library.store.folders.root / "demo.mp4", job.title), 60.0)
    return writer


def buttons(app):
    return {button.label: button for button in app.button}


@pytest.mark.parametrize(
    ("remedy", "offered"),
    [(None, set()), ("again", {"Analyse again"}), ("mark", {"Check the table"})],
)
def test_a_warning_has_its_own_button_or_none(writer, remedy, offered):
    writer.add_notice("Something was observed.", remedy)
    writer.finish()
    assert buttons(visit("match")).keys() & {"Analyse again", "Check the table"} == offered


def test_the_library_offers_marks_and_not_the_same_failure_again(writer):
    writer.fail(NoTableError("No table was found in this video."))
    assert buttons(visit("library")).keys() & {"Mark the corners", "Try again"} == {
        "Mark the corners"
    }


def test_a_card_without_rallies_says_why(writer):
    writer.add_notice("No rally was found. Its path does not fit.", "mark")
    writer.finish()
    assert "Its path does not fit. Check the lines" in text_of(visit("library"))


def test_lost_play_is_listed_until_it_is_counted_as_a_point(library, writer):
    writer.add_rally(FoundRally(scripted_rally(0), None), Span(0, 60))
    writer.add_observations([Gap(21, 25, "no_flight", 4, crossings=3), Gap(30, 50, "no_ball")])
    writer.finish()
    app = visit("match")
    assert [text.value for text in app.text] == ["0:21: over the net 3 times"]

    buttons(app)["Count as a point"].click().run()
    [record] = library.matches.search()
    assert record.points_without_3d == 1
    assert "Count as a point" not in buttons(app)
