"""The app's colours. They stay apart for colour-blind people, on light and on dark ground."""

import numpy as np

from tt3d.domain.rally import PlayerMotion, Rally, SpinClass, name_player

# Warm for topspin and cool for backspin: the axis that red-green colour blindness leaves whole.
SPIN_COLOURS: dict[SpinClass, str] = {
    "heavy topspin": "#e8590c",
    "topspin": "#f7b32b",
    "sidespin": "#cb22b4",
    "no spin": "#c9c6bb",
    "backspin": "#62c3f5",
    "heavy backspin": "#2f74f0",
    "uncertain": "#7f8b8d",
}
SIDE_COLOURS = {"A": "#17b89b", "B": "#8b6cf6"}

SURFACE_COLOUR = "#1d3a63"
LINE_COLOUR = "#f1f5f9"
SHORTS_COLOUR = "#39404d"
# Of the 3D scene, in the player and in films. Skin and hair are not measured, so they are greys.
SCENE_COLOURS = {
    "stage": "#0b0e14",
    "floor": "#434959",
    "surface": "#234c88",
    "frame": "#1b202b",
    "net": "#8e9bb0",
    "answer": "#4fe0b5",
    "skin": "#e9e0d5",
    "hair": "#77726f",
    "shoes": "#f4f6f9",
    "rubber": "#e0303a",
    "handle": "#c9a36b",
}

STREAMLIT_OPTIONS: dict[str, object] = {
    "client.toolbarMode": "viewer",
    "client.showErrorLinks": False,
    "client.showSidebarNavigation": False,
    "runner.magicEnabled": False,
    # A full collection after every click costs more than most pages do.
    "runner.postScriptGC": False,
    "theme.baseRadius": "0.6rem",
    "theme.showWidgetBorder": True,
    "theme.headingFontSizes": ["1.9rem", "1.35rem", "1.1rem"],
    "theme.light.primaryColor": "#c8480b",
    "theme.light.backgroundColor": "#fbfaf8",
    "theme.light.secondaryBackgroundColor": "#f1efea",
    "theme.light.textColor": "#1c2330",
    "theme.dark.primaryColor": "#d9540f",
    "theme.dark.backgroundColor": "#0f131a",
    "theme.dark.secondaryBackgroundColor": "#1b212c",
    "theme.dark.textColor": "#e9edf3",
}


# `PlayerMotion.appearance` is the shirt and the shorts in CIELAB, the shorts at half weight.
_WEIGHTS = np.array([[1.0], [0.5]])
# Cloth is sampled in its own shadow, and a black kit would vanish against the dark floor.
_DARKEST = 24.0
_CHROMA_GAIN = 1.15


def side_colour(rally: Rally, end: int) -> str:
    """Returns the colour of whoever plays at that end."""
    return SIDE_COLOURS[name_player(1 if end > 0 else -1, 0, rally.a_end)]


def kit_colours(player: PlayerMotion, rally: Rally) -> tuple[str, str]:
    """Returns the colours of the shirt and the shorts, or the side's if the kit was not seen."""
    import cv2

    if len(player.appearance) != 2 * 3:
        return side_colour(rally, player.end), SHORTS_COLOUR
    lab = np.reshape(player.appearance, (2, 3)) / _WEIGHTS
    lab = lab * [1 - _DARKEST / 100, _CHROMA_GAIN, _CHROMA_GAIN] + [_DARKEST, 0, 0]
    rgb = cv2.cvtColor(lab[None].astype(np.float32), cv2.COLOR_Lab2RGB)[0]
    shirt, shorts = (f"#{row.tobytes().hex()}" for row in np.round(255 * rgb).astype(np.uint8))
    return shirt, shorts
