"""What differs between sports: the stripes, and how the court is first found."""

from collections.abc import Callable
from dataclasses import dataclass

from tt3d.calibration.markings import Markings
from tt3d.calibration.refinement import Fit, with_distortion
from tt3d.calibration.ridges import brightness
from tt3d.calibration.table import find_table, table_markings
from tt3d.domain.arrays import Image
from tt3d.domain.sport import Sport

# Wrong fits to real pictures stay under this share of the stripes; see docs/calibration.md.
LEAST_SUPPORT = 0.58
# With less of the outline in the picture, the ball is out of it for much of a rally.
LEAST_IN_PICTURE = 0.7

_BY_NOUN = {"table": (table_markings, find_table)}


@dataclass(frozen=True, eq=False)
class Calibrator:
    """Calibrates single pictures of one sport."""

    markings: Markings
    propose: Callable[[Image, Markings], list[Fit]]

    @classmethod
    def of(cls, sport: Sport) -> "Calibrator":
        markings, propose = _BY_NOUN[sport.court.noun]
        return cls(markings(sport.court), propose)

    def find(self, bgr: Image) -> Fit | None:
        """The best fit, or None if the picture bears none out."""
        whole = [
            one for one in self.propose(bgr, self.markings) if one.in_picture > LEAST_IN_PICTURE
        ]
        if not whole:
            return None
        best = with_distortion(
            brightness(bgr), max(whole, key=lambda one: one.merit), self.markings
        )
        return best if best.support >= LEAST_SUPPORT else None
