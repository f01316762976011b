import json
import shutil
import socket

import cv2
import numpy as np
import pandas as pd
import pytest

from benchmarks.fakes.analysis import SCRIPTED, Script, begun, write_video
from tt3d.cli import main
from tt3d.commands.batch import distinct_stems
from tt3d.domain.errors import ModelError
from tt3d.files.camera_file import read_camera, write_camera
from tt3d.jobs.runner import Settings
from tt3d.library.library import Library
from tt3d.simulation.match import simulate_match
from tt3d.simulation.video import render_frames

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TT3D_STORE", str(tmp_path / "library"))


@pytest.fixture
def scripted(monkeypatch):
    monkeypatch.setattr(
        "tt3d.commands.analyse.Settings", lambda **given: Settings(**given, analyse=SCRIPTED)
    )


@pytest.fixture(scope="module")
def point():
    return simulate_match(1, seed=0, plan=[(3, "in")], view="side")


def tt3d(line):
    return main(line.split())


def rallies_in(path):
    return json.loads(path.read_text())["rallies"]


@pytest.mark.parametrize(
    ("stems", "expected"),
    [([], []), (["a", "b"], ["a", "b"]), (["a", "A", "a-2", "a"], ["a", "A-3", "a-2", "a-4"])],
)
def test_distinct_stems(stems, expected):
    assert distinct_stems(stems) == expected


def test_analyse_goes_past_failures_and_keeps_two_of_one_stem_apart(tmp_path, scripted, capsys):
    (tmp_path / "b").mkdir()
    write_video(tmp_path / "game.mp4", 1)
    write_video(tmp_path / "b" / "game.mp4", 2)
    Script(has_table=False).write(write_video(tmp_path / "crowd.mp4", 1, seed=1))
    (tmp_path / "notes.mp4").write_text("words")

    assert tt3d("analyse gone.mp4 notes.mp4 game.mp4 crowd.mp4 b/game.mp4 --out o --workers 1") == 1
    counts = {path.name: len(rallies_in(path)) for path in (tmp_path / "o").iterdir()}
    assert counts == {"game.json": 1, "game-2.json": 2}
    errors = dict(line.split(": ", 1) for line in capsys.readouterr().err.splitlines())
    assert "no file" in errors["gone.mp4"] and "not a video" in errors["notes.mp4"]
    assert "No table" in errors["crowd.mp4"]
    assert [job.title for job in Library().jobs.unfinished()] == ["crowd"]


def test_the_library_answers_again_and_exports(tmp_path, scripted, capsys):
    video = write_video(tmp_path / "game.mp4", 3)
    shutil.copy(video, "copy.mp4")
    assert tt3d("analyse game.mp4 copy.mp4 --out o --workers 1") == 0
    assert tt3d("analyse copy.mp4 --out part --start 8 --end 0:16") == 0
    assert "from the library" in capsys.readouterr().out
    assert len(begun(video)) + len(begun(tmp_path / "copy.mp4")) == 3
    assert rallies_in(tmp_path / "part/copy.json") == rallies_in(tmp_path / "o/game.json")[1:2]

    assert tt3d("list") == 0
    match_id, *rest = capsys.readouterr().out.split()
    assert rest[:2] == ["done", "3"]
    assert tt3d("export game.mp4 --out e") == 0
    assert tt3d(f"export {match_id} --out e --format mp4 --rally 2") == 0
    assert sorted(path.name.partition("-")[2] for path in (tmp_path / "e").iterdir()) == [
        *("002-clip.mp4", "match.json", "rallies.csv", "rallies.parquet"),
        *("strokes.csv", "strokes.parquet"),
    ]
    assert tt3d("export --out e --rally 9") == tt3d("export nobody --out e") == 1

    assert tt3d("analyse game.mp4 --again") == 0
    assert len(begun(video)) + len(begun(tmp_path / "copy.mp4")) == 6


@pytest.mark.parametrize("method", ["rally", "paper"])
def test_lift_gives_a_row_for_each_row(tmp_path, point, method):
    rally = point.rallies[0]
    u, v = rally.cameras.project(rally.ball_m).T
    pd.DataFrame({"Timestamp": rally.frames_s, "u": u, "v": v}).to_csv("track.csv", index=False)
    (tmp_path / "bad.csv").write_text("no,track\n1,2\n")
    write_camera(rally.cameras[0], tmp_path / "camera.yaml")

    assert tt3d(f"lift bad.csv track.csv --camera camera.yaml --out o --method {method}") == 1
    lifted = pd.read_csv("o/track.csv")
    assert list(lifted) == ["Timestamp", "X", "Y", "Z", "wx", "wy", "wz", "kind", "contact"]
    np.testing.assert_allclose(lifted.Timestamp, rally.frames_s)
    assert np.nanmedian(np.linalg.norm(lifted[["X", "Y", "Z"]] - rally.ball_m, axis=1)) < 0.3
    assert not (tmp_path / "o/bad.csv").exists()


def test_lift_names_a_bad_file_once(tmp_path, point, capsys):
    write_camera(point.rallies[0].cameras[0], tmp_path / "camera.yaml")
    (tmp_path / "bad.csv").write_text("no,track\n1,2\n")
    assert tt3d("lift bad.csv gone.csv --camera camera.yaml --out o") == 1
    errors = capsys.readouterr().err
    assert errors.count("bad.csv") == errors.count("gone.csv") == 1


def test_lift_does_not_write_over_its_input(tmp_path, point, capsys):
    write_camera(point.rallies[0].cameras[0], tmp_path / "camera.yaml")
    (tmp_path / "track.csv").write_text("Timestamp,u,v\n0,1,2\n")
    assert tt3d("lift track.csv --camera camera.yaml --out .") == 1
    assert "replace an input" in capsys.readouterr().err


def test_calibrate_writes_a_camera_for_a_still_with_a_table(tmp_path, point, capsys):
    [frame] = render_frames(point, np.array([1.0]))
    cv2.imwrite("table.png", frame.bgr)
    cv2.imwrite("wall.png", np.full_like(frame.bgr, 90))
    assert tt3d("calibrate wall.png table.png --out o") == 1
    assert "wall.png: No table" in capsys.readouterr().err
    centre_px = read_camera(tmp_path / "o/table.yaml").project(np.zeros(3))
    np.testing.assert_allclose(centre_px, point.rallies[0].cameras[0].project(np.zeros(3)), atol=5)


def test_setup_only_warns(monkeypatch, capsys):
    def refuse(progress):
        raise ModelError("There is no connection.")

    monkeypatch.setattr("tt3d.commands.setup.fetch_weights", refuse)
    monkeypatch.setattr("tt3d.commands.setup.fetch_recogniser", refuse)
    assert tt3d("setup") == 0
    assert capsys.readouterr().err.count("no connection") == 2


def test_serve_names_a_port_that_is_taken(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert tt3d(f"serve --no-demo --port {taken.getsockname()[1]}") == 1
    assert "Choose another --port" in capsys.readouterr().err


def test_a_result_is_checked_first_and_kept_with_its_match(tmp_path, scripted, capsys):
    write_video(tmp_path / "game.mp4", 4)
    with pytest.raises(SystemExit):
        main(["analyse", "game.mp4", "--result", "14-3 11-2"])
    assert tt3d("analyse game.mp4 other.mp4 --result 11-3") == 1
    errors = capsys.readouterr().err
    assert "No game ends 14-3" in errors and "needs one source" in errors
    assert not Library().matches.search()

    assert main(["analyse", "game.mp4", "--workers", "1", "--result", "7, -9, 4"]) == 0
    assert "7, -9, 4" in capsys.readouterr().err
    assert tt3d("analyse game.mp4 --start 16 --result 11-2") == 0
    assert [record.details.result for record in Library().matches.search()][-1] == "11-2"
