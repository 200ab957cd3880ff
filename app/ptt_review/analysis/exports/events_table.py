"""The columns and rows of ``events.csv``. A new column goes at the end of both tables."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import time
from operator import itemgetter

from ptt_review.analysis.snapshot import NightEvent
from ptt_review.events.epochs import epoch_at, first_epoch_start_s
from ptt_review.events.features import FEATURE_NAMES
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
# For a night that no lab holds, and for a stored night.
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
    """Yield a row for each event of a night."""
    pick, first_epoch_s = itemgetter(*columns), first_epoch_start_s(stages)
    for event in events:
        cells = {
            **vars(event),
            **event.features,
            "event_id": event.id,
            "clock_time": None if start_time is None else clock(start_time, event.onset_s),
            "epoch": epoch_at(event.onset_s),
            "scoring_epoch": epoch_at(event.onset_s, first_epoch_s),
        }
        yield pick(cells)
