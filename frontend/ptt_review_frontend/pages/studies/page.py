"""The frame of the page: a tab per study, and what stands in for a study that cannot be run."""

from dash import dcc, html

from ptt_review.services.recordings.details import get_recording
from ptt_review.services.studies.names import Study
from ptt_review.services.studies.run import OfferedStudy, offer_studies
from ptt_review_frontend.addresses import recording_href
from ptt_review_frontend.components import (
    Children,
    card,
    empty_state,
    link_button,
    page,
)
from ptt_review_frontend.frames import recording_page, unanalysed_page
from ptt_review_frontend.inputs import Query
from ptt_review_frontend.pages.studies.address import Asked, study_href
from ptt_review_frontend.pages.studies.controls import ASKED, controls
from ptt_review_frontend.pages.studies.results import results_place
from ptt_review_frontend.visit import Visit


def layout(visit: Visit, query: Query, recording_id: int) -> Children:
    """Lay the page out. It opens on the first study that the recording has the channels for."""
    recording = get_recording(*visit, recording_id)
    if recording.analysis_id is None:
        return unanalysed_page(recording, "studies")

    offer = offer_studies(*visit, recording_id)
    asked = Asked.from_query(recording_id, query, _opening_study(offer.studies))
    current = next(each for each in offer.studies if each.study is asked.study)
    if current.missing:
        fields = None
        body: list[Children] = [card(None, _missing(current, recording_id))]
    else:
        fields = controls(visit, asked, recording, offer.periods)
        body = [dcc.Store(id=ASKED, data=asked.stored), results_place()]
    tabs = html.Nav([_tab(asked, each) for each in offer.studies], className="study-tabs")
    heading = card(current.question, fields, aside=f"After {current.source}")
    return recording_page(recording, "studies", page(tabs, heading, *body))


def _opening_study(offered: list[OfferedStudy]) -> Study:
    possible = [each.study for each in offered if not each.missing]
    # Any night with a pleth has the channels for the swings, but few have the model they need.
    return min(possible, key=lambda study: study is Study.PRESSURE_SWINGS, default=Study.SEQUENCES)


def _tab(asked: Asked, offered: OfferedStudy) -> Children:
    states = {"active": offered.study is asked.study, "lacking": bool(offered.missing)}
    return dcc.Link(
        offered.title,
        href=study_href(asked.recording_id, offered.study),
        title=f"Needs {' and '.join(offered.missing)}" if offered.missing else None,
        className=" ".join(name for name, holds in states.items() if holds),
    )


def _missing(offered: OfferedStudy, recording_id: int) -> Children:
    return empty_state(
        f"This recording has no {' and no '.join(offered.missing)}",
        "The study cannot be run without it. If one of the recording's channels is that, give it "
        "the role on the overview and analyse again.",
        link_button("Go to the overview", recording_href(recording_id)),
    )
