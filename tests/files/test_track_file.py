import numpy as np
import pytest

from tt3d.domain.errors import InputError
from tt3d.domain.rally import Stroke
from tt3d.files.track_file import read_track, write_path

NAN = np.nan
TEXT = "Timestamp,X,u,v,l,theta\n0.0,9,1010.5,400,5.5,-0.25\n0.04,9,,,,\n0.08,9,1070,414.25,5,0.5\n"
ROWS = [[0, 1010.5, 400, 5.5, -0.25], [0.04, NAN, NAN, NAN, NAN], [0.08, 1070, 414.25, 5, 0.5]]
HEADER, *LINES = TEXT.splitlines()


@pytest.fixture
def read(tmp_path):
    def rows(content, fps=None):
        path = tmp_path / "track.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        track = read_track(path, fps)
        return np.column_stack([track.t_s, track.uv_px, track.blur_px, track.blur_rad])

    return rows


SPELLINGS = {
    "plain": TEXT,
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "Excel's Unicode text": TEXT.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": TEXT.replace(",", ";").replace(".", ",").replace("1010", "1.010"),
    "thousands": TEXT.replace("1070", '"1,070"'),
    "title": ("Finale \xe9t\xe9\n\n" + TEXT + ",,,,,\n# end\n").encode("cp1252"),
    "typed": TEXT.upper().replace(",", ", ").replace("-", "\u2212").replace(", , ", ", NaN, "),
    "milliseconds": TEXT.replace("Timestamp", "Timestamp (ms)")
    .replace("0.04", "40")
    .replace("0.08", "80"),
    "reversed": "\n".join([HEADER, *LINES[::-1]]),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_same_track(read, name):
    np.testing.assert_allclose(read(SPELLINGS[name]), ROWS)


def test_blur_is_optional(read):
    np.testing.assert_array_equal(read("v,u,Timestamp\n2,1,0\n"), [[0, 1, 2, NAN, NAN]])


@pytest.mark.parametrize("heading_deg", [3.0, 40.0])
@pytest.mark.parametrize("unit", [np.degrees, float])
def test_blurballs_columns_are_read_at_a_frame_rate(read, heading_deg, unit):
    rad = np.radians(heading_deg)
    uv_px = 100 + 30 * np.arange(4)[:, None] * [np.cos(rad), np.sin(rad)]
    lines = [f"{10 + n},{u},{v},1,4,{unit(rad)}" for n, (u, v) in enumerate(uv_px)]
    text = "\n".join(["Frame,X,Y,Visibility,L,Theta", *lines, "14,7,7,0,0,0"])
    rows = read(text, fps=50)

    np.testing.assert_allclose(rows[:, 0], [0.2, 0.22, 0.24, 0.26, 0.28])
    np.testing.assert_allclose(rows[:4, 1:], np.column_stack([uv_px, [4] * 4, [rad] * 4]))
    assert np.isnan(rows[4, 1:]).all()
    with pytest.raises(InputError, match="frame rate"):
        read(text)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "not a track file"),
        (bytes(range(256)), "not a"),
        ("Timestamp,X,Y,Z\n0,1,2,3\n", "not a track file"),
        (HEADER, "no rows"),
        (TEXT.replace("400", "about 400"), "v on line 2 is 'about 400'"),
        (TEXT.replace("0.08", "#DIV/0!"), "line 4 is '#DIV/0!'"),
        (TEXT.replace("0.08", ""), "line 4 has no time"),
        (TEXT.replace("0.08", "0.0"), "lines 2 and 4 have the same time"),
        (TEXT.replace("1010.5", "1010,5"), "line 2 has 7 cells"),
        (TEXT.replace("X", "u"), "two columns named u"),
        (TEXT.replace("0.04", "40").replace("0.08", "80"), "in seconds"),
        (TEXT.replace(",u,", ",u (mm),"), "u is in 'mm'"),
        ("Timestamp;u;v\n0;1,234;400\n", "decimals or thousands"),
    ],
    ids=lambda value: value if len(value) < 32 else "file",
)
def test_a_doubtful_file_is_refused_with_the_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_path_has_a_row_for_each_time_and_empty_cells_where_unknown(tmp_path):
    ball_m = np.array([[0.5, -1, 0.25], [NAN] * 3])
    strokes = [Stroke(0.0, -1, (), "in", kind="loop", contact="top"), None]
    write_path(np.array([0, 1 / 30]), ball_m, np.full((2, 3), NAN), tmp_path / "a.csv", strokes)

    assert (tmp_path / "a.csv").read_text().splitlines() == [
        "Timestamp,X,Y,Z,wx,wy,wz,kind,contact",
        "0.0,0.500000,-1.000000,0.250000,,,,loop,top",
        f"{1 / 30},,,,,,,,",
    ]


@pytest.mark.parametrize(
    ("rows", "step_s", "cause"),
    [(500_001, 0.001, "500,000 rows"), (4100, 0.9, "60 minutes")],
)
def test_a_track_past_the_limits_is_refused(tmp_path, rows, step_s, cause):
    lines = (f"{row * step_s:.3f},1,2" for row in range(rows))
    (tmp_path / "a.csv").write_text("\n".join(["Timestamp,u,v", *lines, ""]))
    with pytest.raises(InputError, match=cause):
        read_track(tmp_path / "a.csv")
