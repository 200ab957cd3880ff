"""Which studies can run on a recording, what the others need, and where they can run."""

from collections.abc import Iterator

from sqlalchemy import select

from ptt_review.analysis.studies.catalogue import DESCRIPTIONS
from ptt_review.analysis.studies.names import Study
from ptt_review.analysis.studies.periods import Period
from ptt_review.analysis.studies.studied import StudiedRecording
from ptt_review.formats.recording import Origin
from ptt_review.services.access import Purpose, list_nights
from ptt_review.services.identity import night_name_column
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.nights.choices import load_montage
from ptt_review.services.studies.opening import open_studied
from ptt_review.services.studies.pressure_models import list_pressure_models
from ptt_review.shapes import View
from ptt_review.store.tables.recordings import AnalysisRow, RecordingRow

_MOST_ALTERNATIVES = 5


class Alternative(View):
    """A recording that has the channels for a study."""

    recording_id: int
    name: str
    origin: Origin
    same_patient: bool
    study: Study


class OfferedStudy(View):
    """A study, and whether a recording has its channels."""

    study: Study
    title: str
    question: str
    source: str
    """The paper that it follows, if any."""
    missing: list[str]
    """The channels that it needs, and that the recording lacks or has in an unusable form."""
    ready: bool
    """Whether it can be run: it has its channels and, for `pressure-swings`, a saved model."""
    needs: str
    """What a recording must hold, and how that is recorded."""
    alternatives: list[Alternative]
    """If the study is not ready, up to five recordings that have its channels, this patient's
    first. If only a model is missing, this patient's recordings on which `pleth-pressure` can
    fit one."""


class StudyOffer(View):
    """What can be studied in a recording."""

    studies: list[OfferedStudy]
    periods: list[Period]
    """Periods drawn in the viewer, the file's own annotations, and the events."""


def offer_studies(lab: Lab, actor: Actor, recording_id: int) -> StudyOffer:
    """List the studies, the channels that each one lacks, and the periods to choose from."""
    recording = open_studied(lab, actor, recording_id)
    has_model = bool(list_pressure_models(lab, actor, recording_id).items)
    suited = list(_suited(lab, actor, recording))
    studies = []
    for study, each in DESCRIPTIONS.items():
        missing = each.missing(recording.montage) or recording.shortcomings(study)
        ready = not missing and (has_model or study is not Study.PRESSURE_SWINGS)
        if missing:
            alternatives = [other for other in suited if other.study is study]
            alternatives = [other for other in alternatives if other.recording_id != recording_id]
        else:
            alternatives = [] if ready else [other for other in suited if _fits(other, recording)]
        studies.append(
            OfferedStudy(
                study=study,
                title=each.title,
                question=each.question,
                source=each.source,
                missing=missing,
                ready=ready,
                needs=each.advice,
                alternatives=alternatives[:_MOST_ALTERNATIVES],
            )
        )
    return StudyOffer(studies=studies, periods=recording.offered)


def recordings_by_study(lab: Lab, actor: Actor) -> dict[Study, list[Alternative]]:
    """For each study, list the newest recordings that have its channels."""
    suited = list(_suited(lab, actor))
    return {
        study: [each for each in suited if each.study is study][:_MOST_ALTERNATIVES]
        for study in DESCRIPTIONS
    }


def _suited(
    lab: Lab, actor: Actor, recording: StudiedRecording | None = None
) -> Iterator[Alternative]:
    """Pair each analysed recording with each study that it has the channels for.

    The nights of the given recording's patient come first, and otherwise the newest.
    """
    query = (
        select(
            RecordingRow.id,
            RecordingRow.origin,
            RecordingRow.patient_code,
            AnalysisRow.montage,
        )
        .join(AnalysisRow, AnalysisRow.id == RecordingRow.analysis_id)
        .order_by(RecordingRow.id.desc())
    )
    with lab.database.reading() as session:
        visible = list_nights(session, actor, Purpose.LIST)
        rows = session.execute(
            query.add_columns(night_name_column(session)).where(visible.condition)
        ).all()
    own = {
        row.id
        for row in rows
        if recording
        and (
            row.id == recording.id
            or (row.patient_code and row.patient_code == recording.night.patient_code)
        )
    }
    for row in sorted(rows, key=lambda row: row.id not in own):
        montage = load_montage(row.montage)
        for study, each in DESCRIPTIONS.items():
            if not each.missing(montage):
                yield Alternative(
                    recording_id=row.id,
                    name=row.name,
                    origin=row.origin,
                    same_patient=row.id in own,
                    study=study,
                )


def _fits(other: Alternative, recording: StudiedRecording) -> bool:
    """Whether a model fitted on one recording could be applied to the other."""
    allowed = other.origin is Origin.RECORDED or recording.signals.origin is not Origin.RECORDED
    return other.study is Study.PLETH_PRESSURE and other.same_patient and allowed
