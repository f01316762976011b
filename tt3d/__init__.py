"""Table tennis rallies in 3D from one camera. The names here are the public Python interface."""

from tt3d.api import analyse
from tt3d.domain.errors import TT3DError
from tt3d.domain.rally import Bounce, Match, PlayerMotion, Rally, Stroke

__all__ = ["Bounce", "Match", "PlayerMotion", "Rally", "Stroke", "TT3DError", "analyse"]
