"""Turns the progress of a job's spans into one share and the time left."""

import threading
from collections.abc import Callable, Sequence
from time import monotonic

from tt3d.library.queue.claims import Status
from tt3d.library.storage.database import Row

REPORT_EVERY_S = 0.25
SETTLE_S = 3.0
SETTLE_SHARE = 0.02
"""Before this much time and work have passed, an estimate would be noise."""


class Meter:
    """Counts seconds of video. Work from before a resume adds to the share but not to the pace."""

    def __init__(self, spans: Sequence[Row], report: Callable[[Status], None]) -> None:
        self._report = report
        self._total_s = sum(span["end_s"] - span["start_s"] for span in spans) or 1.0
        self._done_s = {span["start_s"]: span["resume_s"] - span["start_s"] for span in spans}
        self._first_share = self._share()
        self._began_at = monotonic()
        self._reported_at = -REPORT_EVERY_S
        self._mutex = threading.Lock()

    def advance(self, span: Row, reached_s: float, stage: str) -> None:
        """The span has been analysed up to that time of the video."""
        start_s, now = span["start_s"], monotonic()
        with self._mutex:
            self._done_s[start_s] = max(self._done_s[start_s], reached_s - start_s)
            if now - self._reported_at >= REPORT_EVERY_S:
                self._reported_at = now
                self._report(Status(stage, self._share(), self._seconds_left(now)))

    def _share(self) -> float:
        return min(sum(self._done_s.values()) / self._total_s, 1.0)

    def _seconds_left(self, now: float) -> float | None:
        elapsed_s, gained = now - self._began_at, self._share() - self._first_share
        if elapsed_s < SETTLE_S or gained < SETTLE_SHARE:
            return None
        return elapsed_s * (1 - self._share()) / gained
