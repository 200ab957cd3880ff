"""Every recording of the lab, for the pages that list them or offer a choice of them."""

from typing import Any

from ptt_review.services.recordings.catalogue import (
    RecordingFilter,
    RecordingSummary,
    list_recordings,
)
from ptt_review.shapes import MAX_PAGE_ITEMS
from ptt_review_frontend.visit import Visit


def all_nights(visit: Visit) -> list[RecordingSummary]:
    """The newest first, however many pages of the list that takes."""
    nights: list[RecordingSummary] = []
    while True:
        found = list_recordings(*visit, RecordingFilter(limit=MAX_PAGE_ITEMS, offset=len(nights)))
        nights += found.items
        if len(nights) >= found.total:
            return nights


def night_choices(nights: list[RecordingSummary]) -> Any:
    """The data of a select, by name. The number tells apart nights that share one."""
    by_name = sorted(nights, key=lambda night: night.name.casefold())
    return [{"value": str(night.id), "label": f"{night.name} · #{night.id}"} for night in by_name]
