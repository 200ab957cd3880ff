"""The addresses of a recording's pages."""


def recording_href(recording_id: int, tab: str = "") -> str:
    """The address of a recording's overview, or of another of its tabs."""
    return f"/recordings/{recording_id}/{tab}".rstrip("/")


def event_href(recording_id: int, event_id: int) -> str:
    """The address of the viewer, opened on an event."""
    return f"{recording_href(recording_id, 'review')}?event={event_id}"


def patient_href(patient_id: int) -> str:
    """The address of a patient's page. It has only the record's id, since browsers keep history."""
    return f"/patients/{patient_id}"


def round_href(round_id: int, recording_id: int | None = None) -> str:
    """The address of a round of second scoring, or of its viewer on one of its nights."""
    return f"/rounds/{round_id}" + (f"/recordings/{recording_id}" if recording_id else "")


def download_href(href: str) -> str:
    """The address of an API download, with the CSV option that spreadsheets need."""
    path, _, query = href.partition("?")
    return f"{path}?{query}{'&' if query else ''}excel=true" if path.endswith(".csv") else href
