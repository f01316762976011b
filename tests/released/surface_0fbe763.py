"""The public surface of commit 0fbe763, as plain data. Nothing here is ever changed or removed."""

from tests.released import surface_b4790c2 as before


def _with(earlier, **added):
    return {name: f"{earlier.get(name, '')} {added.get(name, '')}" for name in earlier | added}


NAMES = before.NAMES
ANALYSE_DEFAULTS = before.ANALYSE_DEFAULTS | {"time_scale": None}
FIELDS = _with(
    before.FIELDS,
    Match="names is_practice points_without_3d parts",
    Rally="score serving_end winning_end time_scale",
    Stroke="kind serve_length",
)
SCORE_FIELDS = "games points"
PART_FIELDS = "start_s end_s names"

COMMAND_LINES = (
    *before.COMMAND_LINES,
    "serve --no-browser",
    "analyse a.mp4 b.mp4 --join --time-scale 4",
    """export a --out d --format reel chapters edl otio --starred --filter winner=A --filter game=1
        --highlights 1:30 --ball-path --score --scene --vertical --height 360""",
    *(f"export --out d --format reel --height {height}" for height in (480, 720, 1080)),
    "doctor",
    "doctor --store d",
)

MATCH_FILES = before.MATCH_FILES
RALLY_FILES = before.RALLY_FILES
FILM_FILES = "reel.mp4 reel-chapters.txt reel.edl reel.otio"
PAGE_FILES = "still.jpg preview.jpg answers.json"

COLUMNS = _with(
    before.COLUMNS,
    rallies="serve_length serve_spin_name receive_kind third_ball_kind game stake",
    strokes="kind serve_length serve_spin_name turn incoming_kind opponent_hand seen_order",
)
LIFT_COLUMNS = before.LIFT_COLUMNS + " kind"
CAMERA_KEYS = before.CAMERA_KEYS

RESULT_FIELDS = _with(
    before.RESULT_FIELDS,
    match="names is_practice points_without_3d parts",
    rally="time_scale serving_end winning_end",
    cameras="principal_offset_px",
    stroke="kind serve_length",
)

_KINDS = ("push", "chop", "flick", "loop", "drive", "block", "smash", "lob")
FILTERS = before.FILTERS | {
    "serve_length": ("short", "half long", "long", "unclear"),
    "serve_spin": (
        "backspin",
        "side-backspin",
        "sidespin",
        "side-topspin",
        "topspin",
        "no spin",
        "unclear",
    ),
    "receive": (*_KINDS, "unclear", "none"),
    "third": (*_KINDS, "unclear", "none"),
    "game": tuple("1234567"),
    "stake": ("game point", "match point"),
    "starred": ("1",),
    "stroke": ("serve", "receive", "third", "later", "rally"),
    "kind": _KINDS,
    "hand": ("forehand", "backhand"),
    "against": ("serve", *_KINDS),
    "to": ("left", "middle", "right", "forehand", "backhand"),
}
CAMERAS = (*before.CAMERAS, "eyes-a", "eyes-b")
