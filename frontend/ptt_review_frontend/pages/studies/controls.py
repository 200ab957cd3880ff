"""Choosing the periods and the options of a study."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, State, html

from ptt_review.analysis.studies.catalogue import (
    MAX_AVERAGED_BEATS,
    MAX_PERIODS,
    MAX_SUBJECTS,
    StudyRequest,
)
from ptt_review.analysis.studies.names import Pulse, Study, Transit
from ptt_review.analysis.studies.periods import Period, PeriodSource, is_acceptable
from ptt_review.errors import InputError
from ptt_review.services.recordings.catalogue import RecordingSummary
from ptt_review.services.studies.pressure_models import delete_pressure_model, list_pressure_models
from ptt_review.services.studies.run import check_periods
from ptt_review.vocabulary import UserRole
from ptt_review_frontend.callbacks import callback, go_to, notify, reload_page, require_click
from ptt_review_frontend.components import Children, asking_first
from ptt_review_frontend.inputs import read_form
from ptt_review_frontend.nights import LENIENT_SEARCH, all_nights, night_choices
from ptt_review_frontend.pages.studies.address import Asked
from ptt_review_frontend.visit import Visit
from ptt_review_frontend.wording import clock, length

ASKED = "study-asked"
_RUN, _DELETE = "study-run", "study-delete"
_AUTOMATIC = "automatic"
_GROUPS = {
    PeriodSource.DRAWN: "Drawn in the viewer",
    PeriodSource.ANNOTATION: "Annotations",
    PeriodSource.EVENT: "Events",
}


def controls(
    visit: Visit, asked: Asked, recording: RecordingSummary, offered: Sequence[Period]
) -> Children:
    """The fields of one study, and the button that runs it."""
    request = asked.request
    fields = _period_fields(asked, recording, offered) if asked.study.takes_periods else []
    if asked.study is Study.SEQUENCES:
        transits = {Transit.SYSTOLIC_PEAK: "R to systolic peak", Transit.PTT: "PTT"}
        averages = {"true": "3-beat average", "false": "None"}
        fields.append(_select("transit", "Transit time", transits, request.transit, w=170))
        fields.append(
            _select("smoothed", "Smoothing", averages, str(request.smoothed).lower(), w=145)
        )
    if asked.study in (Study.AORTIC_OPENING, Study.PRESSURE_SURGE):
        pulses = {
            _AUTOMATIC: "Automatic",
            Pulse.PLETH: "Pleth",
            Pulse.PRESSURE: "Foot of the pressure",
        }
        fields.append(_select("pulse", "Pulse", pulses, request.pulse or _AUTOMATIC, w=180))
    if asked.study is Study.AORTIC_OPENING:
        fields.append(
            dmc.NumberInput(
                id=_field("averaged_beats"),
                label="Averaged beats",
                value=request.averaged_beats,
                min=3,
                max=MAX_AVERAGED_BEATS,
                step=2,
                allowDecimal=False,
                w=125,
            )
        )
    if asked.study is Study.PRESSURE_SWINGS:
        fields += _model_fields(visit, asked)
    else:
        fields.append(_wide(_subject_field(visit, asked)))
    return html.Div([*fields, dmc.Button("Run", id=_RUN)], className="row row-fields")


def _field(name: str) -> dict[str, Any]:
    return {"study_field": name}


def _wide(field: Children) -> Children:
    return html.Div(field, className="study-wide-field")


def _select(name: str, label: str, choices: dict[Any, str], value: str, **props: Any) -> Children:
    data: Any = [{"value": str(key), "label": text} for key, text in choices.items()]
    return dmc.Select(
        id=_field(name), label=label, data=data, value=value, allowDeselect=False, **props
    )


def _period_fields(
    asked: Asked, recording: RecordingSummary, offered: Sequence[Period]
) -> list[Children]:
    def choice(period: Period) -> dict[str, str]:
        when = f"{clock(recording.start_time, period.start_s)}, {length(period.span.duration_s)}"
        return {"value": period.key, "label": f"{period.label} ({when})"}

    groups = {
        title: [choice(each) for each in offered if each.source is source]
        for source, title in _GROUPS.items()
    }
    # An address may name a period that has been removed. The results say so, and Run drops it.
    chosen = [
        text
        for text in dict.fromkeys(asked.request.period)
        if is_acceptable(text, offered, asked.study, recording.duration_s)
    ]
    typed = set(chosen) - {each.key for each in offered}
    groups["Given"] = [{"value": text, "label": text} for text in sorted(typed)]
    periods = dmc.MultiSelect(
        id=_field("period"),
        label="Periods",
        placeholder="" if chosen else "Automatic, or choose",
        data=[{"group": title, "items": items} for title, items in groups.items() if items],
        value=chosen,
        nothingFoundMessage="No period is marked. Draw one under Review, or give its times.",
        maxValues=MAX_PERIODS,
        searchable=True,
        clearable=True,
    )
    times = [
        dmc.NumberInput(
            id=_field(name), label=label, min=0, decimalScale=3, hideControls=True, w=100
        )
        for name, label in (("start_s", "Add from (s)"), ("end_s", "to (s)"))
    ]
    return [_wide(periods), *times]


def _subject_field(visit: Visit, asked: Asked) -> Children:
    others = [
        each for each in all_nights(visit) if each.id != asked.recording_id and each.analysis_id
    ]
    return dmc.MultiSelect(
        id=_field("other_recording_id"),
        label="Further subjects",
        placeholder="With the same period labels" * asked.study.takes_periods,
        data=night_choices(others),
        value=[str(each) for each in asked.request.other_recording_id],
        nothingFoundMessage="There is no other analysed recording.",
        maxValues=MAX_SUBJECTS,
        limit=100,
        **LENIENT_SEARCH,
    )


def _model_fields(visit: Visit, asked: Asked) -> list[Children]:
    models = list_pressure_models(*visit, asked.recording_id).items
    if not models:
        return []
    choices = {
        each.id: f"Model {each.id}: {each.fitted_on} of recording {each.recording_id}, "
        f"validation RMSE {each.systolic_rmse_mmhg:.1f} mmHg"
        for each in models
    }
    chosen = str(asked.request.model_id or models[0].id)
    fields = [_wide(_select("model_id", "Pressure model", choices, chosen))]
    if visit.actor.may(UserRole.TECHNOLOGIST):
        fields.append(
            asking_first(
                dmc.Button("Delete this model", id=_DELETE, variant="default"),
                "Delete this pressure model?",
                "The chosen model can then no longer be applied to any night of this patient. "
                "This cannot be undone, but a new model can be fitted.",
                "Delete permanently",
            )
        )
    return fields


@callback(
    Input(_RUN, "n_clicks"),
    State(ASKED, "data"),
    State({"study_field": ALL}, "id"),
    State({"study_field": ALL}, "value"),
    prevent_initial_call=True,
)
def run_with_fields(
    visit: Visit, clicks: int | None, stored: Any, ids: list[dict[str, str]], given: list[Any]
) -> None:
    """Go to the address that the fields describe, unless their periods are refused."""
    require_click(clicks)
    fields = {each["study_field"]: value for each, value in zip(ids, given, strict=True)}
    times = [
        value for name in ("start_s", "end_s") if (value := fields.pop(name, "")) not in ("", None)
    ]
    if len(times) == 1:
        raise InputError("A period needs both its start and its end. Give both, or neither.")
    if times:
        fields["period"] = [*fields["period"], f"{times[0]}-{times[1]}"]
    if fields.get("pulse") == _AUTOMATIC:
        del fields["pulse"]
    before = Asked.from_stored(stored)
    request = read_form(StudyRequest, **fields)
    check_periods(*visit, before.recording_id, before.study, request)
    _open(before, replace(before, request=request))


@callback(
    Input(_DELETE, "n_clicks"),
    State(ASKED, "data"),
    State(_field("model_id"), "value"),
    prevent_initial_call=True,
)
def delete_model(visit: Visit, clicks: int | None, stored: Any, model_id: str) -> None:
    """Delete the model that is chosen."""
    require_click(clicks)
    delete_pressure_model(*visit, int(model_id))
    notify(f"Pressure model {model_id} was deleted.")
    before = Asked.from_stored(stored)
    _open(before, replace(before, request=StudyRequest()))


def _open(before: Asked, after: Asked) -> None:
    if after == before:
        reload_page()
    else:
        go_to(after.href)
