"""Agreement between readers, the scoring and PTT."""

from collections.abc import Sequence
from urllib.parse import urlencode

from dash import dcc, html

from ptt_review.errors import ForbiddenError, ScoringBlindError
from ptt_review.events.kappa import Kappa
from ptt_review.formats.text import counted
from ptt_review.services.rounds.results import (
    PTT,
    RaterPair,
    RoundAgreement,
    RoundScope,
    agreement_of,
    list_called,
)
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.addresses import recording_href
from ptt_review_frontend.components import Children
from ptt_review_frontend.pages.rounds.blinding import question_before_results
from ptt_review_frontend.pages.rounds.disputes import queue_card
from ptt_review_frontend.visit import Visit

_MOST_NIGHTS = 200


def result_cards(visit: Visit, scope: RoundScope) -> list[Children]:
    """Lay out the results of some rounds, as far as the visitor may see them."""
    try:
        events = list_called(*visit, scope).items
    except ScoringBlindError as error:
        return [question_before_results(error, scope)]
    except ForbiddenError as error:
        return [ui.banner(str(error))]
    if not (events or scope.blind_only):
        return [ui.card(None, ui.empty_state("No results yet", "No reader has finished a round."))]
    found = agreement_of(events)
    cards = [_agreement_card(found, scope), _nights_card(found), queue_card(visit, events)]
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
    text = f"Not blind: {whose}. The reader had already seen how the night was scored. "
    return ui.banner([text, dcc.Link("Count blind scores only", other)], "warning")


def _agreement_card(found: RoundAgreement, scope: RoundScope) -> Children:
    downloads = [
        ui.tag("includes synthetic nights", "origin") if found.has_synthetic else None,
        ui.link_button("Scores (CSV)", f"/api/v1/calls.csv?{_query(scope)}"),
        ui.link_button("Agreement (CSV)", f"/api/v1/agreement.csv?{_query(scope)}"),
    ]
    notes = [
        f"Scored: {counted(found.event_count, 'event')}.",
        "Each table leaves out the events that either rater left unsure or unclassified.",
        "Cohen's κ is 1 for full agreement and 0 for chance. Its 95% interval is in brackets.",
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
    return f"{_name(pair.first)} vs. {_name(pair.second)}"


def _name(rater: str) -> str:
    return rater.removeprefix("reader ") if " " in rater else wording.capitalised(rater)


def _kappa(found: Kappa) -> str:
    if found.kappa is None:
        return ""
    interval = "" if found.low is None else f" ({found.low:.2f} to {found.high:.2f})"
    return f"κ {found.kappa:.2f}{interval}".replace("-", "−")


def _pair(pair: RaterPair, categories: Sequence[str]) -> Children:
    found = pair.agreement
    shown = categories[:-1] if pair.second == PTT else categories
    return ui.stack(
        html.H3(": ".join(filter(None, [_title(pair), _kappa(found)]))),
        ui.confusion_table(
            (_name(pair.first), shown), (_name(pair.second), shown), found.confusion
        ),
        ui.remark(f"Agreed on {found.agreed:,} of {found.n:,}. {found.note}"),
    )


def _in_brief(found: Kappa | None) -> str:
    if found is None:
        return wording.UNKNOWN
    return ", ".join(filter(None, [f"{found.agreed} of {found.n}", _kappa(found)]))


def _nights_card(found: RoundAgreement) -> Children:
    if len(found.nights) < 2:
        return None
    rows = []
    for night in found.nights[:_MOST_NIGHTS]:
        own = {_title(pair): pair.agreement for pair in night.pairs}
        cells = [_in_brief(own.get(_title(pair))) for pair in found.pairs]
        link = dcc.Link(night.recording_name, recording_href(night.recording_id, "rounds"))
        rows.append([link, *cells])
    rest = "The other rows are in the CSV file." if len(found.nights) > _MOST_NIGHTS else None
    return ui.card(
        "Agreement by night",
        ui.table(["Night", *map(_title, found.pairs)], rows),
        aside=rest,
    )
