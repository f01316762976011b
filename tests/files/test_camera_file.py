import numpy as np
import pytest
import yaml

from tt3d.domain.camera import Camera
from tt3d.domain.errors import InputError
from tt3d.files.camera_file import read_camera, write_camera

TEXT = "rvec: [1.5, 0.0, -0.00001]\ntvec: [0.0, 0.5, 9.0]\nf: 1500.5\nw: 1280\nh: 720\n"


def numbers(camera):
    return [*camera.rvec, *camera.tvec, camera.f, camera.w, camera.h, camera.k1]


@pytest.mark.parametrize("k1", [0.0, -0.125])
def test_a_camera_comes_back_exactly(tmp_path, k1):
    camera = Camera(
        np.array([1 / 3, 1e-9, 2]), np.array([0, 0.5, 9]), np.float64(1e3 / 7), 640, 360, k1
    )
    write_camera(camera, path := tmp_path / "camera.yaml")

    assert numbers(read_camera(path)) == numbers(camera)
    assert ("k1" in yaml.safe_load(path.read_text())) == bool(k1)


@pytest.mark.parametrize("offset_px", [(0.0, 0.0), (-120.5, 30.0)])
def test_the_principal_point_is_written_only_if_it_is_off_centre(tmp_path, offset_px):
    write_camera(Camera(np.ones(3), np.ones(3), 900, 640, 360, 0, offset_px), tmp_path / "c.yaml")

    assert read_camera(tmp_path / "c.yaml").principal_offset_px == offset_px
    written = yaml.safe_load((tmp_path / "c.yaml").read_text())
    assert (written.get("cx"), written.get("cy")) == (
        (199.5, 210) if any(offset_px) else (None,) * 2
    )


@pytest.mark.parametrize(
    "content",
    [
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.upper().replace(": ", ":\t").encode("utf-8-sig"),
        TEXT.replace("-0.00001", "-1e-5")
        .replace("720", "0720")
        .replace("1280", "'1280.0'")
        .encode(),
        TEXT.replace("[0.0, 0.5, 9.0]", "[[0.0], [0.5], [9.0]]\nnote: caf\xe9").encode("cp1252"),
    ],
    ids=["utf-16", "typed", "numbers", "column"],
)
def test_every_spelling_gives_the_same_camera(tmp_path, content):
    (path := tmp_path / "camera.yaml").write_bytes(content)

    assert numbers(read_camera(path)) == [1.5, 0, -1e-5, 0, 0.5, 9, 1500.5, 1280, 720, 0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("f: 1500.5\n", "", "has no f"),
        ("1500.5", "1500,5", "f on line 3 is '1500,5'"),
        ("1500.5", ".nan", "f on line 3"),
        ("0.5, 9.0", "0,5, 9,0", "tvec on line 2 must be three numbers"),
        ("1280", "1.280", "w is 1.28"),
        ("h: 720", "h: 720\nh: 1080", "line 6 gives h a second time"),
        pytest.param("1500.5", "[" * 30_000, "nested too deeply", id="brackets"),
        pytest.param(" 1500.5", "\n" + "- " * 20_000, "nested too deeply", id="dashes"),
        ("9.0]", "9.0", "not valid YAML at line 3"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_cause(tmp_path, old, new, cause):
    (path := tmp_path / "camera.yaml").write_text(TEXT.replace(old, new))

    with pytest.raises(InputError, match=cause):
        read_camera(path)
