"""Tells from a file's own structure that its end is missing, however few frames that costs."""

from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

_TS_PACKET_BYTES = (188, 192, 204)
_MATROSKA_SEGMENT = b"\x18\x53\x80\x67"
_FLV_TAG_KINDS, _FLV_HEADER_BYTES = (8, 9, 18), 11


def is_truncated(path: Path, format_name: str) -> bool:
    """Say whether the file holds fewer bytes than it announces. `format_name` is FFmpeg's."""
    check = _CHECKS.get(format_name.partition(",")[0])
    if check is None:
        return False
    with path.open("rb") as file:
        return check(file, path.stat().st_size)


def _read_at(file: BinaryIO, at: int, count: int) -> bytes:
    file.seek(at)
    return file.read(count)


def _mp4(file: BinaryIO, size: int) -> bool:
    """A row of boxes, each with its length. Phones append other data, which is not a box."""
    at = 0
    while len(head := _read_at(file, at, 16)) >= 8:
        length = int.from_bytes(head[:4])
        length = int.from_bytes(head[8:]) if length == 1 else length
        if length < 8:
            return False
        if (at := at + length) > size:
            return head[4:8] in (b"mdat", b"moof", b"moov")
    return False


def _matroska(file: BinaryIO, size: int) -> bool:
    """One segment, whose length is all ones in a live recording."""
    head = _read_at(file, 0, 256)
    at = head.find(_MATROSKA_SEGMENT) + len(_MATROSKA_SEGMENT)
    if not len(_MATROSKA_SEGMENT) <= at < len(head) or not head[at]:
        return False
    count = 9 - head[at].bit_length()
    unknown = (1 << 7 * count) - 1
    length = int.from_bytes(head[at : at + count]) & unknown
    return length != unknown and at + count + length > size


def _avi(file: BinaryIO, size: int) -> bool:
    """A row of RIFF chunks. One that was written to a pipe has no true length."""
    at = 0
    while (head := _read_at(file, at, 8))[:4] == b"RIFF" and head[4:] != b"\xff" * 4:
        if (at := at + 8 + int.from_bytes(head[4:], "little")) > size:
            return True
    return False


def _flv(file: BinaryIO, size: int) -> bool:
    """Each tag is followed by its length, so the last four bytes lead back to a tag."""
    length = int.from_bytes(_read_at(file, size - 4, 4))
    if not _FLV_HEADER_BYTES <= length <= size - 4:
        return True
    head = _read_at(file, size - 4 - length, 4)
    return head[0] not in _FLV_TAG_KINDS or int.from_bytes(head[1:]) != length - _FLV_HEADER_BYTES


def _mpeg_ts(_: BinaryIO, size: int) -> bool:
    """It states no length, so half a packet is the only sign."""
    return all(size % count for count in _TS_PACKET_BYTES)


_CHECKS: dict[str, Callable[[BinaryIO, int], bool]] = {
    "mov": _mp4,
    "matroska": _matroska,
    "avi": _avi,
    "flv": _flv,
    "mpegts": _mpeg_ts,
}
