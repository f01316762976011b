"""The colours in which a player is drawn."""

import numpy as np

from tt3d.domain.rally import PlayerMotion, Rally, name_player
from tt3d.exports.theme import SHORTS_COLOUR, SIDE_COLOURS

# `PlayerMotion.appearance` is the shirt and the shorts in CIELAB, the shorts at half weight.
_WEIGHTS = np.array([[1.0], [0.5]])
# Cloth is sampled in its own shadow, and a black kit would vanish against the dark floor.
_DARKEST = 24.0
_CHROMA_GAIN = 1.15


def side_colour(rally: Rally, end: int) -> str:
    """Of whoever plays at that end."""
    return SIDE_COLOURS[name_player(1 if end > 0 else -1, 0, rally.a_end)]


def kit_colours(player: PlayerMotion, rally: Rally) -> tuple[str, str]:
    """Of the shirt and the shorts. A kit that was not seen gives way to the side's colour."""
    import cv2

    if len(player.appearance) != 2 * 3:
        return side_colour(rally, player.end), SHORTS_COLOUR
    lab = np.reshape(player.appearance, (2, 3)) / _WEIGHTS
    lab = lab * [1 - _DARKEST / 100, _CHROMA_GAIN, _CHROMA_GAIN] + [_DARKEST, 0, 0]
    rgb = cv2.cvtColor(lab[None].astype(np.float32), cv2.COLOR_Lab2RGB)[0]
    shirt, shorts = (f"#{row.tobytes().hex()}" for row in np.round(255 * rgb).astype(np.uint8))
    return shirt, shorts
