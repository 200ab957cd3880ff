"""Every recording of the lab, for the pages that offer a choice of them."""

from typing import Any

from ptt_review.services.recordings.names import NightName, list_names
from ptt_review_frontend.visit import Visit

# The search filter for a select, which ignores case and accents. See ``assets/search.js``.
LENIENT_SEARCH: dict[str, Any] = {"searchable": True, "filter": {"function": "lenientSearch"}}


def all_nights(visit: Visit) -> list[NightName]:
    """List all nights, the newest first."""
    return list_names(*visit)


def night_choices(nights: list[NightName]) -> Any:
    """The options of a select, by name. The number distinguishes nights with the same name."""
    by_name = sorted(nights, key=lambda night: night.name.casefold())
    return [{"value": str(night.id), "label": f"{night.name} · #{night.id}"} for night in by_name]
