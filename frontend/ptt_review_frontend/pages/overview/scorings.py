"""A night's scorings, and the meanings of the labels in them."""

from collections import Counter

import dash_mantine_components as dmc
from dash import ALL, Input, State, ctx, dcc, html

from ptt_review.formats.scoring.labels import MEANINGS
from ptt_review.formats.text import counted
from ptt_review.services.recordings.details import RecordingDetails, ScoringFile
from ptt_review.services.recordings.labels import (
    LabelChanges,
    change_labels,
    list_labels,
    request_rescoring,
)
from ptt_review.services.recordings.scorings import use_scoring
from ptt_review.shapes import Paging, parse
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.callbacks import (
    NOTHING_CHANGED,
    callback,
    notify,
    reload_page,
    require_click,
)
from ptt_review_frontend.components import Children
from ptt_review_frontend.pages.overview.shifts import shift_form
from ptt_review_frontend.visit import Visit

LABELS = "labels"

# Apart from the most common ones, unknown labels are free text that nobody will map.
_MAX_UNKNOWN_LABELS = 40
_MAX_KNOWN_LABELS = 400


def scorings_card(visit: Visit, recording: RecordingDetails) -> Children:
    """List the scorings and, for a reviewer, offer to add one and to map labels."""
    editable = visit.actor.may(UserRole.TECHNOLOGIST)
    rows = [_scoring_row(scoring, editable) for scoring in recording.scorings]
    return ui.card(
        "Scorings",
        ui.table([], rows, text_columns=2) if rows else ui.remark("This night has no scoring."),
        ui.widget("add-scoring", recordingId=recording.id) if editable else None,
        shift_form(recording) if editable else None,
        _label_form(visit, recording) if editable else None,
    )


def _scoring_row(scoring: ScoringFile, editable: bool) -> list[Children]:
    count = scoring.event_count
    contents = [
        scoring.format,
        "breathing not scored" if count is None else counted(count, "event"),
        "stages" if scoring.has_stages else "no stages",
        *([f"moved by {scoring.shift_s:+g} s"] if scoring.shift_s else []),
    ]
    toggle = ui.action_button(
        "Set aside" if scoring.in_use else "Use again",
        {"scoring": scoring.id, "use": not scoring.in_use},
    )
    return [
        html.Span(scoring.name, className="" if scoring.in_use else "muted"),
        html.Span(", ".join(contents) if scoring.in_use else "set aside", className="muted"),
        toggle if editable else None,
    ]


def _label_form(visit: Visit, recording: RecordingDetails) -> Children:
    unknown: Counter[str] = Counter()
    for scoring in recording.scorings:
        unknown.update(scoring.unknown_labels if scoring.in_use else {})
    meanings: dict[str, str | None] = {
        label: None for label, _ in unknown.most_common(_MAX_UNKNOWN_LABELS)
    }
    meanings |= {
        known.label: known.meaning
        for known in list_labels(*visit, Paging(limit=_MAX_KNOWN_LABELS)).items
    }
    if not meanings:
        return None
    options = [{"value": each, "label": wording.meaning_label(each)} for each in MEANINGS]
    rows = [
        [
            label,
            html.Span(f"{unknown[label]} here" if unknown[label] else "", className="muted"),
            dmc.Select(
                id={"meaning": label.encode().hex()},
                data=options,
                value=meaning,
                placeholder="Not understood",
                clearable=True,
                **{"aria-label": f"Meaning of {label}"},
            ),
        ]
        for label, meaning in meanings.items()
    ]
    save = [
        ui.remark(
            "The meaning that you give to a label is used for later uploads, and for every "
            "unsigned night in the lab that has this label. Their events and indices may change."
        ),
        dmc.Button("Save the meanings", id="labels-save", variant="default"),
    ]
    is_partial = any(warning.code == "index_partial" for warning in recording.warnings)
    return html.Details(
        [
            html.Summary(f"Labels ({len(unknown)} not understood)"),
            dcc.Store(id="labels-shown", data=list(meanings.items())),
            ui.stack(
                ui.table([], rows, text_columns=3), html.Div(save, className="heading"), id=LABELS
            ),
        ],
        open=bool(unknown) and (is_partial or not (recording.scored and recording.stages)),
    )


@callback(
    Input({"scoring": ALL, "use": ALL}, "n_clicks"),
    State("overview-recording", "data", allow_optional=True),
    prevent_initial_call=True,
)
def toggle_scoring(visit: Visit, clicks: list[int | None], recording_id: int) -> None:
    """Set a scoring aside, or use it again."""
    require_click(clicks)
    use_scoring(*visit, recording_id, ctx.triggered_id["scoring"], use=ctx.triggered_id["use"])
    reload_page()


@callback(
    Input("labels-save", "n_clicks"),
    State("labels-shown", "data"),
    State({"meaning": ALL}, "value"),
    prevent_initial_call=True,
)
def save_meanings(
    visit: Visit, clicks: int, shown: list[tuple[str, str | None]], chosen: list[str | None]
) -> None:
    """Save the meanings that were changed."""
    require_click(clicks)
    changes = {label: new for (label, old), new in zip(shown, chosen, strict=True) if new != old}
    if not changes:
        notify(NOTHING_CHANGED)
        return
    jobs = change_labels(*visit, parse(LabelChanges, meanings=changes))
    notify(f"Saved the meaning of {counted(len(changes), 'label')}. Nights to update: {len(jobs)}.")
    reload_page()


@callback(
    Input("labels-apply", "n_clicks"),
    State("overview-recording", "data"),
    prevent_initial_call=True,
)
def apply_meanings(visit: Visit, clicks: int, recording_id: int) -> None:
    """Queue a job that applies the lab's current label meanings to a night."""
    require_click(clicks)
    request_rescoring(*visit, recording_id)
    reload_page()
