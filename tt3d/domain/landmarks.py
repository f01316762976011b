"""The points of a court that a user can mark."""

from tt3d.domain.sport import Court

CORNERS = ("near-left-corner", "near-right-corner", "far-right-corner", "far-left-corner")
FEWEST_MARKS = 4
"""A camera has seven unknowns, and each mark gives two numbers."""


def landmarks_m(court: Court) -> dict[str, tuple[float, float, float]]:
    """By name, as a player at the end -Y sees them. The corners are in the court's order."""
    x, y = court.width_m / 2, court.length_m / 2
    corners = [(-x, -y, 0.0), (x, -y, 0.0), (x, y, 0.0), (-x, y, 0.0)]
    points = dict(zip(CORNERS, corners, strict=True)) | {
        "near-centre": (0.0, -y, 0.0),
        "far-centre": (0.0, y, 0.0),
        "left-net-foot": (-x, 0.0, 0.0),
        "right-net-foot": (x, 0.0, 0.0),
        "centre-net-foot": (0.0, 0.0, 0.0),
    }
    if court.noun == "table":
        # A tennis net rises towards its posts, and those stand in different places.
        post_x, z = court.net_width_m / 2, court.net_height_m
        points |= {"left-post-top": (-post_x, 0.0, z), "right-post-top": (post_x, 0.0, z)}
    return points
