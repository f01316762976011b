"""What differs between sports: the stripes, and how the court is first found."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from tt3d.calibration.find.table import Effort, find_tables, table_markings
from tt3d.calibration.find.tennis import find_courts, tennis_markings
from tt3d.calibration.fit.lens import with_lens
from tt3d.calibration.fit.markings import Markings
from tt3d.calibration.fit.refinement import Fit
from tt3d.domain.arrays import Image
from tt3d.domain.sport import Court, Sport

Propose: TypeAlias = Callable[[Image, Markings, Effort], Iterator[Fit]]

_BY_NOUN: dict[str, tuple[Callable[[Court], Markings], Propose]] = {
    "table": (table_markings, find_tables),
    "court": (tennis_markings, lambda bgr, markings, _: find_courts(bgr, markings)),
}


@dataclass(frozen=True, eq=False)
class Calibrator:
    """Calibrates single pictures of one sport."""

    markings: Markings
    propose: Propose

    @classmethod
    def of(cls, sport: Sport) -> "Calibrator":
        markings, propose = _BY_NOUN[sport.court.noun]
        return cls(markings(sport.court), propose)

    def find(self, bgr: Image, effort: Effort = "quick") -> Fit | None:
        """The fit to the most prominent court, or None if the picture confirms none."""
        return next(self.find_each(bgr, effort), None)

    def find_each(self, bgr: Image, effort: Effort = "quick") -> Iterator[Fit]:
        """A fit for each court, by prominence. Each is worked out when it is asked for."""
        for found in self.propose(bgr, self.markings, effort):
            fits = with_lens(bgr, found, self.markings), found
            yield from [one for one in fits if one.is_in_picture and one.is_confirmed][:1]
