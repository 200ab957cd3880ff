"""The state of the inbox and the outbox, for the Jobs page and the Administration page."""

from dash import Input, Output, dcc, html

from ptt_review.formats.text import counted
from ptt_review.services.folders import InboxState, OutboxState, get_folder_states
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.callbacks import callback, pausing
from ptt_review_frontend.components import Children
from ptt_review_frontend.visit import Visit

_POLL_MS = 3000


def folder_cards(visit: Visit) -> Children:
    """A self-refreshing card for each folder that is set and that this user may see."""
    cards = _cards(visit)
    poll = dcc.Interval(id="folders-poll", interval=_POLL_MS)
    return cards and html.Div([html.Div(cards, id="folders"), poll])


def _cards(visit: Visit) -> Children:
    states = get_folder_states(*visit)
    cards = []
    if states.inbox:
        cards.append(_card("Inbox", states.inbox, _inbox_body(states.inbox)))
    if states.outbox:
        count = states.outbox.waiting_count
        text = f"Waiting to be delivered: {counted(count, 'signed report')}."
        body = [ui.remark(text if count else "No signed report is waiting.")]
        cards.append(_card("Outbox", states.outbox, body))
    return ui.columns(*cards) if cards else None


def _card(title: str, state: InboxState | OutboxState, body: list[Children]) -> Children:
    if state.problem:
        status, body = ui.tag("Problem", "bad"), [ui.banner(state.problem, "error"), *body]
    elif state.checked_at:
        status = ui.tag("Working", "good", title=f"Checked {wording.moment(state.checked_at)}")
    else:
        status = ui.tag("Not checked yet")
    return ui.card(title, *body, aside=status)


def _inbox_body(state: InboxState) -> list[Children]:
    if not state.waiting:
        return [] if state.problem else [ui.remark("No file is waiting.")]
    # A file's name may be long and without spaces.
    rows = [
        [html.Span(file.name, style={"overflowWrap": "anywhere"}), file.reason]
        for file in state.waiting
    ]
    more = state.waiting_count - len(rows)
    return [
        ui.table(["File", "Why it is waiting"], rows, text_columns=2),
        ui.remark(f"Also waiting: {counted(more, 'further file')}.") if more else None,
    ]


@callback(
    Output("folders", "children"),
    Input("folders-poll", "n_intervals"),
    running=pausing("folders-poll"),
    prevent_initial_call=True,
)
def refresh_folders(visit: Visit, _: int) -> Children:
    """Send the cards again."""
    return _cards(visit)
