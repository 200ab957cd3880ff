"""The placeholder for a study that cannot be run: what it needs, and what can be done."""

from collections.abc import Sequence

from dash import dcc, html

from ptt_review.analysis.studies.names import Study
from ptt_review.services.studies.offer import Alternative, OfferedStudy
from ptt_review.vocabulary import UserRole
from ptt_review_frontend.addresses import recording_href
from ptt_review_frontend.components import (
    Children,
    card,
    columns,
    link_button,
    origin_badge,
    remark,
    stack,
    table,
    tag,
)
from ptt_review_frontend.pages.studies.address import study_href
from ptt_review_frontend.visit import Visit
from ptt_review_frontend.wording import capitalised

# What a routine night can show about each study's question, and on which page.
_BY_DROPS = (
    "PTT falls when blood pressure surges. PTT drops therefore show when a surge happens, but not "
    "how large it is.",
    "See PTT at each event",
    "review",
)
_INSTEAD = {
    Study.AORTIC_OPENING: (
        "PTT here starts at the R wave and so includes the pre-ejection period. Changes in PTT can "
        "still be interpreted.",
        "See PTT beat by beat",
        "review",
    ),
    Study.LOAD_RESPONSE: (
        "An obstructed airway is also a breathing load, so ΔPTT shows effort in obstructive apneas "
        "and little effort in central ones.",
        "Compare ΔPTT by type of apnea",
        "compare",
    ),
}


def needs_text(offered: OfferedStudy) -> str:
    """Name what a study that is not ready lacks."""
    return " and ".join(offered.missing) or "a saved pressure model"


def none_ready(recording_id: int, offered: Sequence[OfferedStudy]) -> Children:
    """The opening page of a night that can run no study: what each study would need."""
    rows = [
        [
            dcc.Link(each.title, href=study_href(recording_id, each.study)),
            each.question,
            capitalised(needs_text(each)),
        ]
        for each in offered
    ]
    buttons = [
        link_button("Compare ΔPTT by type of apnea", recording_href(recording_id, "compare")),
        link_button("Find a recording for a study", "/research"),
        link_button("Open the model", "/model"),
    ]
    return card(
        "No study can be run on this night",
        html.P("That is usual: the studies need signals that a routine sleep study does not have."),
        table(["Study", "Question", "What this night lacks"], rows, text_columns=3),
        html.Div(buttons, className="row row-fields"),
        id="study-none",
    )


def unready(
    visit: Visit, recording_id: int, current: OfferedStudy, offered: Sequence[OfferedStudy]
) -> Children:
    """Say what the study needs, and below that what can be done instead."""
    may_change = visit.actor.may(UserRole.TECHNOLOGIST)
    overview = dcc.Link("overview", href=recording_href(recording_id))
    if current.missing:
        title = f"This recording has no {' and no '.join(current.missing)}"
        fix: list[Children] = ["If it has such a channel, select it on the ", overview]
        fix.append(" and analyse again.")
    else:
        title = "No pressure model yet"
        fix = [
            "Nights share a model through their patient code, which is set on the ",
            overview,
            ".",
        ]
    need = card(
        title,
        html.P([html.Strong("What it needs. "), current.needs]),
        html.P(fix) if may_change else None,
        id="study-needs",
    )
    ways = _elsewhere(current, may_change), _here(recording_id, current.study, offered)
    return stack(need, columns(*ways))


def _elsewhere(current: OfferedStudy, may_upload: bool) -> Children:
    title = "Run it on another recording" if current.missing else "Fit a model"
    if current.alternatives:
        links = html.Ul([*map(_alternative, current.alternatives)], className="study-ways")
        return card(title, links, id="study-elsewhere")
    whose = "in this lab" if current.missing else "of this patient"
    return card(
        title,
        html.P(f"No recording {whose} has the required channels."),
        html.Div(link_button("Upload a recording", "/"), className="row") if may_upload else None,
        remark("The demo, ptt-review serve --demo, has a synthetic recording with every channel."),
        id="study-elsewhere",
    )


def _alternative(other: Alternative) -> Children:
    link = dcc.Link(other.name, href=study_href(other.recording_id, other.study))
    marks = tag("same patient") if other.same_patient else None, origin_badge(other.origin)
    return html.Li([link, *marks], className="row")


def _here(recording_id: int, study: Study, offered: Sequence[OfferedStudy]) -> Children:
    text, label, tab = _INSTEAD.get(study, _BY_DROPS)
    buttons = [
        link_button(label, recording_href(recording_id, tab)),
        *(
            link_button(f"Study: {each.title}", study_href(recording_id, each.study))
            for each in offered
            if each.ready
        ),
    ]
    return card(
        "With this recording",
        html.P(text),
        html.Div(buttons, className="row row-fields"),
        id="study-here",
    )
