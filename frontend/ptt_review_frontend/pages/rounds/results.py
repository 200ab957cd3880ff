"""Agreement between readers, the scoring and PTT, and the queue in which disputes are settled."""

from collections.abc import Sequence
from urllib.parse import urlencode

from dash import ALL, Input, ctx, dcc, html

from ptt_review.errors import ForbiddenError
from ptt_review.events.kappa import Kappa
from ptt_review.formats.text import counted
from ptt_review.services.review.edits import EventEdit, edit_event
from ptt_review.services.rounds.blinding import nights_spoilt_by_results
from ptt_review.services.rounds.results import (
    CalledEvent,
    RaterPair,
    RoundAgreement,
    RoundScope,
    agreement_of,
    list_called,
)
from ptt_review.vocabulary import EventKind, UserRole, Verdict
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.addresses import event_href, recording_href
from ptt_review_frontend.callbacks import callback, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.pages.rounds.blinding import question_before_results
from ptt_review_frontend.palette import KIND_COLOURS
from ptt_review_frontend.visit import Visit

_MOST_QUEUED = 50
_MOST_NIGHTS = 200


def result_cards(visit: Visit, scope: RoundScope) -> list[Children]:
    """All that may be shown of some rounds."""
    if spoilt := nights_spoilt_by_results(*visit, scope):
        return [question_before_results(spoilt)]
    try:
        events = list_called(*visit, scope).items
    except ForbiddenError as error:
        return [ui.banner(str(error))]
    if not (events or scope.blind_only):
        return [ui.card(None, ui.empty_state("No results yet", "No reader has finished a round."))]
    found = agreement_of(events)
    cards = [_agreement_card(found, scope), _nights_card(found), _queue_card(visit, events)]
    return [_blindness_banner(found, scope), *cards]


def _query(scope: RoundScope, **changes: object) -> str:
    return urlencode(scope.model_copy(update=changes).model_dump(exclude_defaults=True), doseq=True)


def _blindness_banner(found: RoundAgreement, scope: RoundScope) -> Children:
    other = f"?{_query(scope, blind_only=not scope.blind_only)}"
    if scope.blind_only:
        return ui.banner(["Only blind scores are counted. ", dcc.Link("Count all", other)])
    if not found.not_blind:
        return None
    whose = ", ".join(f"{counted(n, 'score')} by {name}" for name, n in found.not_blind.items())
    text = f"Not blind: {whose}. The night's own events had been shown to the reader before. "
    return ui.banner([text, dcc.Link("Count blind scores only", other)], "warning")


def _agreement_card(found: RoundAgreement, scope: RoundScope) -> Children:
    downloads = [
        ui.tag("holds synthetic nights", "origin") if found.has_synthetic else None,
        ui.link_button("Scores (CSV)", f"/api/v1/calls.csv?{_query(scope)}"),
        ui.link_button("Agreement (CSV)", f"/api/v1/agreement.csv?{_query(scope)}"),
    ]
    notes = [
        f"Scored: {counted(found.event_count, 'event')}.",
        "Each table leaves out those that either side left unsure or unclassified.",
        "Cohen's κ is 1 for full agreement and 0 for chance; in brackets, its 95% interval.",
    ]
    if found.without_suggestion:
        notes.append(f"PTT has no suggestion for {found.without_suggestion:,} of the events.")
    return ui.card(
        "Agreement on obstructive, mixed or central",
        ui.remark(" ".join(notes)),
        html.Div([_pair(pair, found.categories) for pair in found.pairs], className="rater-pairs"),
        aside=downloads,
    )


def _title(pair: RaterPair) -> str:
    return f"{_name(pair.first)} and {_name(pair.second)}"


def _name(rater: str) -> str:
    return "Scoring" if rater == "scoring" else rater.removeprefix("reader ")


def _kappa(found: Kappa) -> str:
    if found.kappa is None:
        return wording.UNKNOWN
    interval = "" if found.low is None else f" ({found.low:.2f} to {found.high:.2f})"
    return f"{found.kappa:.2f}{interval}".replace("-", "−")


def _pair(pair: RaterPair, categories: Sequence[str]) -> Children:
    found = pair.agreement
    labels = [wording.capitalised(category.replace("_", " ")) for category in categories]
    labels = labels[:-1] if pair.second == "PTT" else labels
    rows = [
        [
            label,
            *(html.B(n) if row == column else n for column, n in enumerate(counts[: len(labels)])),
        ]
        for row, (label, counts) in enumerate(zip(labels, found.confusion, strict=False))
    ]
    return ui.stack(
        html.H3(f"{_title(pair)}: κ {_kappa(found)}"),
        ui.table([f"{_name(pair.first)} ↓  {_name(pair.second)} →", *labels], rows),
        ui.remark(f"Agreed on {found.agreed:,} of {found.n:,}. {found.note}"),
    )


def _nights_card(found: RoundAgreement) -> Children:
    if len(found.nights) < 2:
        return None
    rows = []
    for night in found.nights[:_MOST_NIGHTS]:
        own = {_title(pair): pair.agreement for pair in night.pairs}
        cells = [
            f"{_kappa(each)} · {each.agreed} of {each.n}" if (each := own.get(_title(pair))) else ""
            for pair in found.pairs
        ]
        link = dcc.Link(night.recording_name, recording_href(night.recording_id, "rounds"))
        rows.append([link, *cells])
    rest = "The rest are in the CSV file." if len(found.nights) > _MOST_NIGHTS else None
    return ui.card(
        "κ and events agreed, by night",
        ui.table(["Night", *map(_title, found.pairs)], rows),
        aside=rest,
    )


def _queue_card(visit: Visit, events: Sequence[CalledEvent]) -> Children:
    disputed = [event for event in events if event.disputed and event.event_id]
    waiting = [event for event in disputed if not event.settled]
    may_settle = visit.actor.may(UserRole.REVIEWER)
    rows = [
        [
            dcc.Link(
                f"{event.recording_name}, {wording.length(event.onset_s)} in",
                event_href(event.recording_id, event.event_id or 0),
                target="_blank",
            ),
            _said(Verdict.CONFIRMED, event.scored_kind) if event.scored_kind else wording.UNKNOWN,
            wording.capitalised(event.suggestion or wording.UNKNOWN),
            [html.Div([f"{c.user_name}: ", _said(c.verdict, c.kind)]) for c in event.calls],
            _choices(event) if may_settle else None,
        ]
        for event in waiting[:_MOST_QUEUED]
    ]
    header = ["Event", "Scoring", "PTT", "Readers", "Settle as" if may_settle else ""]
    return ui.card(
        "Disagreements",
        ui.table(header, rows, text_columns=5) if rows else None,
        ui.remark(
            "Settling gives the night's own event that verdict, as the viewer would."
            if rows
            else "None is waiting."
        ),
        aside=f"{len(disputed) - len(waiting)} of {len(disputed)} settled",
    )


def _said(verdict: Verdict, kind: EventKind | None) -> Children:
    if kind is not None:
        return ui.swatch(KIND_COLOURS[kind], kind.label)
    return "No event" if verdict is Verdict.REJECTED else "Unsure"


def _choices(event: CalledEvent) -> Children:
    """A button for each kind that anyone has named, and one to reject the event."""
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
