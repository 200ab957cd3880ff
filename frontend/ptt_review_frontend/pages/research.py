"""The page that leads to the research tools: the model and the studies."""

from dash import dcc, html

from ptt_review.analysis.studies.catalogue import DESCRIPTIONS
from ptt_review.services.studies.offer import Alternative, recordings_by_study
from ptt_review_frontend import components as ui
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import Query
from ptt_review_frontend.pages.studies.address import study_href
from ptt_review_frontend.visit import Visit


def layout(visit: Visit, _: Query) -> Children:
    """Lay the page out."""
    model_links = [
        ui.link_button("Simulate", "/model", primary=True),
        ui.link_button("Fit to a patient", "/model/fit"),
        ui.link_button("Sensitivity", "/model/sensitivity"),
        ui.link_button("Parameters", "/model/parameters"),
    ]
    suited = recordings_by_study(*visit)
    rows = [
        [html.B(each.title), each.question, _recordings(suited[study], each.missing(()))]
        for study, each in DESCRIPTIONS.items()
    ]
    return ui.page(
        ui.remark(
            "You do not need these tools to review or sign a night. None of them has been "
            "validated clinically."
        ),
        ui.card(
            "Model",
            html.P(
                "A model of the heart, the circulation and breathing. It simulates PTT during "
                "obstructive and central apneas."
            ),
            html.Div(model_links, className="row"),
        ),
        ui.card(
            "Studies",
            html.P(
                "A study runs on a recording that has the channels for it. Open one below, or "
                "open the Research tab of any recording."
            ),
            html.Div(
                ui.table(
                    ["Study", "Question", "Newest recordings with its channels"],
                    rows,
                    text_columns=3,
                ),
                className="study-list",
            ),
        ),
        title="Research",
    )


def _recordings(suited: list[Alternative], needed: list[str]) -> Children:
    if not suited:
        return html.Span(f"None. It needs {' and '.join(needed)}.", className="muted")
    return [
        html.Div(
            [
                dcc.Link(each.name, study_href(each.recording_id, each.study)),
                ui.origin_badge(each.origin),
            ],
            className="row",
        )
        for each in suited
    ]
