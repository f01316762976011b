"""The one way into a library, for the pages, the routes and the commands."""

from pathlib import Path

from tt3d.library.annotations.bookmarks import Bookmarks
from tt3d.library.annotations.corrections import Corrections
from tt3d.library.queries.matches import Matches
from tt3d.library.queries.pictures import Footage
from tt3d.library.queries.rallies import Rallies
from tt3d.library.queries.statistics import Statistics
from tt3d.library.queue.jobs import Jobs
from tt3d.library.storage.folders import default_root
from tt3d.library.storage.store import Store


class Library:
    """Opens the library in a folder, or the default one, when it is first used.

    It is cheap to make, and safe to use from any number of threads and processes. One that is not
    writable is a visitor's, and refuses every change.
    """

    def __init__(self, root: Path | None = None, *, is_writable: bool = True) -> None:
        self.store = Store((root or default_root()).expanduser().resolve(), is_writable)
        self.matches = Matches(self.store)
        self.jobs = Jobs(self.store)
        self.rallies = Rallies(self.store)
        self.corrections = Corrections(self.store)
        self.bookmarks = Bookmarks(self.store)
        self.footage = Footage(self.store)
        self.statistics = Statistics(self.store)
