"""The rallies of one video as a match."""

from collections.abc import Sequence

from tt3d.domain.rally import Rally
from tt3d.domain.sport import Sport


def assemble(rallies: Sequence[Rally], sport: Sport) -> list[Rally]:
    """The same rallies in the same order, with their players named."""
    return [rally.with_a_at(rally.a_end) for rally in rallies]
