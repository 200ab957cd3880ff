"""A night's analyses: making a new one, listing them, and going back to an earlier one."""

from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review import __version__
from ptt_review.analysis.pipeline import SignalWork, require_answer, work_signals
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import ConflictError, NotFoundError
from ptt_review.events.night import Night, prepare_night, spo2_artefacts
from ptt_review.formats.montage import Montage, find_montage
from ptt_review.services.access import Purpose, open_night, require_unsigned
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights import parts, state
from ptt_review.services.nights.choices import Answers, dump_choices, dump_questions
from ptt_review.services.nights.figures import store_findings
from ptt_review.services.nights.files import open_signals, unless_deleted
from ptt_review.services.nights.filing import recorded_age_years
from ptt_review.services.paging import fetch_page
from ptt_review.services.queueing.lease import LeasedJob
from ptt_review.services.recordings import scored
from ptt_review.services.recordings.details import Analysis
from ptt_review.services.recordings.remembered import remember_channels, remembered_channels
from ptt_review.services.recordings.requests import AnalysisRequest, in_force, request_of
from ptt_review.services.review.reconcile import reconcile_events
from ptt_review.services.review.segments import refresh
from ptt_review.shapes import Page, Paging
from ptt_review.signals.beats import Measurement
from ptt_review.store.measurements import pack_measurement
from ptt_review.store.postponing import outside, write_briefly
from ptt_review.store.tables.recordings import AnalysisNotesRow, AnalysisRow, RecordingRow
from ptt_review.vocabulary import EventSource


def run_analysis(lab: Lab, job: LeasedJob) -> None:
    """Process the signals outside any transaction, then store all results in one transaction."""
    recording_id = job.recording_id or 0
    with lab.database.reading() as session:
        row = open_night(session, job.actor, recording_id, Purpose.LIST)
        require_unsigned(row)
        asked = request_of(row, job.payload)
        request = asked.after(in_force(session, row))
        if row.analysis_id is None:  # a choice may have been remembered since the upload
            remembered = remembered_channels(session, row.montage_signature)
            request = request.after(AnalysisRequest(montage=remembered))
        age_years = recorded_age_years(session, row)
        is_scored, marks = row.scored, parts.load_marks(session, row.id)
        if scored.is_outdated(session, row):
            scoring, _ = scored.read_scorings(lab, session, row)
            is_scored, marks = scoring.scored, parts.amend_marks(session, row.id, scoring.marks)
    settings = request.settings or AnalysisSettings()
    with unless_deleted(lab, recording_id):
        recording = open_signals(lab, row, verified=True)
        montage = find_montage(recording, request.montage)
        require_answer(recording, montage)
        work = work_signals(
            recording,
            montage.used,
            settings,
            scored=is_scored,
            marks=marks,
            progress=job.report,
            record_age_years=age_years,
        )
    columns = _analysis_columns(settings, montage, work.measurement)
    notes = _notes_columns(request.montage, montage, work, looked=not is_scored)
    remembers = asked.remember and bool(asked.montage)

    def store(session: Session) -> None:
        row = open_night(session, job.actor, recording_id, Purpose.CHANGE)
        is_outdated = scored.is_outdated(session, row)
        false_spo2 = spo2_artefacts(marks if is_outdated else parts.load_marks(session, row.id))
        artefacts = parts.load_artefacts(session, row.id), false_spo2
        night = outside(session, artefacts, lambda: prepare_night(work.measurement, *artefacts))
        job.finish(session)
        session.add(analysis := AnalysisRow(recording_id=row.id, **columns))
        session.flush()
        session.add(AnalysisNotesRow(analysis_id=analysis.id, **notes))
        session.flush()
        state.put_in_use(session, job.actor, row, analysis, f"analysis {analysis.id} in use")
        if is_outdated:
            scored.take_scorings(lab, session, row)
        _assess_anew(lab, session, row, night)
        if remembers:
            remember_channels(session, row, request.montage)

    write_briefly(lab.database, store, alone=remembers)
    with suppress(NotFoundError):
        store_findings(lab, recording_id)


def list_analyses(lab: Lab, actor: Actor, recording_id: int, paging: Paging) -> Page[Analysis]:
    """List a night's analyses, the newest first."""
    query = select(AnalysisRow).filter_by(recording_id=recording_id).order_by(AnalysisRow.id.desc())
    with lab.database.reading() as session:
        open_night(session, actor, recording_id, Purpose.LIST)
        rows, total = fetch_page(session, query, paging)
        return Page(items=[Analysis.model_validate(row) for (row,) in rows], total=total)


def use_analysis(lab: Lab, actor: Actor, recording_id: int, analysis_id: int) -> None:
    """Go back to an analysis, with its beats, settings, channels and proposals. Verdicts stay."""

    def go_back(session: Session) -> None:
        row = open_night(session, actor, recording_id, Purpose.CHANGE)
        analysis = session.get(AnalysisRow, analysis_id)
        if analysis is None or analysis.recording_id != recording_id:
            raise NotFoundError(f"Recording {recording_id} has no analysis {analysis_id}.")
        if state.pending_jobs(session, row):
            raise ConflictError(
                "This night is being analysed. Wait for the analysis, or cancel it."
            )
        if row.analysis_id != analysis_id:
            state.put_in_use(session, actor, row, analysis, f"back to analysis {analysis_id}")
            _assess_anew(lab, session, row, parts.load_night(lab, session, row))

    write_briefly(lab.database, go_back)


def _assess_anew(lab: Lab, session: Session, row: RecordingRow, night: Night) -> None:
    reconcile_events(session, row, EventSource.PROPOSAL, state.proposals_in_force(session, row))
    refresh(lab, session, row, night=night)


def _analysis_columns(
    settings: AnalysisSettings, montage: Montage, measurement: Measurement
) -> dict[str, Any]:
    valid_ptt_ms = measurement.beats.ptt_ms[measurement.beats.valid]
    return {
        "version": __version__,
        "settings": settings.model_dump(mode="json"),
        "montage": dump_choices(montage.used),
        "beat_count": len(measurement.beats),
        "valid_beat_count": len(valid_ptt_ms),
        "median_ptt_ms": float(np.median(valid_ptt_ms)) if len(valid_ptt_ms) else None,
        "measurement": pack_measurement(measurement),
    }


def _notes_columns(
    answers: Answers, montage: Montage, work: SignalWork, *, looked: bool
) -> dict[str, Any]:
    notices = {
        "channels": montage.notices,
        "analysis": work.measurement.notices,
        "proposals": work.proposal_notices,
    }
    return {
        "channel_answers": dump_choices(answers),
        "channel_questions": dump_questions(montage),
        "channel_roles": list(montage.roles),
        "notices": {step: list(map(asdict, own)) for step, own in notices.items()},
        "proposal_count": len(work.proposals) if looked else None,
        "proposals": list(map(asdict, work.proposals)),
    }
