"""What differs between the machines that TT3D is installed on."""

import os
import subprocess
import sys

import pytest
import wakepy

from benchmarks.fakes.server import serving
from tt3d.cli import main
from tt3d.installation import how_to_update, installer, staying_awake
from tt3d.library.library import Library
from tt3d.simulation.match import simulate_match
from tt3d.web.server import desktop


@pytest.mark.parametrize(
    ("prefix", "files", "advice"),
    [
        ("clone/.venv", {"pyvenv.cfg": "home = /"}, ".venv"),
        ("clone/.venv", {"pyvenv.cfg": "uv = 1", "../uv.lock": ""}, "uv sync --upgrade-package"),
        ("tools/tt3d", {"pyvenv.cfg": "uv = 1", "uv-receipt.toml": ""}, "uv tool upgrade tt3d"),
        ("archive-v0/ab", {"pyvenv.cfg": "uv = 1"}, "uvx --upgrade-package"),
        ("env", {"pyvenv.cfg": "uv = 1"}, "uv pip install -U"),
        ("venvs/tt3d", {"pipx_metadata.json": ""}, "pipx runpip tt3d"),
        ("usr", {}, "python -m pip install -U"),
    ],
)
def test_the_advice_on_updating_fits_the_install(tmp_path, prefix, files, advice):
    (tmp_path / prefix).mkdir(parents=True)
    for name, text in files.items():
        (tmp_path / prefix / name).write_text(text)
    told = how_to_update("yt-dlp", installer(tmp_path / prefix, tmp_path / "clone"))
    assert advice in told and str(tmp_path) not in told


@pytest.mark.slow
def test_a_chinese_title_survives_a_western_code_page(tmp_path):
    library = Library(tmp_path)
    library.matches.rename(library.matches.add(simulate_match(1, seed=0)), "决赛 é")
    library.store.database.close()
    command = [sys.executable, "-m", "tt3d", "list", "--store", str(tmp_path)]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True
    )
    assert (done.returncode, done.stdout.split(b"\t")[-1].strip()) == (0, b"\\u51b3\\u8d5b \xe9")


@pytest.mark.slow
def test_the_doctor_reports_versions_and_faults_but_no_secret(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("TT3D_PASSWORD", "hidden word")
    monkeypatch.setattr("tt3d.commands.doctor._NATIVE", ("av", "no_such_module"))
    assert main(["doctor", "--store", str(tmp_path / "none")]) == 1
    report = capsys.readouterr().out
    assert "yt-dlp 20" in report and "TT3D_PASSWORD" in report and "hidden word" not in report
    assert "FAILED: no_such_module does not load" in report
    assert not (tmp_path / "none").exists()


@pytest.mark.slow
def test_a_second_start_opens_the_running_app(tmp_path, capsys, monkeypatch):
    opened = []
    monkeypatch.setattr("tt3d.commands.serve.has_desktop", lambda: True)
    monkeypatch.setattr(desktop.webbrowser, "open", opened.append)
    with serving(tmp_path / "library") as server:
        start = ["serve", "--no-demo", "--port", server.host.partition(":")[2], "--store"]
        assert main([*start, str(tmp_path / "library")]) == 0
        assert opened == [f"http://{server.host}"]
        assert main([*start, str(tmp_path / "another")]) == 1
    assert "Choose another --port" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("platform", "variables", "is_terminal", "expected"),
    [
        ("win32", (), True, True),
        ("darwin", (), True, True),
        ("darwin", ("SSH_CONNECTION",), True, False),
        ("linux", ("DISPLAY",), True, True),
        ("linux", ("DISPLAY",), False, False),
        ("linux", (), True, False),
    ],
)
def test_a_browser_opens_only_on_a_desktop(monkeypatch, platform, variables, is_terminal, expected):
    with monkeypatch.context() as patch:
        patch.setattr(os, "environ", dict.fromkeys(variables, "1"))
        patch.setattr(sys, "platform", platform)
        patch.setattr(sys.stdout, "isatty", lambda: is_terminal)
        has_desktop = desktop.has_desktop()
    assert has_desktop is expected


def test_the_machine_stays_awake_inside_the_block_only():
    with pytest.raises(ArithmeticError), staying_awake():
        mode = wakepy.current_mode()
        assert (mode.name, mode.active) == ("keep.running", True)
        raise ArithmeticError
    assert not mode.active


@pytest.mark.parametrize("step", ["__enter__", "__exit__"])
def test_work_goes_on_where_the_machine_cannot_be_kept_awake(monkeypatch, step):
    def refuse(*_):
        raise OSError("no desktop")

    methods = {"__enter__": lambda _: None, "__exit__": lambda *_: None, step: refuse}
    monkeypatch.setattr(wakepy.keep, "running", lambda **_: type("Mode", (), methods)())
    done = []
    with staying_awake():
        done.append("work")
    assert done == ["work"]
