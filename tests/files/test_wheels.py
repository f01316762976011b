"""pip and uv are pointed at a folder of our own, and the publisher is a server on loopback."""

import hashlib
import threading
import zipfile
from dataclasses import replace

import pytest
from uv import find_uv_bin

from tests.sources.site import serve
from tt3d.domain.errors import ModelError
from tt3d.files import wheels
from tt3d.files.wheels import PinnedWheel, fetch_files

pytestmark = pytest.mark.slow

CONTENT = {"one.onnx": b"one", "two.onnx": b"two"}


@pytest.fixture
def pinned(tmp_path, monkeypatch):
    """A small wheel's pins, and its path where pip will find it."""
    path = tmp_path / "index" / "networks-1.0-py3-none-any.whl"
    path.parent.mkdir()
    with zipfile.ZipFile(path, "w") as archive:
        metadata = "Metadata-Version: 2.1\nName: networks\nVersion: 1.0\n"
        archive.writestr("networks-1.0.dist-info/METADATA", metadata)
        archive.writestr(
            "networks-1.0.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n"
        )
        archive.writestr("networks-1.0.dist-info/RECORD", "")
        for name, content in CONTENT.items():
            archive.writestr(f"networks/models/{name}", content)
    monkeypatch.setattr(wheels, "user_cache_path", lambda *_, **__: tmp_path / "cache")
    monkeypatch.setattr(wheels, "installer", lambda: "pip")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(path.parent))
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in CONTENT.items()}
    sha256 = hashlib.sha256(path.read_bytes()).hexdigest()
    return PinnedWheel("The networks", "nets", path.name, path.stat().st_size, sha256, hashes), path


def test_the_files_are_fetched_once_with_progress(pinned):
    (wheel, path), shares = pinned, []
    folder = fetch_files(wheel, shares.append)
    assert {name: (folder / name).read_bytes() for name in CONTENT} == CONTENT
    assert (shares[0], shares[-1]) == (0, 1)
    path.unlink()
    assert fetch_files(wheel, pytest.fail) == folder


def test_another_wheel_is_refused(pinned, tmp_path):
    wheel, path = pinned
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("networks/extra.txt", "changed")
    with pytest.raises(ModelError, match="expected SHA-256"):
        fetch_files(wheel)
    assert not list(tmp_path.rglob("*.onnx"))


def test_offline_the_message_names_a_way_out_that_also_mends_a_damaged_file(pinned, tmp_path):
    wheel, path = pinned
    kept, folder = path.rename(tmp_path / path.name), tmp_path / "cache" / "nets"
    with pytest.raises(ModelError, match=r"could not download.*tt3d setup") as failure:
        fetch_files(wheel)
    assert f"put {path.name} in {folder}" in str(failure.value)
    kept.rename(folder / path.name)
    (folder / "one.onnx").write_bytes(b"cut sh")
    assert (fetch_files(wheel) / "one.onnx").read_bytes() == CONTENT["one.onnx"]


def fetched(wheel):
    folder = fetch_files(wheel)
    return {path.name: path.read_bytes() for path in folder.glob("*.onnx")}


@pytest.fixture
def published(pinned, tmp_path, monkeypatch):
    """The same pins with the publisher's addresses, and its server."""
    monkeypatch.delenv("TT3D_WHEELS_ONLY")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name, content in CONTENT.items():
        (tmp_path / name).write_bytes(content)
    with serve(tmp_path) as site:
        yield replace(pinned[0], addresses={name: f"{site.url}/{name}" for name in CONTENT}), site


def test_the_publisher_comes_first_and_needs_no_wheel(published, pinned):
    pinned[1].unlink()
    assert fetched(published[0]) == CONTENT


@pytest.mark.parametrize("fault", ["gone", "changed", "cut off", "silent"])
def test_the_wheel_serves_when_the_publisher_fails(published, monkeypatch, fault):
    (wheel, site), is_over = published, threading.Event()
    if fault == "gone":
        site.statuses["two.onnx"] = 404
    elif fault == "changed":
        (site.folder / "two.onnx").write_bytes(b"new")
    elif fault == "cut off":
        site.hang_up_after = 1
    else:
        monkeypatch.setattr(wheels, "_PATIENCE_S", 0.05)
        monkeypatch.setattr(wheels, "urlopen", lambda *_, **__: is_over.wait())
    try:
        assert fetched(wheel) == CONTENT
    finally:
        is_over.set()


def test_an_install_by_uv_uses_uvs_own_index(pinned, tmp_path, monkeypatch):
    wheel, path = pinned
    (settings := tmp_path / "uv.toml").write_text(
        f"no-index = true\nfind-links = ['{path.parent}']"
    )
    monkeypatch.setattr(wheels, "installer", lambda: "uv run")
    monkeypatch.setenv("UV", find_uv_bin())
    monkeypatch.setenv("UV_CONFIG_FILE", str(settings))
    monkeypatch.setenv("UV_OFFLINE", "1")
    monkeypatch.delenv("PIP_FIND_LINKS")
    assert fetched(wheel) == CONTENT
