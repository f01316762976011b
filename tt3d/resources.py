"""Where the files that ship with the package are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

# A wheel carries these inside the package; a checkout keeps them beside it.
ROOT = _PACKAGE if (_PACKAGE / "app.py").exists() else _PACKAGE.parent
APP = ROOT / "app.py"
ASSETS = ROOT / "assets"
STORE = ROOT / "store"
