"""The frame of the page: a tab per study."""

from collections.abc import Sequence

from dash import dcc, html

from ptt_review.analysis.studies.names import Study
from ptt_review.services.recordings.details import get_recording
from ptt_review.services.studies.offer import OfferedStudy, offer_studies
from ptt_review_frontend.components import Children, card, page
from ptt_review_frontend.frames import recording_page, unanalysed_page
from ptt_review_frontend.inputs import Query
from ptt_review_frontend.pages.studies.address import Asked, study_href
from ptt_review_frontend.pages.studies.controls import ASKED, controls
from ptt_review_frontend.pages.studies.results import results_place
from ptt_review_frontend.pages.studies.unready import needs_text, none_ready, unready
from ptt_review_frontend.visit import Visit


def layout(visit: Visit, query: Query, recording_id: int) -> Children:
    """Lay the page out. Unless the address names a study, it opens on one that can be run."""
    recording = get_recording(*visit, recording_id)
    if recording.analysis_id is None:
        return unanalysed_page(recording, "studies")

    offer = offer_studies(*visit, recording_id)
    opening = next((each for each in offer.studies if each.ready), offer.studies[0])
    if not (opening.ready or "study" in query):
        body = page(_tabs(recording_id, offer.studies), none_ready(recording_id, offer.studies))
        return recording_page(recording, "studies", body)

    asked = Asked.from_query(recording_id, query, opening.study)
    current = next(each for each in offer.studies if each.study is asked.study)
    if not current.ready:
        fields = None
        results: list[Children] = [unready(visit, recording_id, current, offer.studies)]
    else:
        fields = controls(visit, asked, recording, offer.periods)
        results = [dcc.Store(id=ASKED, data=asked.stored), results_place()]
    tabs = _tabs(recording_id, offer.studies, asked.study)
    heading = card(current.question, fields, aside=current.source and f"After {current.source}")
    return recording_page(recording, "studies", page(tabs, heading, *results))


def _tabs(
    recording_id: int, studies: Sequence[OfferedStudy], current: Study | None = None
) -> Children:
    def tab(offered: OfferedStudy) -> Children:
        states = {"active": offered.study is current, "lacking": not offered.ready}
        return dcc.Link(
            offered.title,
            href=study_href(recording_id, offered.study),
            title=None if offered.ready else f"Needs {needs_text(offered)}",
            className=" ".join(name for name, holds in states.items() if holds),
        )

    return html.Nav([*map(tab, studies)], className="study-tabs")
