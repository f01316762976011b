"""The child process that makes one film. Its progress, and why it failed, go to its claim."""

import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from tt3d.domain.errors import TT3DError
from tt3d.exports.films.plan import Film
from tt3d.jobs.children import messages_from_parent
from tt3d.library.library import Library
from tt3d.library.queue.claims import Claim, Status
from tt3d.library.storage.folders import storage_error

DRAFT = "film.mp4"
FAILED = 3
"""The exit code after which the claim's stage is a message for the user."""
_REPORT_S = 0.5
# An estimate from less than this much work would be mostly the start-up.
_SETTLED_S = 3.0


@dataclass(frozen=True)
class Order:
    """What the parent sends."""

    root: Path
    film: Film
    claim_id: str
    threads: int
    niceness: int


def _make(order: Order, library: Library, claim: Claim) -> None:
    from tt3d.exports.films.making import make_film

    began_s = reported_s = time.monotonic()

    def report(share: float) -> None:
        nonlocal reported_s
        if (now_s := time.monotonic()) > reported_s + _REPORT_S:
            reported_s, spent_s = now_s, now_s - began_s
            left_s = spent_s * (1 - share) / share if spent_s > _SETTLED_S else None
            claim.report(Status("Making the film", share, left_s))

    make_film(library, order.film, claim.scratch / DRAFT, report, order.threads)


def main() -> int:
    """Makes the film that standard input orders, and returns the exit code."""
    order = next(messages_from_parent())
    if sys.platform != "win32":
        os.nice(order.niceness)
    library = Library(order.root, is_writable=False)
    claim = Claim(library.store.folders, order.claim_id)
    try:
        _make(order, library, claim)
    except (TT3DError, OSError) as error:
        claim.report(Status(str(error if isinstance(error, TT3DError) else storage_error(error))))
        return FAILED
    return 0


if __name__ == "__main__":
    # A plain exit would wait for the thread that listens to the parent.
    os._exit(main())
