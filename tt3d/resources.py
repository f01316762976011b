"""Where the files that ship with the package are."""

from importlib.resources import files
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

# A wheel carries these inside the package; a checkout keeps them beside it.
ROOT = _PACKAGE if (_PACKAGE / "app.py").exists() else _PACKAGE.parent
APP = ROOT / "app.py"
ASSETS = ROOT / "assets"
STORE = ROOT / "store"


def plotly_script() -> Path:
    """The copy in the plotly package. A function, because finding it imports that package."""
    return Path(str(files("plotly") / "package_data" / "plotly.min.js"))
