"""One player over their matches: the scouting report, or the rallies behind one of its counts."""

from tt3d.web.views import player
from tt3d.web.views.shell import framed

with framed("player"):
    record, scouting, links = player.open_player()
    where = player.read_where(record)

    player.show_heading(scouting, links, is_report=not where)
    if where:
        player.show_rallies(record, scouting, where)
    else:
        player.show_report(record, scouting)
