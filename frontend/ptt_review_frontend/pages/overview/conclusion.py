"""The card that leads the overview: what PTT changes, and whether it can be trusted."""

from dash import dcc, html

from ptt_review.analysis.findings import Findings
from ptt_review.analysis.ptt_changes import (
    WHAT_THE_TEST_SHOWS,
    Statement,
    StatementTopic,
    ptt_changes,
)
from ptt_review_frontend import components as ui
from ptt_review_frontend.components import Children

# The viewer's filters that list a statement's events.
_QUERIES = {
    StatementTopic.TYPED: "kind=unclassified&suggestion=typed",
    StatementTopic.TYPED_CENTRAL: "kind=unclassified&suggestion=central",
    StatementTopic.DISPUTED: "filter=disagrees",
    StatementTopic.ACCEPTED: "verdict=accepted",
}


def conclusion_card(findings: Findings, viewer_href: str) -> Children:
    """Each statement is a link to its events, if it has any."""
    reliability = findings.ptt.reliability
    statements = [html.Li(_statement(each, viewer_href)) for each in ptt_changes(findings)]
    return ui.card(
        "What PTT changes",
        html.Ul(statements, className="statements"),
        ui.remark(
            [
                ui.trust_tag(reliability.verdict),
                f" {reliability.sentence} {WHAT_THE_TEST_SHOWS if reliability.stretches else ''}",
            ]
        ),
    )


def _statement(statement: Statement, viewer_href: str) -> Children:
    text = html.B(statement.text) if statement.crosses_limit else statement.text
    if statement.subject is None:
        return text
    return dcc.Link(text, f"{viewer_href}?{_QUERIES[statement.subject]}")
