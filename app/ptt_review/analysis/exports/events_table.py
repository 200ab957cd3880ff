"""The columns and rows of ``events.csv``. A new column goes at the end of both tables."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import time
from functools import cache

from ptt_review.analysis.snapshot import NightEvent
from ptt_review.events.epochs import epoch_at, first_epoch_start_s
from ptt_review.events.features import FEATURE_NAMES
from ptt_review.formats.scoring.times import DAY_S, seconds_of_day
from ptt_review.formats.wording import clock
from ptt_review.vocabulary import StageRun

_MEASURED = (
    *("onset_s", "duration_s", "kind", "source", "selected", "reason"),
    *FEATURE_NAMES,
    *("features_reason", "stage", "suggestion", "evidence"),
)
_CONTEXT = (
    *("by_machine", "belts", "basis", "desaturation_percent", "spo2_nadir_percent", "position"),
    *("clock_time", "epoch"),
)
_REVIEW = (
    *("verdict", "blind", "note", "imported_onset_s", "imported_duration_s", "imported_kind"),
    *("event_id", "verdict_suggestion"),
)
# The columns for a night that is analysed without a lab, and for a stored night.
EVENT_COLUMNS = (*_MEASURED, *_CONTEXT, "scoring_epoch")
REVIEWED_EVENT_COLUMNS = (
    *(*_MEASURED, *_REVIEW, *_CONTEXT),
    *("reviewer", "scoring_epoch", "accepted_suggestion", "bulk_step"),
)


def event_rows(
    columns: Sequence[str],
    events: Iterable[NightEvent],
    start_time: time | None,
    stages: Sequence[StageRun],
) -> Iterator[Sequence[object]]:
    """Give a row for each event of a night."""
    rows = [{**vars(event), **event.features, "event_id": event.id} for event in events]
    times = time_columns([row["onset_s"] for row in rows], start_time, stages)
    cells = (times[name] if name in times else [row[name] for row in rows] for name in columns)
    return zip(*cells, strict=True)


def time_columns(
    onsets_s: Sequence[float], start_time: time | None, stages: Sequence[StageRun]
) -> dict[str, Sequence[object]]:
    """The columns that say by the clock and in epochs when each event begins."""
    first_epoch_s = first_epoch_start_s(stages)
    epochs = [*map(epoch_at, onsets_s)]
    return {
        "clock_time": _clock_times(onsets_s, start_time),
        "epoch": epochs,
        "scoring_epoch": [epoch_at(at, first_epoch_s) for at in onsets_s]
        if first_epoch_s
        else epochs,
    }


def _clock_times(onsets_s: Sequence[float], start_time: time | None) -> Sequence[str | None]:
    if start_time is None:
        return [None] * len(onsets_s)
    start_s = seconds_of_day(start_time)
    return [_time_of_day(int((start_s + at) % DAY_S)) for at in onsets_s]


@cache  # a cohort has far more events than a night has seconds
def _time_of_day(second: int) -> str:
    return clock(time(), second)
