"""The card that says whose night it is and why it was recorded."""

from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, Output, State, ctx, dcc, html, no_update

from ptt_review.analysis.chart import StudyType, describe
from ptt_review.errors import ConflictError, InputError
from ptt_review.formats.identity import Identity
from ptt_review.formats.text import counted, listed
from ptt_review.services import patients
from ptt_review.services.nights.filing import OTHER_PATIENT, OnOtherPatient
from ptt_review.services.recordings.describing import (
    REFERRAL_FIELDS,
    RecordingChange,
    change_recording,
    would_delete_details,
)
from ptt_review.services.recordings.details import RecordingDetails
from ptt_review.vocabulary import UserRole
from ptt_review_frontend import components as ui
from ptt_review_frontend import wording
from ptt_review_frontend.addresses import patient_href
from ptt_review_frontend.callbacks import (
    NOTHING_CHANGED,
    callback,
    notify,
    reload_page,
    require_click,
)
from ptt_review_frontend.components import Children
from ptt_review_frontend.inputs import read_form
from ptt_review_frontend.pages.overview.housekeeping import deletion
from ptt_review_frontend.visit import Visit

_PERSON = set(patients.Person.model_fields)
_DETAILS_AT_STAKE = (
    "This is the patient's only night. If you change the patient code, the patient's record is "
    "deleted, with its name, hospital number, birth date and sex. This cannot be undone."
)
# The steps of saving: the Save button, and the buttons of the questions that may follow it.
_SAVE, _CANCEL, _DELETE_DETAILS, _FILE_THERE = "save", "cancel", "delete-details", "file-there"


def about_card(visit: Visit, recording: RecordingDetails) -> Children:
    """Where the recording came from, with its name, patient and referral to change."""
    gaps = len(recording.recorded) - 1
    facts = (
        f"{recording.format}, {counted(len(recording.channels), 'channel')}"
        + (f", {counted(gaps, 'gap')}" if gaps else "")
        + f". Start: {wording.start(recording.start_date, recording.start_time)}. "
        f"Uploaded by {recording.created_by}, {wording.moment(recording.created_at)}."
        + (f" Team: {recording.team}." if recording.team else "")
        + ("" if visit.actor.sees_identity else f" {wording.IDENTITY_WITHHELD}")
    )
    person = _person(visit, recording)
    if not visit.actor.may(UserRole.TECHNOLOGIST):
        return ui.card("Recording", *person, _referral_text(recording), ui.remark(facts))
    shown = recording.model_dump(include={"name", "patient_code", "revision", *REFERRAL_FIELDS})
    # Saving a code that is in doubt confirms it, and so counts as a change.
    if any(each.code in ("other_patient_code", OTHER_PATIENT) for each in recording.warnings):
        del shown["patient_code"]
    return ui.card(
        "Recording",
        dcc.Store(id="overview-identity", data=shown),
        *_fields(recording),
        *person,
        ui.remark(facts),
        dmc.Modal(id="overview-filing"),
        aside=deletion(recording) if visit.actor.may(UserRole.ADMIN) else None,
    )


def _fields(recording: RecordingDetails) -> list[Children]:
    def field(control: Any, name: str, label: str, flex: int = 1, **props: Any) -> Children:
        value = getattr(recording, name) or (None if control is dmc.Select else "")
        return control(id={"about": name}, label=label, value=value, flex=flex, **props)

    types = [{"value": each.value, "label": each.label} for each in StudyType]
    rows = [
        [
            field(dmc.TextInput, "name", "Name", 2),
            field(dmc.TextInput, "patient_code", "Patient code"),
        ],
        [
            field(dmc.TextInput, "indication", "Indication", 2),
            field(dmc.TextInput, "referrer", "Referrer"),
        ],
        [
            field(dmc.Select, "study_type", "Study type", 2, data=types),
            field(dmc.NumberInput, "height_cm", "Height (cm)", hideControls=True),
            field(dmc.NumberInput, "weight_kg", "Weight (kg)", hideControls=True),
            dmc.Button("Save", id={"about-step": _SAVE}, variant="default"),
        ],
    ]
    return [html.Div(row, className="row row-fields") for row in rows]


def _referral_text(recording: RecordingDetails) -> Children:
    parts = (
        recording.study_type and recording.study_type.label,
        recording.indication,
        recording.referrer and f"Referred by {recording.referrer}",
    )
    return html.P(" · ".join(filter(None, parts))) if any(parts) else None


def _person(visit: Visit, recording: RecordingDetails) -> list[Children]:
    """Show the patient's record, and any further details in the file's header."""
    header, lines = patients.get_header(*visit, recording.id), list[Children]()
    offered, offer = header.model_dump(include=_PERSON, exclude_none=True), None
    if recording.patient_id:
        patient = patients.get_patient(*visit, recording.patient_id)
        known = describe(Identity(**patient.model_dump(include=_PERSON)))
        known = known or ("add details" if visit.actor.may(UserRole.TECHNOLOGIST) else patient.code)
        lines.append(html.P(["Patient: ", dcc.Link(known, patient_href(patient.id))]))
        offered = {name: value for name, value in offered.items() if not getattr(patient, name)}
        if not header.differs_in and visit.actor.may(UserRole.TECHNOLOGIST):
            data = {"id": patient.id, "change": {"version": patient.version, **offered}}
            offer = [
                dcc.Store(id="overview-offer", data=data),
                ui.action_button("Add to the patient's record", "overview-take-header"),
            ]
    if visit.actor.sees_identity and (offered or header.differs_in):
        said = (
            f"The file's header says: {describe(Identity(**header.model_dump(include=_PERSON)))}."
        )
        if header.differs_in:
            said += f" It differs from the record in {listed(header.differs_in)}."
        elif not recording.patient_id:
            said += " To use these details, first give the night a patient code."
        lines.append(html.Div([html.Span(said, className="remark"), *(offer or ())]))
    return lines


@callback(
    Output("overview-filing", "opened"),
    Output("overview-filing", "title"),
    Output("overview-filing", "children"),
    Input({"about-step": ALL}, "n_clicks"),
    State("overview-recording", "data", allow_optional=True),
    State("overview-identity", "data", allow_optional=True),
    State({"about": ALL}, "value"),
    prevent_initial_call=True,
)
def save_about(
    visit: Visit, _clicks: object, recording_id: int, shown: dict[str, Any], _values: object
) -> tuple[bool, Children, Children]:
    """Save the fields that were changed.

    Ask first if that would delete a patient's record, or if the header names another patient.
    """
    require_click([each["value"] for each in ctx.triggered])
    step = ctx.triggered_id["about-step"]
    if step == _CANCEL:
        return False, no_update, no_update
    typed = {each["id"]["about"]: each.get("value") for each in ctx.states_list[-1]}
    changed = {
        name: None if value == "" and name in REFERRAL_FIELDS else value
        for name, value in typed.items()
        if name not in shown or (value or None) != (shown[name] or None)
    }
    on_other = OnOtherPatient.ACCEPT if step == _FILE_THERE else OnOtherPatient.REFUSE
    change = read_form(
        RecordingChange, revision=shown["revision"], on_other_patient=on_other, **changed
    )
    if change.name == "":
        raise InputError("A recording needs a name, so nothing was saved. Enter a name.")
    code = change.patient_code
    if step == _SAVE and code is not None and would_delete_details(*visit, recording_id, code):
        delete = dmc.Button("Delete the record", id={"about-step": _DELETE_DETAILS}, color="red")
        return True, "Delete the patient's record?", _question(_DETAILS_AT_STAKE, delete)
    try:
        is_changed = change_recording(*visit, recording_id, change)
    except ConflictError as error:
        if error.code != OTHER_PATIENT:
            raise
        file_there = dmc.Button("Assign to this patient", id={"about-step": _FILE_THERE})
        return True, "Is this the right patient?", _question(str(error), file_there)
    notify("Saved." if is_changed else NOTHING_CHANGED)
    reload_page()
    return False, no_update, no_update


def _question(text: str, go_ahead: Children) -> Children:
    cancel = dmc.Button("Cancel", id={"about-step": _CANCEL}, variant="default")
    return ui.stack(html.P(text), html.Div([cancel, go_ahead], className="row row-end"))


@callback(
    Input("overview-take-header", "n_clicks"),
    State("overview-offer", "data"),
    prevent_initial_call=True,
)
def take_header(visit: Visit, clicks: int, offer: dict[str, Any]) -> None:
    """Fill the empty fields of the patient's record from the header."""
    require_click(clicks)
    patients.change_patient(
        *visit, offer["id"], read_form(patients.PatientChange, **offer["change"])
    )
    notify("Saved.")
    reload_page()
