"""pip is pointed at a folder of our own making, so nothing here reaches a network."""

import hashlib
import zipfile

import pytest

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
        archive.writestr("networks-1.0.dist-info/WHEEL", "Wheel-Version: 1.0\n")
        for name, content in CONTENT.items():
            archive.writestr(f"networks/models/{name}", content)
    monkeypatch.setattr(wheels, "user_cache_path", lambda *_, **__: tmp_path / "cache")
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
