"""A whole video in one process, with nothing stored."""

from dataclasses import replace

from tt3d.domain.camera import Shot
from tt3d.domain.options import Options
from tt3d.domain.rally import Match, Rally
from tt3d.domain.scoreboard import BoardReading
from tt3d.domain.sport import get_sport
from tt3d.match.assembly import assemble_match
from tt3d.match.pace import pace_notices
from tt3d.pipeline.diagnosis.explanation import explain, no_table_error
from tt3d.pipeline.diagnosis.gaps import Gap
from tt3d.pipeline.events import FoundRally, Notice
from tt3d.pipeline.joining import add_rally
from tt3d.pipeline.spans import Span, plan_spans, worth_searching
from tt3d.pipeline.stages import analyse_span
from tt3d.video.decoding import Video


def analyse_video(video: Video, options: Options, empty: Match) -> Match:
    """The match with its rallies and its further warnings. Raises `NoTableError`."""
    sport = get_sport(options.sport)
    rallies: list[Rally] = []
    warnings, tables_s = list(empty.warnings), []
    gaps: list[Gap] = []
    readings: list[BoardReading] = []
    for span in plan_spans(video.duration_s, options, video_start_s=video.start_s):
        for found in analyse_span(video.path, span, options):
            match found:
                case Shot() if found.cameras is not None:
                    tables_s.append((found.start_s, found.end_s))
                case FoundRally():
                    rallies = add_rally(rallies, found.rally, sport)
                case Gap():
                    gaps.append(found)
                case BoardReading():
                    readings.append(found)
                case Notice():
                    warnings.append(found.message)
    if not tables_s:
        raise no_table_error(sport, gaps)
    points = assemble_match(replace(empty, rallies=tuple(rallies)), readings).points_without_3d
    for stretch_s in worth_searching([(point.start_s, point.end_s) for point in points], tables_s):
        for found in analyse_span(video.path, Span(*stretch_s, is_thorough=True), options):
            if isinstance(found, FoundRally) and _is_clear_of(found.rally, rallies):
                rallies = add_rally(rallies, found.rally, sport)
    warnings += explain(gaps, [(rally.start_s, rally.end_s) for rally in rallies], sport)
    whole = assemble_match(replace(empty, rallies=tuple(rallies)), readings)
    warnings += [*whole.warnings, *pace_notices([rally.time_scale for rally in whole.rallies])]
    return replace(whole, warnings=tuple(dict.fromkeys(warnings)))


def _is_clear_of(rally: Rally, others: list[Rally]) -> bool:
    return all(other.end_s <= rally.start_s or rally.end_s <= other.start_s for other in others)
