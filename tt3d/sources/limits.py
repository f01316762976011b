"""How much one video, and the queue, may ask of the machine."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tt3d.domain.errors import InputError, LimitError

if TYPE_CHECKING:
    from tt3d.video.decoding import Video

_GB, _HOUR_S = 10**9, 3600
SHORTEN = "Give a link a start and an end that are closer together, cut a file into parts"


@dataclass(frozen=True)
class Limits:
    """The defaults are well above real use: a 4-hour stream, an 8 GB upload, 4K."""

    size_bytes: int = 20 * _GB
    length_s: float = 12 * _HOUR_S
    side_px: int = 8192
    queue_jobs: int = 100

    @classmethod
    def from_environment(cls) -> Limits:
        """Take the defaults, changed by the TT3D_MAX_* variables."""
        return cls(
            round(_setting("TT3D_MAX_GB", cls.size_bytes / _GB) * _GB),
            _setting("TT3D_MAX_HOURS", cls.length_s / _HOUR_S) * _HOUR_S,
            round(_setting("TT3D_MAX_SIDE", cls.side_px)),
            round(_setting("TT3D_MAX_QUEUE", cls.queue_jobs)),
        )

    def check(self, video: Video) -> None:
        """Raise LimitError if the video is too large, too long or too finely resolved."""
        self.check_size(video.path.stat().st_size)
        self.check_length(video.duration_s - video.start_s)
        self.check_picture(video.display_width, video.display_height)

    def check_size(self, size_bytes: float) -> None:
        """Raise LimitError for a file, or for as much of one as has arrived, that is too large."""
        if size_bytes > self.size_bytes:
            raise LimitError(
                f"The video is larger than the limit of {self.size_bytes / _GB:g} GB. "
                "Use a smaller copy, or raise TT3D_MAX_GB."
            )

    def check_length(self, length_s: float, remedy: str = SHORTEN) -> None:
        """Raise LimitError for a file, or for what a site says of one, that lasts too long."""
        if length_s > self.length_s:
            raise LimitError(
                f"The video lasts {length_s / _HOUR_S:.3g} hours, over the limit of "
                f"{self.length_s / _HOUR_S:.3g}. {remedy}, or raise TT3D_MAX_HOURS."
            )

    def check_picture(self, width: int, height: int) -> None:
        """Raise LimitError if the longer side has too many pixels."""
        if max(width, height) > self.side_px:
            raise LimitError(
                f"The picture is {width} x {height}, over the limit of {self.side_px} pixels a "
                "side. Use a smaller copy, or raise TT3D_MAX_SIDE."
            )

    def check_queue(self, waiting_jobs: int) -> None:
        """Raise LimitError if there is no room for one more job."""
        if waiting_jobs >= self.queue_jobs:
            raise LimitError(
                f"The queue is full: {waiting_jobs} videos are waiting. "
                "Try again when one is done, or raise TT3D_MAX_QUEUE."
            )


def _setting(name: str, default: float) -> float:
    text = os.environ.get(name, "").strip()
    try:
        value = float(text or default)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise InputError(f"{name} is {text!r}. Set it to a positive number, such as {default:g}.")
    return value
