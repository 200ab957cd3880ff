"""The frame of the page: a tab per study."""

from dash import dcc, html

from ptt_review.services.recordings.details import get_recording
from ptt_review.services.studies.offer import OfferedStudy, offer_studies
from ptt_review_frontend.components import Children, card, page
from ptt_review_frontend.frames import recording_page, unanalysed_page
from ptt_review_frontend.inputs import Query
from ptt_review_frontend.pages.studies.address import Asked, study_href
from ptt_review_frontend.pages.studies.controls import ASKED, controls
from ptt_review_frontend.pages.studies.results import results_place
from ptt_review_frontend.pages.studies.unready import unready
from ptt_review_frontend.visit import Visit


def layout(visit: Visit, query: Query, recording_id: int) -> Children:
    """Lay the page out. It opens on the first study that can be run, or comes nearest."""
    recording = get_recording(*visit, recording_id)
    if recording.analysis_id is None:
        return unanalysed_page(recording, "studies")

    offer = offer_studies(*visit, recording_id)
    opening = min(offer.studies, key=lambda each: (not each.ready, bool(each.missing))).study
    asked = Asked.from_query(recording_id, query, opening)
    current = next(each for each in offer.studies if each.study is asked.study)
    if not current.ready:
        fields = None
        body: list[Children] = [unready(visit, recording_id, current, offer.studies)]
    else:
        fields = controls(visit, asked, recording, offer.periods)
        body = [dcc.Store(id=ASKED, data=asked.stored), results_place()]
    tabs = html.Nav([_tab(asked, each) for each in offer.studies], className="study-tabs")
    heading = card(current.question, fields, aside=current.source and f"After {current.source}")
    return recording_page(recording, "studies", page(tabs, heading, *body))


def _tab(asked: Asked, offered: OfferedStudy) -> Children:
    states = {"active": offered.study is asked.study, "lacking": not offered.ready}
    needed = " and ".join(offered.missing) or "a saved pressure model"
    return dcc.Link(
        offered.title,
        href=study_href(asked.recording_id, offered.study),
        title=None if offered.ready else f"Needs {needed}",
        className=" ".join(name for name, holds in states.items() if holds),
    )
