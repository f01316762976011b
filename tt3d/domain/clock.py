"""Times as a user types them."""

import re


def read_clock(text: str) -> float | None:
    """Seconds from "90", "1:30" or "1:02:03"; None for anything else."""
    if not re.fullmatch(r"(\d+:){0,2}\d+(\.\d*)?", text):
        return None
    return sum(float(part) * 60**place for place, part in enumerate(reversed(text.split(":"))))
