"""The columns and rows of ``drops.csv``: a row for each transient fall of PTT."""

from collections.abc import Iterator

from ptt_review.analysis.snapshot import NightSnapshot
from ptt_review.formats.wording import clock

DROP_COLUMNS = (
    *("onset_s", "clock_time", "duration_s", "depth_ms"),
    *("stage", "cause", "meets_arousal", "counts"),
)


def drop_rows(night: NightSnapshot) -> Iterator[list[object]]:
    """Yield the rows in time order. Those that count add up to the PTT arousal index."""
    start_time = night.clock.start_time
    for drop in night.drops:
        clock_time = None if start_time is None else clock(start_time, drop.onset_s)
        cells = vars(drop) | {"clock_time": clock_time}
        yield [cells[name] for name in DROP_COLUMNS]
