"""What a script or a program written against a release relies on.

Each release's surface holds those before it, so the newest stands for all.
"""

import dataclasses
import inspect
import json

import pandas as pd
import pytest
import yaml

import tt3d
from benchmarks.fakes.server import serving
from tests.released import surface_0fbe763 as released
from tt3d.cli import build_parser, main
from tt3d.domain.rally import Part, Score
from tt3d.files.camera_file import write_camera
from tt3d.simulation.match import simulate_match

pytestmark = pytest.mark.slow


def test_the_python_names_and_arguments():
    assert set(released.NAMES.split()) <= set(tt3d.__all__)
    source, *others = inspect.signature(tt3d.analyse).parameters.values()
    assert (source.name, source.kind) == ("source", source.POSITIONAL_OR_KEYWORD)
    defaults = {parameter.name: parameter.default for parameter in others}
    assert released.ANALYSE_DEFAULTS.items() <= defaults.items()
    assert inspect.Parameter.empty not in defaults.values()


@pytest.mark.parametrize("name", released.FIELDS)
def test_the_values_are_frozen_and_have_their_fields(name):
    kind = getattr(tt3d, name)
    assert kind.__dataclass_params__.frozen
    offered = {field.name for field in dataclasses.fields(kind)} | set(dir(kind))
    assert set(released.FIELDS[name].split()) <= offered


def test_a_score_and_a_part_have_their_fields():
    for kind, names in ((Score, released.SCORE_FIELDS), (Part, released.PART_FIELDS)):
        assert set(names.split()) <= {field.name for field in dataclasses.fields(kind)}


@pytest.mark.parametrize("line", released.COMMAND_LINES)
def test_every_command_and_flag_is_understood(line):
    words = [__file__ if word == "FILE" else word for word in line.split()]
    assert build_parser().parse_args(words).command == words[0]


def test_the_list_has_four_columns(stored, capsys):
    library, final, _ = stored
    assert main(["list", "--store", str(library.store.folders.root)]) == 0
    assert f"{final}\tdone\t4\tFinal" in capsys.readouterr().out.splitlines()


@pytest.fixture(scope="module")
def exported(stored, tmp_path_factory):
    out = tmp_path_factory.mktemp("exported")
    command = ["export", "Final", "--store", str(stored[0].store.folders.root), "--out", str(out)]
    assert main(command) == main([*command, "--rally", "2"]) == 0
    return out


def test_the_default_exports_and_their_names(exported):
    assert {path.name for path in exported.iterdir()} == {
        *(f"Final-{name}" for name in released.MATCH_FILES.split()),
        *(f"Final-002-{name}" for name in released.RALLY_FILES.split()),
    }


def test_a_film_and_its_lists_keep_their_names(stored, tmp_path):
    store = str(stored[0].store.folders.root)
    command = ["export", "Final", "--store", store, "--out", str(tmp_path), "--rally", "1"]
    assert main([*command, "--height", "360", "--format", "reel", "chapters", "edl", "otio"]) == 0
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {f"Final-{name}" for name in released.FILM_FILES.split()}


@pytest.mark.parametrize("table", released.COLUMNS)
def test_new_columns_come_after_the_released_ones(exported, table):
    columns = released.COLUMNS[table].split()
    for read, ending in ((pd.read_csv, "csv"), (pd.read_parquet, "parquet")):
        assert list(read(exported / f"Final-{table}.{ending}").columns[: len(columns)]) == columns


def test_the_result_file_has_its_fields(exported):
    match = json.loads((exported / "Final-match.json").read_text(encoding="utf-8"))
    rally = match["rallies"][0]
    stroke = rally["strokes"][0]
    parts = {"match": match, "rally": rally, "cameras": rally["cameras"], "stroke": stroke}
    parts |= {"bounce": stroke["bounces"][0], "player": rally["players"][0]}
    for name, fields in released.RESULT_FIELDS.items():
        assert set(fields.split()) <= parts[name].keys(), name
    assert match["format"] == 1
    assert rally["score"] == {"games": [0, 0], "points": [0, 0]}
    assert {player["name"] for player in rally["players"]} == {"Ito", "Boll"}


def test_the_camera_file_and_the_lifted_track_keep_their_fields(tmp_path):
    [rally] = simulate_match(1, seed=1, plan=[(2, "out")]).rallies
    camera, track = tmp_path / "camera.yaml", tmp_path / "track.csv"
    write_camera(rally.cameras[0], camera)
    assert set(released.CAMERA_KEYS.split()) <= yaml.safe_load(camera.read_text()).keys()
    u, v = rally.cameras.project(rally.ball_m).T
    pd.DataFrame({"Timestamp": rally.frames_s, "u": u, "v": v}).to_csv(track, index=False)
    assert main(["lift", str(track), "--camera", str(camera), "--out", str(tmp_path / "out")]) == 0
    lifted, columns = pd.read_csv(tmp_path / "out" / "track.csv"), released.LIFT_COLUMNS.split()
    assert (list(lifted.columns[: len(columns)]), len(lifted)) == (columns, len(u))


def test_every_route_answers(stored):
    library, final, _ = stored
    match = f"/api/matches/{final}"
    rally = f"{match}/rallies/{library.rallies.rows(final)[0]['at_s']}"
    paths = [f"{match}/{name}" for name in [*released.MATCH_FILES.split(), "thumbnail.jpg"]]
    paths += [f"{rally}/{name}" for name in [*released.RALLY_FILES.split(), "play.mp4"]]
    paths += [f"{rally}/{name}" for name in released.PAGE_FILES.split()]
    with serving(library.store.folders.root, {"TT3D_PASSWORD": "word"}) as server:
        assert {path: server.ask(path).status for path in paths} == dict.fromkeys(paths, 200)
        assert server.ask(f"{rally}/play.mp4", headers={"Range": "bytes=0-9"}).status == 206
        assert b'name="password"' in server.ask("/api/login").body
        cookie = server.ask("/api/login", b"password=word").headers["set-cookie"]
        owner = {"Cookie": cookie.partition(";")[0]}
        upload = "/api/upload?name=a.mp4&sport=tennis&start_s=1&end_s=5&players=0&time_scale=2"
        video = (library.store.folders.root.parent / "clip.mp4").read_bytes()
        refused = server.ask(upload, video)
        assert (refused.status, list(json.loads(refused.body))) == (403, ["error"])
        match_id = json.loads(server.ask(upload, video, owner).body)["match"]
        options = library.matches.get(match_id).options
        assert (options.sport, options.start_s, options.end_s) == ("tennis", 1, 5)
        assert (options.players, options.time_scale) == (False, 2)
        assert server.ask("/api/logout", b"", owner).status < 400
    library.matches.delete(match_id)
