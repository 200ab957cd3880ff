"""The rounds of the lab or of one night, with the form that starts another."""

import secrets
from typing import Any

import dash_mantine_components as dmc
from dash import Input, State, dcc, html

from ptt_review.services.recordings.catalogue import get_summary
from ptt_review.services.rounds.catalogue import (
    NewRound,
    Reader,
    RoundFilter,
    has_recorded_events,
    list_rounds,
    start_round,
)
from ptt_review.services.rounds.results import RoundScope
from ptt_review.shapes import MAX_PAGE_ITEMS
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.addresses import round_href
from ptt_review_frontend.callbacks import callback, go_to, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.frames import recording_page
from ptt_review_frontend.inputs import Query, read_form, read_query
from ptt_review_frontend.nights import LENIENT_SEARCH, all_nights, night_choices
from ptt_review_frontend.pages.rounds.results import result_cards
from ptt_review_frontend.visit import Visit

_PURPOSE = (
    "In a round, each reader scores the same events without their scored types, PTT's suggestion "
    "or anyone else's verdicts. This does not change a night's figures. The round shows how well "
    "your readers, the scoring and PTT agree on your own patients."
)


def layout(visit: Visit, query: Query) -> Children:
    """Lay out the lab's rounds, and the results of them all."""
    return ui.page(
        _rounds_card(visit, None),
        *result_cards(visit, read_query(RoundScope, query)),
        title="Second scoring",
    )


def night_layout(visit: Visit, query: Query, recording_id: int) -> Children:
    """Lay out the rounds that hold one night, and their results for that night."""
    recording = get_summary(*visit, recording_id)
    results = result_cards(
        visit, read_query(RoundScope, {**query, "recording_id": [str(recording_id)]})
    )
    return recording_page(recording, "rounds", ui.page(_rounds_card(visit, recording_id), *results))


def progress_tag(reader: Reader, event_count: int) -> Children:
    """Show a reader's progress."""
    state, tone = ("finished", "good") if reader.finished_at else ("scoring", "busy")
    parts = [
        f"{reader.user_name}: {reader.called} of {event_count}",
        ui.tag(state, tone),
        ui.tag(f"{reader.not_blind} not blind", "caution") if reader.not_blind else None,
    ]
    return html.Span(parts, className="row")


def _rounds_card(visit: Visit, recording_id: int | None) -> Children:
    wanted = RoundFilter(recording_id=recording_id, limit=MAX_PAGE_ITEMS)
    rows = [
        [
            dcc.Link(each.name, round_href(each.id)),
            f"{each.created_by}, {wording.moment(each.created_at)}",
            html.Div(
                [progress_tag(r, each.event_count) for r in each.readers],
                className="row row-fields",
            ),
            each.night_count,
            each.event_count,
        ]
        for each in list_rounds(*visit, wanted).items
    ]
    header = ["Round", "Started", "Readers", "Nights", "Events"]
    return ui.card(
        "Rounds",
        ui.remark(_PURPOSE),
        ui.table(header, rows, text_columns=3) if rows else None,
        _form(visit, recording_id) if visit.actor.may(UserRole.TECHNOLOGIST) else None,
    )


def _form(visit: Visit, recording_id: int | None) -> Children:
    # Synthetic nights are left out by default, unless the lab has no others, as in the demo.
    recorded_only = recording_id is None and has_recorded_events(*visit)
    defaults = {"recorded_only": recorded_only, "request_id": secrets.token_hex(4)}
    nights = dmc.MultiSelect(
        id="round-nights",
        label="Nights",
        placeholder="All recorded nights" if recorded_only else "All nights, synthetic ones too",
        data=[str(recording_id)] if recording_id else night_choices(all_nights(visit)),
        value=[str(recording_id)] if recording_id else [],
        **LENIENT_SEARCH,
        limit=100,
        flex=2,
        display="none" if recording_id else None,
    )
    fields = [
        dmc.TextInput(id="round-name", label="Name of a new round", flex=1),
        nights,
        dmc.NumberInput(
            id="round-sample",
            label="Random sample",
            placeholder="All events",
            min=1,
            w=120,
            hideControls=True,
        ),
        dmc.Checkbox(id="round-apneas", label="Apneas only", checked=False, mb=6),
        dmc.Checkbox(id="round-hides-ptt", label="Hide the PTT traces", checked=True, mb=6),
        dmc.Button("Start a round", id="round-start"),
        dcc.Store(id="round-defaults", data=defaults),
    ]
    return html.Div(fields, className="row row-fields")


@callback(
    Input("round-start", "n_clicks"),
    State("round-name", "value"),
    State("round-nights", "value"),
    State("round-sample", "value"),
    State("round-apneas", "checked"),
    State("round-hides-ptt", "checked"),
    State("round-defaults", "data"),
    prevent_initial_call=True,
)
def start(
    visit: Visit,
    clicks: int,
    name: str | None,
    nights: list[str],
    sample: object,
    apneas: bool,
    hides_ptt: bool,
    defaults: dict[str, Any],
) -> None:
    """Start the round and show it. A repeated click shows the round that the first one started."""
    require_click(clicks)
    new = read_form(
        NewRound,
        name=name or "",
        recording_id=nights,
        recorded_only=defaults["recorded_only"] and not nights,
        sample_size=None if sample == "" else sample,
        apneas_only=apneas,
        hides_ptt=hides_ptt,
        request_id=defaults["request_id"],
    )
    go_to(round_href(start_round(*visit, new).id))
