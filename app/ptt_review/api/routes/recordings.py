"""Uploading, listing, analysing and deleting recordings."""

import re
from enum import StrEnum
from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from pydantic import Field

from ptt_review.analysis.findings import Findings
from ptt_review.analysis.settings import parse_settings
from ptt_review.api.dependencies import CurrentActor, CurrentLab, PathId
from ptt_review.api.forms import Form, FormReader, Part
from ptt_review.errors import InputError
from ptt_review.events.reliability import Reliability
from ptt_review.events.trends import Trends
from ptt_review.formats.night_files import NightFiles
from ptt_review.formats.text import quoted
from ptt_review.services.cohorts import uploads
from ptt_review.services.nights.filing import OnOtherPatient
from ptt_review.services.nights.teams import MAX_TEAM_LENGTH
from ptt_review.services.queueing.queue import Job
from ptt_review.services.recordings import (
    analyses,
    catalogue,
    describing,
    details,
    findings,
    ingest,
    pap,
    remembered,
    requests,
)
from ptt_review.shapes import MAX_SHORT_TEXT, Page, Paging, ShortText, View
from ptt_review.signals.desaturations import Desaturation
from ptt_review.vocabulary import ChannelRole, Polarity

router = APIRouter(tags=["Recordings"])

_NIGHT_FORM = FormReader(
    file=Part("EDF, BDF, FIF, or a BrainVision header.", limit="recording_bytes", required=True),
    continuation=Part(
        "The other EDF files of a night that the recorder cut into several, in any order.",
        limit="recording_bytes",
        many=True,
    ),
    scoring=Part("Any number of scoring files.", limit="scoring_bytes", many=True),
    companion=Part("BrainVision's .eeg and .vmrk.", limit="recording_bytes", many=True),
    patient_code=Part(
        "The patient code, which groups the nights of one patient.",
        example="P-017",
        max_length=MAX_SHORT_TEXT,
    ),
    team=Part(
        "The team that the night belongs to. An account that is limited to one team can leave it "
        "out.",
        example="north",
        max_length=MAX_TEAM_LENGTH,
    ),
    on_other_patient=Part(
        "What to do if the file's header names another patient: `warn` (the default), `refuse` or "
        "`accept`.",
        example="warn",
    ),
    ecg=Part("The label of the ECG channel, if it is not detected automatically.", example="EKG"),
    pleth=Part(
        "The label of the pleth channel, if it is not detected automatically.", example="Pleth"
    ),
    pleth_polarity=Part(
        "`upright` or `inverted`, if the pleth's polarity is detected wrongly.", example="upright"
    ),
    settings=Part("Analysis settings as JSON.", example='{"arrival": "half"}'),
)
_HEADS_FORM = FormReader(
    file=Part("The first 256 KiB of each file.", limit="scoring_bytes", many=True, required=True),
    patient_code=Part(
        "The patient code that the files would get.", example="P-017", max_length=MAX_SHORT_TEXT
    ),
    sizes=Part(
        "A text file with the full size of each file in bytes, in the order of the files and "
        "separated by commas. If it is sent, consecutive files are listed as one night with "
        "`continuations`.",
        limit="scoring_bytes",
    ),
)
_AS_BEFORE = requests.AnalysisRequest()


class Pairing(View):
    """Files grouped into nights, and the scorings that match no single recording."""

    nights: list[NightFiles]
    unpaired: list[str]
    patient_question: str = ""
    """The question, if any, to ask the user before these nights get the `patient_code`."""
    scored_files: dict[str, str] = Field(default_factory=dict)
    """For each scoring that covers one file of a multi-file night, the name of that file."""


@router.post(
    "/recordings",
    status_code=HTTPStatus.CREATED,
    openapi_extra=_NIGHT_FORM.openapi,
    responses={
        HTTPStatus.OK: {
            "model": ingest.AcceptedRecording,
            "description": "The recording was already stored.",
        }
    },
)
def upload_recording(
    lab: CurrentLab,
    actor: CurrentActor,
    form: Annotated[Form, Depends(_NIGHT_FORM, scope="function")],
    response: Response,
) -> ingest.AcceptedRecording:
    """Store a night with its scorings, and queue its analysis.

    A file that cannot be used is refused with its cause, and then nothing is stored. Sending the
    same night again makes no duplicate.
    """
    upload = ingest.Upload(
        file=form.files["file"][0],
        scorings=tuple(form.files["scoring"]),
        companions=tuple(form.files["companion"]),
        continuations=tuple(form.files["continuation"]),
        patient_code=form.texts.get("patient_code", ""),
        team=form.texts.get("team"),
        labels={role: form.texts[role] for role in ChannelRole if role in form.texts},
        polarity=_choice(form, "pleth_polarity", Polarity),
        on_other_patient=_choice(form, "on_other_patient", OnOtherPatient) or OnOtherPatient.WARN,
    )
    settings = parse_settings(form.texts["settings"]) if "settings" in form.texts else None
    accepted = ingest.add_recording(lab, actor, form.scratch, upload, settings)
    if accepted.duplicate:
        response.status_code = HTTPStatus.OK
    return accepted


def _choice[Choice: StrEnum](form: Form, name: str, choices: type[Choice]) -> Choice | None:
    text = form.texts.get(name)
    if text and text not in choices:
        raise InputError(f"{name} cannot be {quoted(text)}. Give {' or '.join(choices)}.")
    return choices(text) if text else None


def _sizes(form: Form) -> dict[str, int]:
    if not form.files["sizes"]:
        return {}
    text = form.files["sizes"][0].path.read_text(encoding="ascii", errors="replace").strip()
    files, sizes = form.files["file"], text.split(",")
    if len(sizes) != len(files) or not all(re.fullmatch(r" ?\d{1,15}", size) for size in sizes):
        raise InputError("sizes needs a whole number for each file, separated by commas.")
    return {file.name: int(size) for file, size in zip(files, sizes, strict=True)}


@router.post("/pairings", openapi_extra=_HEADS_FORM.openapi)
def pair_files(
    lab: CurrentLab,
    actor: CurrentActor,
    form: Annotated[Form, Depends(_HEADS_FORM, scope="function")],
) -> Pairing:
    """Identify the recordings among some files, and match scorings to them. Stores nothing."""
    files, code = form.files["file"], form.texts.get("patient_code", "")
    sizes = _sizes(form)
    plan = uploads.plan_upload(actor, files, join=bool(sizes), sizes=sizes)
    question = uploads.question_about_code(lab, actor, files, plan, code)
    scored = {name: file for night in plan.nights for name, file in night.scored_files.items()}
    more = {"patient_question": question, "scored_files": scored}
    return Pairing.model_validate(plan).model_copy(update=more)


@router.get("/recordings")
def list_recordings(
    lab: CurrentLab, actor: CurrentActor, wanted: Annotated[catalogue.RecordingFilter, Query()]
) -> Page[catalogue.RecordingSummary]:
    """List the recordings, by default the newest first."""
    return catalogue.list_recordings(lab, actor, wanted)


@router.get("/recordings/{recording_id}")
def get_recording(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId
) -> details.RecordingDetails:
    """Describe a recording: its channels, scorings, hypnogram, warnings and analysis."""
    return details.get_recording(lab, actor, recording_id)


@router.get("/recordings/{recording_id}/findings")
def get_findings(lab: CurrentLab, actor: CurrentActor, recording_id: PathId) -> Findings:
    """Get the figures of an analysed night: sleep, breathing, oximetry and what PTT adds."""
    return findings.get_findings(lab, actor, recording_id)


@router.get("/recordings/{recording_id}/reliability")
def get_reliability(lab: CurrentLab, actor: CurrentActor, recording_id: PathId) -> Reliability:
    """Get how well PTT follows this night's breathing: `ptt.reliability` of its findings."""
    return findings.get_reliability(lab, actor, recording_id)


@router.get("/recordings/{recording_id}/trends")
def get_trends(lab: CurrentLab, actor: CurrentActor, recording_id: PathId) -> Trends:
    """Get SpO2, desaturations, heart rate, PTT and body position for a whole analysed night."""
    return findings.get_trends(lab, actor, recording_id)


@router.patch("/recordings/{recording_id}")
def change_recording(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId, change: describing.RecordingChange
) -> details.RecordingDetails:
    """Rename a recording, assign it to a patient, or fill in its referral."""
    describing.change_recording(lab, actor, recording_id, change)
    return details.get_recording(lab, actor, recording_id)


@router.get("/recordings/{recording_id}/unexplained-desaturations")
def list_unexplained_desaturations(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId
) -> Page[Desaturation]:
    """List the desaturations that count in the ODI 3% and have no event, in time order."""
    falls = findings.get_snapshot(lab, actor, recording_id).unexplained_desaturations
    return Page(items=falls, total=len(falls))


@router.put("/recordings/{recording_id}/pap", status_code=HTTPStatus.NO_CONTENT)
def set_pap_start(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId, change: pap.PapChange
) -> None:
    """Set the time at which PAP began. This updates `parts` and `pap` in the findings."""
    pap.set_pap_start(lab, actor, recording_id, change)


@router.post("/recordings/{recording_id}/analyses", status_code=HTTPStatus.ACCEPTED)
def analyse_again(
    lab: CurrentLab,
    actor: CurrentActor,
    recording_id: PathId,
    request: requests.AnalysisRequest = _AS_BEFORE,
) -> Job:
    """Analyse a recording again, with other settings or channels. Every verdict is kept."""
    return requests.request_analysis(lab, actor, recording_id, request)


@router.get("/recordings/{recording_id}/analyses")
def list_analyses(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId, paging: Annotated[Paging, Query()]
) -> Page[details.Analysis]:
    """List a night's analyses, the newest first. `analysis_id` of the night is the one in use."""
    return analyses.list_analyses(lab, actor, recording_id, paging)


@router.post("/recordings/{recording_id}/analyses/{analysis_id}/use")
def use_analysis(
    lab: CurrentLab, actor: CurrentActor, recording_id: PathId, analysis_id: PathId
) -> details.RecordingDetails:
    """Go back to an earlier analysis, with its settings and channels. Every verdict is kept."""
    analyses.use_analysis(lab, actor, recording_id, analysis_id)
    return details.get_recording(lab, actor, recording_id)


@router.delete("/recordings/{recording_id}", status_code=HTTPStatus.NO_CONTENT)
def delete_recording(lab: CurrentLab, actor: CurrentActor, recording_id: PathId) -> None:
    """Delete a recording, its files and all data derived from it. For administrators."""
    catalogue.delete_recording(lab, actor, recording_id)


@router.get("/remembered-channels")
def list_remembered_channels(
    lab: CurrentLab, actor: CurrentActor, paging: Annotated[Paging, Query()]
) -> Page[remembered.RememberedChannels]:
    """List the remembered choices of channels, which apply to later uploads."""
    return remembered.list_remembered(lab, actor, paging)


@router.delete("/remembered-channels/{signature}", status_code=HTTPStatus.NO_CONTENT)
def forget_channels(lab: CurrentLab, actor: CurrentActor, signature: ShortText) -> None:
    """Forget a choice of channels. Stored nights do not change."""
    remembered.forget_channels(lab, actor, signature)
