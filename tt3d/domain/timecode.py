"""A time in a video, as a user types it and as a player shows it."""

import re


def read_clock(text: str) -> float | None:
    """Read seconds from "90", "1:30" or "1:02:03". Anything else gives None."""
    if not re.fullmatch(r"(\d+:){0,2}\d+(\.\d*)?", text):
        return None
    return sum(float(part) * 60**place for place, part in enumerate(reversed(text.split(":"))))


def clock(t_s: float) -> str:
    """Write seconds as "4:07" or "1:04:07"."""
    minutes, seconds = divmod(int(t_s), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"
