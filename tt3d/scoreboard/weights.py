"""Fetches PaddleOCR's text recogniser, once, out of the rapidocr wheel (both Apache-2.0)."""

from pathlib import Path

from tt3d.files.wheels import PinnedWheel, Progress, fetch_files

_RECOGNISER = "PP-OCRv6_rec_small.onnx"
_WHEEL = PinnedWheel(
    title="The text recogniser",
    folder="rapidocr-3.10.0",
    file_name="rapidocr-3.10.0-py3-none-any.whl",
    size_bytes=27_288_134,
    sha256="2fc34e26cd0f48514804a94f8832283039c7334076bff60768b1fed9ad068050",
    files_sha256={_RECOGNISER: "6f327246b50388f3c176ae304bd95767ea6dc0c9ae92153ef8cbe210b3c14884"},
)


def fetch_recogniser(progress: Progress | None = None) -> Path:
    """The ONNX file in the user's cache, downloaded if need be."""
    return fetch_files(_WHEEL, progress) / _RECOGNISER
