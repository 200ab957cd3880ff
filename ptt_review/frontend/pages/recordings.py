"""The list of recordings."""

from ptt_review.frontend.components import Children, link_button, page
from ptt_review.frontend.visit import Query, Visit
from ptt_review.services.recordings.catalogue import RecordingFilter, list_recordings


def layout(visit: Visit, _: Query) -> Children:
    """Lay the page out."""
    recordings = list_recordings(*visit, RecordingFilter()).items
    links = [link_button(each.name, f"/recordings/{each.id}/review") for each in recordings]
    return page(*links, title="Recordings")
