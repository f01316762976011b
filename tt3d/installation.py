"""The machine that TT3D runs on: how it was installed there, and keeping the machine awake."""

import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from tt3d import resources

_PREFIX = Path(sys.prefix)
_log = logging.getLogger(__name__)


def installer(prefix: Path = _PREFIX, root: Path = resources.ROOT) -> str:
    """Name what installed TT3D: pipx, uv tool, uvx, uv run, uv pip, make or pip."""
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
    """Say how to update a package, in words that fit in a sentence.

    Visitors may read them, so they name no folder.
    """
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


@contextmanager
def staying_awake() -> Iterator[None]:
    """Keep the machine from falling asleep by itself for the length of the block.

    The screen may still go dark, and a closed lid still suspends. Where the system offers no way,
    as on a server without a desktop, the block runs all the same. Blocks may overlap.
    """
    stack = ExitStack()
    try:
        from wakepy import keep

        stack.enter_context(keep.running(on_fail="pass"))
    except Exception:  # Each system's own calls can fail in their own ways.
        _log.debug("The machine cannot be kept awake", exc_info=True)
    try:
        yield
    finally:
        with suppress(Exception):
            stack.close()
