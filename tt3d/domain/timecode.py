"""A time in a video, as a player shows it."""


def clock(t_s: float) -> str:
    """Such as "4:07" or "1:04:07"."""
    minutes, seconds = divmod(int(t_s), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"
