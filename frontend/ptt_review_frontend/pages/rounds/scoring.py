"""The page of one round, and the viewer in which a reader scores its nights."""

from contextlib import suppress
from itertools import groupby

import dash_mantine_components as dmc
from dash import ALL, Input, State, ctx, dcc, html

from ptt_review.errors import ConflictError
from ptt_review.formats.text import counted
from ptt_review.services.rounds.blinding import leave_round, list_blind_nights
from ptt_review.services.rounds.calls import (
    RoundEventFilter,
    UnlabelledEvent,
    finish_round,
    get_unlabelled_night,
    list_unlabelled,
)
from ptt_review.services.rounds.catalogue import Round, get_round, remove_round
from ptt_review.services.rounds.results import RoundScope
from ptt_review.vocabulary import UserRole, Verdict
from ptt_review_frontend import components as ui
from ptt_review_frontend.addresses import round_href
from ptt_review_frontend.callbacks import callback, go_to, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import Query, read_query
from ptt_review_frontend.pages.review import viewer_widget
from ptt_review_frontend.pages.rounds.catalogue import progress_tag
from ptt_review_frontend.pages.rounds.results import result_cards
from ptt_review_frontend.visit import Visit


def layout(visit: Visit, query: Query, round_id: int) -> Children:
    """Lay a round out."""
    shown = get_round(*visit, round_id)
    may_score = _may_score(visit, shown)
    readers = [progress_tag(reader, shown.event_count) for reader in shown.readers]
    scope = read_query(RoundScope, {**query, "round_id": [str(round_id)]})
    has_results = any(reader.finished_at for reader in shown.readers)
    with_results = not may_score or (has_results and not _has_begun(visit, shown))
    return ui.page(
        dcc.Store(id="round-id", data=round_id),
        _scoring_card(visit, shown) if may_score else None,
        *(result_cards(visit, scope) if with_results else ()),
        title=shown.name,
        actions=readers,
    )


def night_layout(visit: Visit, _: Query, round_id: int, recording_id: int) -> Children:
    """Lay out the viewer, with this round's events in place of the night's."""
    shown, nights = get_round(*visit, round_id), _events_by_night(visit, round_id)
    night = get_unlabelled_night(*visit, round_id, recording_id)
    later = [each for each in nights if each > recording_id]
    onward = dcc.Link("Next night", round_href(round_id, later[0])) if later else None
    links = html.Nav([dcc.Link("Back to the round", round_href(round_id)), onward])
    place = f"{shown.name}: night {list(nights).index(recording_id) + 1} of {len(nights)}"
    about = html.Div([html.H1(place), ui.origin_badge(night.origin)], className="row")
    viewer = viewer_widget(
        recording_id, mayEdit=False, roundId=round_id, mayJudge=_may_score(visit, shown)
    )
    bar = html.Div([links, about], className="tab-bar")
    return html.Div([bar, viewer])


def _may_score(visit: Visit, shown: Round) -> bool:
    finished = {reader.user_name for reader in shown.readers if reader.finished_at}
    return visit.actor.may(UserRole.TECHNOLOGIST) and visit.actor.name not in finished


def _has_begun(visit: Visit, shown: Round) -> bool:
    return any(reader.user_name == visit.actor.name for reader in shown.readers)


def _events_by_night(visit: Visit, round_id: int) -> dict[int, list[UnlabelledEvent]]:
    events = list_unlabelled(*visit, round_id, RoundEventFilter()).items
    return {night: list(own) for night, own in groupby(events, lambda each: each.recording_id)}


def _scoring_card(visit: Visit, shown: Round) -> Children:
    nights = _events_by_night(visit, shown.id)
    left = {
        night: sum(event.verdict is Verdict.UNREVIEWED for event in events)
        for night, events in nights.items()
    }
    blind = list_blind_nights(*visit, shown.id)
    seen = ui.tag("not blind", "caution", title="You have seen how this night was scored.")
    rows = [
        [
            dcc.Link(f"Night {place}", round_href(shown.id, night)),
            None if night in blind else seen,
            len(events),
            left[night],
        ]
        for place, (night, events) in enumerate(nights.items(), 1)
    ]
    has_begun = _has_begun(visit, shown)
    actions = []
    if waiting := next((night for night, count in left.items() if count), None):
        label = "Continue scoring" if has_begun else "Begin scoring"
        actions.append(ui.link_button(label, round_href(shown.id, waiting), primary=True))
    if has_begun:
        actions.append(_submit_button(sum(left.values()), shown.event_count))
    else:
        actions.append(dmc.Button("I will not score it", id={"round": "leave"}, variant="default"))
    if not shown.readers:
        actions.append(
            ui.asking_first(
                dmc.Button("Remove the round", id={"round": "remove"}, variant="default"),
                "Remove this round?",
                "Nobody has started to score it. Its selection of events cannot be restored.",
                "Remove",
            )
        )
    return ui.card(
        "Your scoring",
        ui.remark(
            "You see the signals, the stages, and the onset and end of each event. Give each event "
            "a type, reject it, or mark it as unsure. Your scores count once you submit them, and "
            "then cannot be changed. If you have already seen a night's events on another page, "
            "such as its overview, your scores for that night are marked as not blind. Until you "
            "submit, Compare and the tables of several nights leave out the nights that you are "
            "scoring blind."
        ),
        ui.table(["Night", "", "Events", "To score"], rows, text_columns=2),
        html.Div(actions, className="row"),
    )


def _submit_button(unscored: int, total: int) -> Children:
    label, variant = "Submit my scores", "filled"
    progress = "You have scored every event."
    if unscored:
        label, variant = f"{label}, leaving {counted(unscored, 'event')}", "default"
        progress = (
            f"You have not scored {unscored:,} of {counted(total, 'event')}, and will not be able "
            "to score them later in this round."
        )
    return ui.asking_first(
        dmc.Button(label, id={"round": "finish"}, variant=variant),
        "Submit your scores?",
        f"{progress} After you submit, your scores cannot be changed.",
        "Submit",
    )


@callback(
    Input({"round": ALL}, "n_clicks"),
    State("round-id", "data", allow_optional=True),
    prevent_initial_call=True,
)
def end(visit: Visit, clicks: list[int | None], round_id: int) -> None:
    """Submit the visitor's scores, leave the round, or remove it."""
    require_click(clicks)
    if ctx.triggered_id["round"] == "finish":
        # A conflict means that the scores were submitted, by a click whose answer was lost.
        with suppress(ConflictError):
            finish_round(*visit, round_id)
        reload_page()
    else:
        (leave_round if ctx.triggered_id["round"] == "leave" else remove_round)(*visit, round_id)
        go_to("/rounds")
