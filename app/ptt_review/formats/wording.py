"""Numbers and times as pages and reports write them. What is not known is a dash, never 0."""

from datetime import date, time

from ptt_review.formats.scoring.times import DAY_S, seconds_of_day

UNKNOWN = "–"


def number(value: float | None, decimals: int = 1, unit: str = "") -> str:
    """Format a number with its unit, such as "12.3 ms"."""
    if value is None:
        return UNKNOWN
    return f"{value:z,.{decimals}f} {unit}".rstrip().replace("-", "−")


def percent(share: float | None, decimals: int = 0) -> str:
    """Format a share, such as "97%". It is never rounded up to 100% or down to 0%."""
    if share is None:
        return UNKNOWN
    least = 10 ** -(decimals + 2)
    if 0 < share <= least / 2:
        return f"<{least:.{decimals}%}"
    if 1 - least / 2 <= share < 1:
        return f">{1 - least:.{decimals}%}"
    return f"{share:.{decimals}%}"


def p_value(p: float | None) -> str:
    """Format a p value, such as "0.031" or "< 0.001"."""
    return "< 0.001" if p is not None and p < 0.001 else number(p, 3)


def length(seconds: float) -> str:
    """Format a duration, such as "7 h 32 min", "5 min" or "20 s"."""
    if seconds < 200:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def clock(start: time | None, seconds: float) -> str:
    """The time of day at a moment of a recording, or "+01:02:03" if its start is not known."""
    if start is not None:
        seconds = (seconds_of_day(start) + seconds) % DAY_S
    minutes, second = divmod(int(seconds), 60)
    return f"{'+' if start is None else ''}{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def start(day: date | None, time_of_day: time | None) -> str:
    """When a recording began, as far as that is known."""
    parts = [day and day.isoformat(), time_of_day is not None and time_of_day.strftime("%H:%M")]
    return " ".join(part for part in parts if part) or UNKNOWN


def capitalised(text: str) -> str:
    """Start with a capital, and leave "ECG" or "SpO2" as they are."""
    return text[:1].upper() + text[1:]


def hours(value: float | None) -> str:
    """Format a number of hours, such as "1 h 05 min"."""
    if value is None:
        return UNKNOWN
    text = length(value * 3600) if value >= 0.1 else f"{value * 60:.0f} min"
    return text.replace(" ", "\N{NO-BREAK SPACE}")
