"""The queue in which disagreements are settled."""

from collections.abc import Sequence

from dash import ALL, Input, ctx, dcc, html

from ptt_review.services.review.edits import EventEdit, edit_event
from ptt_review.services.rounds.results import CalledEvent
from ptt_review.vocabulary import EventKind, UserRole, Verdict
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.addresses import event_href
from ptt_review_frontend.callbacks import callback, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.palette import KIND_COLOURS
from ptt_review_frontend.visit import Visit

_SHOWN = 50


def queue_card(visit: Visit, events: Sequence[CalledEvent]) -> Children:
    """List the disputed events. A settled event keeps its row, so that the rows do not move."""
    disputed = [event for event in events if event.disputed and event.event_id]
    waiting = [place for place, event in enumerate(disputed) if not event.settled]
    first = (waiting[0] if waiting else max(len(disputed) - 1, 0)) // _SHOWN * _SHOWN
    may_settle = visit.actor.may(UserRole.TECHNOLOGIST)
    rows = [_row(event, may_settle) for event in disputed[first : first + _SHOWN]]
    header = ["Event", "Scoring", "Review", "PTT", "Readers", "Settle as" if may_settle else ""]
    note = (
        "Settling a disagreement changes the event in the night, and therefore the night's "
        "indices. The link shows the event's traces."
    )
    if len(disputed) > first + _SHOWN:
        note += " More events are listed once these are settled."
    return ui.card(
        "Disagreements",
        ui.table(header, rows, text_columns=6) if rows else None,
        ui.remark(note if rows else "The raters do not disagree on any event."),
        aside=f"{len(disputed) - len(waiting)} of {len(disputed)} settled",
        id="disagreements",
    )


def _row(event: CalledEvent, may_settle: bool) -> list[Children]:
    place = f"{event.recording_name}, {wording.clock(event.start_time, event.onset_s)}"
    outcome = _choices(event) if may_settle else None
    if event.settled and event.night_verdict:
        by = event.settled_by and f"Settled by {event.settled_by}"
        settled = [
            ui.tag("Settled", "good", title=by),
            _said(event.night_verdict, event.night_kind),
        ]
        outcome = html.Div(settled, className="row")
    return [
        dcc.Link(place, event_href(event.recording_id, event.event_id or 0), target="_blank"),
        _said(Verdict.CONFIRMED, event.scored_kind),
        _said(event.reviewed_verdict, event.reviewed_kind),
        wording.capitalised(event.suggestion or wording.UNKNOWN),
        [html.Div([f"{c.user_name}: ", _said(c.verdict, c.kind)]) for c in event.calls],
        outcome,
    ]


def _said(verdict: Verdict, kind: EventKind | None) -> Children:
    if verdict is Verdict.CONFIRMED and kind:
        return ui.swatch(KIND_COLOURS[kind], kind.label)
    return {Verdict.REJECTED: "No event", Verdict.UNSURE: "Unsure"}.get(verdict, wording.UNKNOWN)


def _choices(event: CalledEvent) -> Children:
    """Offer a button for each kind that anyone has named, and one to reject the event."""
    named = {event.scored_kind, event.night_kind, *(call.kind for call in event.calls)}
    depths = {(kind.is_apnea, kind.is_hypopnea) for kind in named if kind}
    choices = {
        kind.value: kind.label
        for kind in EventKind
        if kind in named
        or (
            kind.mechanism
            and kind.mechanism is event.suggestion
            and (kind.is_apnea, kind.is_hypopnea) in depths
        )
    } | {Verdict.REJECTED.value: "No event"}
    buttons = [
        ui.action_button(label, {"settle": event.event_id, "version": event.version, "as": name})
        for name, label in choices.items()
    ]
    return html.Div(buttons, className="row")


@callback(Input({"settle": ALL, "version": ALL, "as": ALL}, "n_clicks"), prevent_initial_call=True)
def settle(visit: Visit, clicks: list[int | None]) -> None:
    """Give the night's event the verdict that was chosen."""
    require_click(clicks)
    button = ctx.triggered_id
    kind = None if button["as"] == Verdict.REJECTED else EventKind(button["as"])
    verdict = Verdict.CONFIRMED if kind else Verdict.REJECTED
    try:
        edit_event(
            *visit,
            button["settle"],
            EventEdit(version=button["version"], verdict=verdict, kind=kind),
        )
    finally:
        reload_page()  # after a conflict too, so that the row shows what the other person did
