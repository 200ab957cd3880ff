"""A patient's page: the record, the nights, their variables, and two nights side by side."""

from datetime import date
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, State, ctx, dcc, html

from ptt_review.analysis.snapshot import NightSnapshot
from ptt_review.errors import InputError
from ptt_review.services import patients
from ptt_review.services.patients import NightPair, Patient, PatientChange
from ptt_review.services.recordings.catalogue import (
    RecordingFilter,
    RecordingSummary,
    list_recordings,
)
from ptt_review.services.recordings.details import get_recording
from ptt_review.shapes import MAX_PAGE_ITEMS
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.addresses import patient_href, recording_href
from ptt_review_frontend.callbacks import (
    NOTHING_CHANGED,
    callback,
    go_to,
    notify,
    reload_page,
    require_click,
)
from ptt_review_frontend.components import Children
from ptt_review_frontend.figures.night import night_figure
from ptt_review_frontend.inputs import Query, read_form, read_query
from ptt_review_frontend.pages.variables import patient_card
from ptt_review_frontend.visit import Visit

_ORDER_WITHOUT_DATES = (
    "The nights are listed in the order of their upload, which may differ from the order in which "
    "they were recorded."
)


def layout(visit: Visit, query: Query, patient_id: int) -> Children:
    """Lay the page out."""
    patient = patients.get_patient(*visit, patient_id)
    wanted = RecordingFilter(
        patient_code=patient.code, sort="start_date", descending=False, limit=MAX_PAGE_ITEMS
    )
    nights = list_recordings(*visit, wanted).items
    return ui.page(
        dcc.Store(id="patient-shown", data={"id": patient.id, "version": patient.version}),
        ui.columns(_record_card(visit, patient), _nights_card(visit, nights), widths="2fr 3fr"),
        patient_card(visit, patient.code),
        _pair_card(visit, patient, [night for night in nights if night.analysis_id], query),
        title=f"Patient {patient.code}",
    )


def _record_card(visit: Visit, patient: Patient) -> Children:
    if not visit.actor.sees_identity:
        sex = html.P(f"Sex: {patient.sex or 'not given'}")
        return ui.card("Details", sex, ui.remark(wording.IDENTITY_WITHHELD))
    locked = not visit.actor.may(UserRole.TECHNOLOGIST)

    def field(name: str, label: str, **props: Any) -> Children:
        value = str(getattr(patient, name) or "")
        return dmc.TextInput(
            id={"patient-field": name}, label=label, value=value, readOnly=locked, **props
        )

    sex = dmc.Select(
        id={"patient-field": "sex"},
        label="Sex",
        data=["female", "male"],
        value=patient.sex,
        readOnly=locked,
    )
    fields = [
        field("name", "Name"),
        field("hospital_number", "Hospital number"),
        field("birth_date", "Birth date", placeholder="YYYY-MM-DD"),
        sex,
    ]
    return ui.card(
        "Details",
        html.Div(fields, className="settings"),
        ui.remark(
            "All fields are optional. Reports show them. Exported tables include only the sex and "
            "the age."
        ),
        None
        if locked
        else html.Div(dmc.Button("Save", id="patient-save"), className="row row-end"),
    )


def _nights_card(visit: Visit, nights: list[RecordingSummary]) -> Children:
    has_dates = visit.actor.sees_identity
    rows = [
        [
            dcc.Link(night.name, recording_href(night.id)),
            wording.start(night.start_date, None) if has_dates else wording.WITHHELD,
            night.study_type.label if night.study_type else "",
            [ui.origin_badge(night.origin), night.signed_at and ui.tag("Signed", "good")],
            f"{wording.index_qualifiers(night)} {wording.listed_index(night)}",
        ]
        for night in nights
    ]
    return ui.card(
        "Nights",
        ui.table(["Recording", "Night", "Study", "", "AHI"], rows, text_columns=4),
        None if has_dates else ui.remark(_ORDER_WITHOUT_DATES),
    )


def _pair_card(
    visit: Visit, patient: Patient, nights: list[RecordingSummary], query: Query
) -> Children:
    if len(nights) < 2:
        return ui.card("Side by side", ui.remark("This needs two analysed nights."))
    latest = {"first": [str(nights[-2].id)], "second": [str(nights[-1].id)]}
    pair = read_query(NightPair, {**latest, **query})
    first, second = patients.open_pair(*visit, patient.id, pair)
    changes = patients.changes_between(first, second)
    choices = [{"value": str(night.id), "label": wording.night_name(night)} for night in nights]
    selects = [
        dmc.Select(
            id=f"patient-{side}",
            label=f"{side.capitalize()} night",
            data=choices,
            value=str(chosen),
            allowDeselect=False,
            flex=1,
        )
        for side, chosen in pair
    ]
    rows = [[each.label, each.first, each.second, each.change] for each in changes.figures]
    figures = ui.stack(
        html.Div(selects, className="row row-fields"),
        *(ui.banner(text, "warning") for text in changes.cautions),
        ui.table(["", "First", "Second", "Change"], rows),
    )
    trends = ui.stack(*_trends(visit, pair.first, first), *_trends(visit, pair.second, second))
    return ui.card("Side by side", ui.columns(figures, trends, widths="2fr 3fr"))


def _trends(visit: Visit, recording_id: int, night: NightSnapshot) -> list[Children]:
    recording = get_recording(*visit, recording_id)
    figure = night_figure(recording, night.standing, night.trends, parts=night.figures.parts)
    return [html.H3(wording.night_name(recording)), ui.graph(figure, height=figure.layout.height)]


@callback(
    Input("patient-first", "value"),
    Input("patient-second", "value"),
    State("patient-shown", "data"),
    prevent_initial_call=True,
)
def choose_pair(_: Visit, first: str, second: str, shown: dict[str, int]) -> None:
    """Put the pair into the address, so that it can be shared and Back returns to the last pair."""
    go_to(f"{patient_href(shown['id'])}?first={first}&second={second}")


@callback(
    Input("patient-save", "n_clicks"),
    State("patient-shown", "data"),
    State({"patient-field": ALL}, "value"),
    prevent_initial_call=True,
)
def save_record(visit: Visit, clicks: int, shown: dict[str, int], _: list[str | None]) -> None:
    """Save the record."""
    require_click(clicks)
    typed = {each["id"]["patient-field"]: each.get("value") or None for each in ctx.states_list[1]}
    if born := typed.get("birth_date"):
        try:
            typed["birth_date"] = date.fromisoformat(born.strip())
        except ValueError:
            raise InputError("Write the birth date as YYYY-MM-DD, such as 1961-04-02.") from None
    change = read_form(PatientChange, version=shown["version"], **typed)
    saved = patients.change_patient(*visit, shown["id"], change)
    notify(NOTHING_CHANGED if saved.version == shown["version"] else "Saved.")
    reload_page()
