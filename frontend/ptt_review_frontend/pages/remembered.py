"""The lab's remembered choices of channels and meanings of labels, and forgetting them."""

from collections.abc import Iterator

from dash import ALL, Input, State, ctx, dcc, html

from ptt_review.formats.text import listed
from ptt_review.services.nights.choices import choice_labels
from ptt_review.services.recordings.labels import LabelChanges, change_labels, list_labels
from ptt_review.services.recordings.remembered import (
    RememberedChannels,
    forget_channels,
    list_remembered,
)
from ptt_review.shapes import MAX_PAGE_ITEMS, Paging, parse
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.callbacks import callback, notify, reload_page, require_click
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import Query
from ptt_review_frontend.visit import Visit

_ALL = Paging(limit=MAX_PAGE_ITEMS)


def layout(visit: Visit, _: Query) -> Children:
    """Lay the page out."""

    def forget_button(button_id: dict[str, object], title: str, text: str) -> Children:
        if not visit.actor.may(UserRole.TECHNOLOGIST):
            return None
        return ui.asking_first(ui.action_button("Forget", button_id), title, text, "Forget it")

    channels = [
        [
            [html.Div(text) for text in _choices(each)],
            html.Span(listed(each.labels or ()) or wording.UNKNOWN, className="muted"),
            forget_button(
                {"forget-channels": each.signature},
                "Forget this choice of channels?",
                f"Later uploads will no longer get this choice. {'. '.join(_choices(each))}.",
            ),
        ]
        for each in list_remembered(*visit, _ALL).items
    ]
    known = list_labels(*visit, _ALL).items
    labels = [
        [
            each.label,
            wording.meaning_label(each.meaning),
            forget_button(
                {"forget-label": row},
                "Forget the meaning of this label?",
                f"“{each.label}” will no longer mean “{wording.meaning_label(each.meaning)}”. The "
                "events and indices of every unsigned night with this label may change.",
            ),
        ]
        for row, each in enumerate(known)
    ]
    return ui.page(
        dcc.Store(id="remembered-labels", data=[each.label for each in known]),
        ui.card(
            "Channels",
            ui.table(["Choice", "For recordings with these channels", ""], channels, text_columns=2)
            if channels
            else html.P("No choice of channels is remembered."),
            ui.remark(
                "A choice applies to later uploads. Forgetting it does not change any stored night."
            ),
        ),
        ui.card(
            "Labels of scorings",
            ui.table(["Label", "Meaning", ""], labels, text_columns=2)
            if labels
            else html.P("No label has been given a meaning."),
            ui.remark(
                "Forgetting a meaning changes the events of every unsigned night that uses it."
            ),
        ),
        title="Remembered answers",
    )


def _choices(remembered: RememberedChannels) -> Iterator[str]:
    for role, choice in remembered.montage.items():
        parts = ["none"]
        if choice:
            labels = remembered.labels or [f"#{n + 1}" for n in range(max(choice.indices) + 1)]
            parts = [choice_labels(choice, labels), *filter(None, [choice.polarity])]
            parts += [f"{code.value:g} is {code.position or 'unknown'}" for code in choice.codes]
        yield f"{wording.capitalised(role.label)}: {', '.join(parts)}"


@callback(Input({"forget-channels": ALL}, "n_clicks"), prevent_initial_call=True)
def forget_choice(visit: Visit, clicks: list[int | None]) -> None:
    """Forget a choice of channels."""
    require_click(clicks)
    forget_channels(*visit, ctx.triggered_id["forget-channels"])
    notify("The choice of channels was forgotten.")
    reload_page()


@callback(
    Input({"forget-label": ALL}, "n_clicks"),
    State("remembered-labels", "data", allow_optional=True),
    prevent_initial_call=True,
)
def forget_meaning(visit: Visit, clicks: list[int | None], labels: list[str]) -> None:
    """Remove a label's meaning."""
    require_click(clicks)
    label = labels[ctx.triggered_id["forget-label"]]
    jobs = change_labels(*visit, parse(LabelChanges, meanings={label: None}))
    notify(f"The meaning was forgotten. Nights to update: {len(jobs)}.")
    reload_page()
