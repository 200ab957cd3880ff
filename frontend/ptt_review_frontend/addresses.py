"""The addresses of a recording's pages."""


def recording_href(recording_id: int, tab: str = "") -> str:
    """The overview, or another of its tabs."""
    return f"/recordings/{recording_id}/{tab}".rstrip("/")


def event_href(recording_id: int, event_id: int) -> str:
    """The viewer, opened on an event."""
    return f"{recording_href(recording_id, 'review')}?event={event_id}"


def patient_href(patient_id: int) -> str:
    """A patient's page. Its address has the record's number, since browsers keep addresses."""
    return f"/patients/{patient_id}"


def round_href(round_id: int, recording_id: int | None = None) -> str:
    """A round of second scoring, or its viewer on one of its nights."""
    return f"/rounds/{round_id}" + (f"/recordings/{recording_id}" if recording_id else "")


def download_href(href: str) -> str:
    """An address of the API, for a person: their tables are to open in a spreadsheet."""
    path, _, query = href.partition("?")
    return f"{path}?{query}{'&' if query else ''}excel=true" if path.endswith(".csv") else href
