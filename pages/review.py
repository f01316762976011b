"""Put the score right: who is who, the doubtful points, and the whole video."""

from tt3d.web.views.review import show_review
from tt3d.web.views.shell import framed, open_match

with framed("review"):
    show_review(open_match())
