"""The second bar of the pages that come in a set, such as those of a recording."""

from collections.abc import Mapping

from dash import dcc, html

from ptt_review.services.recordings.catalogue import RecordingSummary
from ptt_review_frontend.addresses import patient_href, recording_href
from ptt_review_frontend.components import (
    Children,
    card,
    empty_state,
    link_button,
    origin_badge,
    page,
    tag,
)

_RECORDING_TABS = {
    "": "Overview",
    "review": "Review",
    "compare": "Compare",
    "rounds": "Second scoring",
    "report": "Report",
    "studies": "Research",
}


def tab_bar(base: str, tabs: Mapping[str, str], current: str, *identity: Children) -> html.Div:
    """A bar of links to the pages under ``base``, with the subject that they share."""
    links = [
        dcc.Link(label, f"{base}/{path}".rstrip("/"), className="active" if path == current else "")
        for path, label in tabs.items()
    ]
    about = html.Div(list(identity), className="row")
    return html.Div([html.Nav(links), about], className="tab-bar")


def recording_page(recording: RecordingSummary, tab: str, *children: Children) -> html.Div:
    """One of a recording's pages, under a bar with its name and its other pages."""
    bar = tab_bar(
        recording_href(recording.id),
        _RECORDING_TABS,
        tab,
        html.H1(recording.name, title=recording.name),
        recording.patient_id
        and dcc.Link(recording.patient_code, patient_href(recording.patient_id), className="tag"),
        origin_badge(recording.origin),
        recording.signed_at and tag("Signed", "good"),
    )
    return html.Div([bar, *children])


def unanalysed_page(recording: RecordingSummary, tab: str) -> html.Div:
    """The placeholder for a page that needs an analysis."""
    absent = empty_state(
        "Not analysed yet",
        "This page needs the measured beats. The overview shows the progress of the analysis.",
        link_button("Go to the overview", recording_href(recording.id)),
    )
    return recording_page(recording, tab, page(card(None, absent)))
