"""The routes of second scoring: rounds, the readers' calls, and their agreement."""

from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Query

from ptt_review.api.dependencies import CurrentActor, CurrentLab, PathId
from ptt_review.api.downloads import CsvResponse, TableOptions, csv_download
from ptt_review.services.rounds import blinding, calls, catalogue, exports, results
from ptt_review.shapes import Page

router = APIRouter(tags=["Second scoring"])
_Scope = Annotated[results.RoundScope, Query()]


class _TableScope(TableOptions, results.RoundScope):
    pass


@router.post("/rounds", status_code=HTTPStatus.CREATED)
def start_round(lab: CurrentLab, actor: CurrentActor, new: catalogue.NewRound) -> catalogue.Round:
    """Start a round, in which readers independently score all or a sample of some events."""
    return catalogue.start_round(lab, actor, new)


@router.get("/rounds")
def list_rounds(
    lab: CurrentLab, actor: CurrentActor, wanted: Annotated[catalogue.RoundFilter, Query()]
) -> Page[catalogue.Round]:
    """List rounds, the newest first."""
    return catalogue.list_rounds(lab, actor, wanted)


@router.get("/rounds/{round_id}")
def get_round(lab: CurrentLab, actor: CurrentActor, round_id: PathId) -> catalogue.Round:
    """Get a round with each reader's progress."""
    return catalogue.get_round(lab, actor, round_id)


@router.delete("/rounds/{round_id}", status_code=HTTPStatus.NO_CONTENT)
def delete_round(lab: CurrentLab, actor: CurrentActor, round_id: PathId) -> None:
    """Delete a round that nobody has started to score."""
    catalogue.remove_round(lab, actor, round_id)


@router.get("/rounds/{round_id}/events")
def list_round_events(
    lab: CurrentLab,
    actor: CurrentActor,
    round_id: PathId,
    wanted: Annotated[calls.RoundEventFilter, Query()],
) -> Page[calls.UnlabelledEvent]:
    """List a round's events with your own scores. Types and other verdicts are hidden."""
    return calls.list_unlabelled(lab, actor, round_id, wanted)


@router.get("/rounds/{round_id}/recordings/{recording_id}")
def get_round_night(
    lab: CurrentLab, actor: CurrentActor, round_id: PathId, recording_id: PathId
) -> calls.UnlabelledNight:
    """Describe one of a round's nights, without anything that would reveal its events' types."""
    return calls.get_unlabelled_night(lab, actor, round_id, recording_id)


@router.patch("/rounds/{round_id}/events/{round_event_id}")
def call_round_event(
    lab: CurrentLab, actor: CurrentActor, round_id: PathId, round_event_id: PathId, call: calls.Call
) -> calls.UnlabelledEvent:
    """Score an event in a round. This does not change the night's events or figures."""
    return calls.make_call(lab, actor, round_id, round_event_id, call)


@router.post("/rounds/{round_id}/finish")
def finish_round(lab: CurrentLab, actor: CurrentActor, round_id: PathId) -> catalogue.Round:
    """Submit your scores permanently. They then count, and you can see the other readers'."""
    return calls.finish_round(lab, actor, round_id)


@router.post("/rounds/{round_id}/leave", status_code=HTTPStatus.NO_CONTENT)
def leave_round(lab: CurrentLab, actor: CurrentActor, round_id: PathId) -> None:
    """Leave a round that you opened but did not score. Cohort views then include its nights."""
    blinding.leave_round(lab, actor, round_id)


@router.get("/calls")
def list_calls(lab: CurrentLab, actor: CurrentActor, scope: _Scope) -> Page[results.CalledEvent]:
    """List each event with the opinions of the scoring, PTT and the readers who have submitted.

    To settle a `disputed` event, confirm or reject the corresponding event of the night.
    """
    return results.list_called(lab, actor, scope)


@router.get("/calls.csv", response_class=CsvResponse)
def export_calls(
    lab: CurrentLab, actor: CurrentActor, scope: Annotated[_TableScope, Query()]
) -> CsvResponse:
    """Download a table with a row for each reader's score of each event."""
    return csv_download(exports.export_calls(lab, actor, scope), "calls.csv", excel=scope.excel)


@router.get("/agreement")
def get_agreement(lab: CurrentLab, actor: CurrentActor, scope: _Scope) -> results.RoundAgreement:
    """Get a confusion table and Cohen's κ for each pair of raters."""
    return results.get_agreement(lab, actor, scope)


@router.get("/agreement.csv", response_class=CsvResponse)
def export_agreement(
    lab: CurrentLab, actor: CurrentActor, scope: Annotated[_TableScope, Query()]
) -> CsvResponse:
    """Download κ for each pair of raters, over all nights and within each night."""
    return csv_download(
        exports.export_agreement(lab, actor, scope), "agreement.csv", excel=scope.excel
    )
