"""Check the table that was found, or mark it."""

from tt3d.domain.sport import get_sport
from tt3d.web.server.visitor import current_library
from tt3d.web.views import calibration
from tt3d.web.views.elements import show
from tt3d.web.views.shell import framed, open_match

with framed("calibration"):
    record = open_match()

    show("page_heading", title=f"Check the {get_sport(record.sport).court.noun}", record=record)
    t_s, shot = calibration.choose_moment(record, current_library().footage.shots(record.id))
    calibration.show_corners(record, t_s, shot)
    calibration.offer_to_forget(record)
    calibration.offer_other_tables(record, t_s, shot)
