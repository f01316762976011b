"""What differs between sports: the stripes, and how the court is first found."""

from collections.abc import Callable
from dataclasses import dataclass

from tt3d.calibration.find.table import find_table, table_markings
from tt3d.calibration.find.tennis import find_court, tennis_markings
from tt3d.calibration.fit.markings import Markings
from tt3d.calibration.fit.refinement import Fit, with_distortion
from tt3d.domain.arrays import Image
from tt3d.domain.sport import Sport

_BY_NOUN = {"table": (table_markings, find_table), "court": (tennis_markings, find_court)}


@dataclass(frozen=True, eq=False)
class Calibrator:
    """Calibrates single pictures of one sport."""

    markings: Markings
    propose: Callable[[Image, Markings], Fit | None]

    @classmethod
    def of(cls, sport: Sport) -> "Calibrator":
        markings, propose = _BY_NOUN[sport.court.noun]
        return cls(markings(sport.court), propose)

    def find(self, bgr: Image) -> Fit | None:
        """The best fit, or None if the picture bears none out."""
        found = self.propose(bgr, self.markings)
        if found is None or not found.is_in_picture:
            return None
        found = with_distortion(bgr, found, self.markings)
        return found if found.is_borne_out else None
