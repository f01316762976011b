"""How TT3D was installed, so that advice on updating it fits."""

import sys
from pathlib import Path

from tt3d import resources

_PREFIX = Path(sys.prefix)


def installer(prefix: Path = _PREFIX, root: Path = resources.ROOT) -> str:
    """One of: pipx, uv tool, uvx, uv run, uv pip, make, pip."""
    if (prefix / "pipx_metadata.json").exists():
        return "pipx"
    if (prefix / "uv-receipt.toml").exists():
        return "uv tool"
    settings = prefix / "pyvenv.cfg"
    lines = settings.read_text(errors="replace").splitlines() if settings.exists() else []
    is_in_checkout = prefix.resolve() == (root / ".venv").resolve()
    if not any(line.startswith("uv =") for line in lines):
        return "make" if is_in_checkout else "pip"
    if is_in_checkout and (root / "uv.lock").exists():
        return "uv run"
    return "uvx" if prefix.parent.name.startswith(("archive-v", "environments-v")) else "uv pip"


def how_to_update(package: str, how: str | None = None) -> str:
    """Words that fit in a sentence. Visitors may read them, so they name no folder."""
    python = r".venv\Scripts\python" if sys.platform == "win32" else ".venv/bin/python"
    return {
        "pipx": f"pipx runpip tt3d install -U {package}",
        "uv tool": "uv tool upgrade tt3d",
        "uvx": f"start TT3D with uvx --upgrade-package {package}",
        "uv run": f"in TT3D's folder: uv sync --upgrade-package {package}",
        "uv pip": f"in TT3D's environment: uv pip install -U {package}",
        "make": f"in TT3D's folder: {python} -m pip install -U {package}",
        "pip": f"with the Python that runs TT3D: python -m pip install -U {package}",
    }[how or installer()]
