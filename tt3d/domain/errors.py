"""Failures that a user can act on. Each message names the cause, and any remedy."""

from typing import Literal, TypeAlias

Remedy: TypeAlias = Literal["mark", "speed", "again", "players", "result"]
"""What mends a warning: marking the table, setting the video's speed, analysing again, naming the
players, or giving the result and the format."""


class TT3DError(Exception):
    """The root of every error that TT3D raises on purpose."""


class SourceError(TT3DError):
    """The file is missing, or the URL gave no video."""


class VideoError(TT3DError):
    """The file is not a video that can be decoded."""


class NoTableError(TT3DError):
    """No table or court was found, so there is no camera."""


class InputError(TT3DError):
    """An option, a track file or a camera file cannot be understood."""


class LimitError(TT3DError):
    """A configured limit on size, length, resolution or queue was passed."""


class ModelError(TT3DError):
    """A network's weights cannot be fetched or loaded."""


class LibraryError(TT3DError):
    """The library cannot be opened or written."""
