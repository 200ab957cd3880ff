"""Every recording of the lab, for the pages that offer a choice of them."""

from typing import Any

from ptt_review.services.recordings.names import NightName, list_names
from ptt_review_frontend.visit import Visit

# For a select: its search minds neither case nor accents. See ``assets/search.js``.
LENIENT_SEARCH: dict[str, Any] = {"searchable": True, "filter": {"function": "lenientSearch"}}


def all_nights(visit: Visit) -> list[NightName]:
    """The newest first."""
    return list_names(*visit)


def night_choices(nights: list[NightName]) -> Any:
    """The data of a select, by name. The number tells apart nights that share one."""
    by_name = sorted(nights, key=lambda night: night.name.casefold())
    return [{"value": str(night.id), "label": f"{night.name} · #{night.id}"} for night in by_name]
