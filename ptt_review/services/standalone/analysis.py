"""Analysing one file into ``beats.csv``, ``events.csv`` and ``summary.json``."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ptt_review import __version__
from ptt_review.events.assessment import Assessment, assess_events
from ptt_review.events.indices import stage_at
from ptt_review.events.night import prepare_night
from ptt_review.events.selection import funnel
from ptt_review.formats.limits import Limits
from ptt_review.formats.montage import choice_by_label, choice_label, find_montage
from ptt_review.formats.recording import Recording
from ptt_review.formats.scoring.read import embedded_scoring, read_scoring
from ptt_review.formats.tables import write_csv
from ptt_review.services.columns import BEAT_COLUMNS, EVENT_COLUMNS, assessed_columns, beat_rows
from ptt_review.services.merging import EMBEDDED_NAME, NightScoring, merge_scorings
from ptt_review.services.pipeline import measured_indices, require_ecg, work_signals
from ptt_review.services.result_files import write_json, writing_into
from ptt_review.services.settings import AnalysisSettings
from ptt_review.services.standalone.opening import opened, require_file
from ptt_review.signals.beats import Beats
from ptt_review.vocabulary import ChannelRole, Event, EventSource


@dataclass(frozen=True)
class FileTask:
    """A file to analyse, and the folder for its results."""

    path: Path
    folder: Path
    settings: AnalysisSettings
    limits: Limits
    scorings: tuple[Path, ...] = ()
    channel_labels: Mapping[ChannelRole, str] = field(default_factory=dict)
    label_map: Mapping[str, str] = field(default_factory=dict)


def analyse_file(task: FileTask) -> dict[str, Any]:
    """Write a file's results and return its summary. If the analysis fails, nothing is written."""
    with opened(task.path, task.limits) as recording:
        chosen = {
            role: choice_by_label(recording, text) for role, text in task.channel_labels.items()
        }
        montage = find_montage(recording, chosen)
        require_ecg(recording, montage, name=task.path.name)
        scoring = _read_scorings(recording, task)
        work = work_signals(
            recording, montage.used, task.settings, scored=scoring.scored, marks=scoring.marks
        )
    measurement = work.measurement
    events = scoring.events or work.proposals
    assessments = assess_events(prepare_night(measurement), events, task.settings)
    surveyed = scoring.scored or bool(work.proposals)
    indices = measured_indices(
        measurement, events if surveyed else None, scoring.stages, scoring.marks
    )
    notices = (
        *(recording.notices + montage.notices + scoring.notices),
        *(measurement.notices + work.proposal_notices),
    )
    summary = {
        "version": __version__,
        "file": task.path.name,
        "origin": recording.origin,
        "duration_s": recording.clock.duration_s,
        "settings": task.settings.model_dump(mode="json"),
        "channels": {role: choice_label(recording, used) for role, used in montage.used.items()},
        "scored": scoring.scored,
        "counts": {
            "beats": len(measurement.beats),
            "valid_beats": int(measurement.beats.valid.sum()),
            "events": len(events) if surveyed else None,
            "selected": sum(a.exclusion is None for a in assessments) if surveyed else None,
        },
        "funnel": funnel(found.exclusion for found in assessments) if surveyed else None,
        "indices": asdict(indices),
        "warnings": [asdict(notice) for notice in notices],
    }
    rows = [_event_row(*pair, scoring) for pair in zip(events, assessments, strict=True)]
    _write_results(task.folder, measurement.beats, rows, summary)
    return summary


def _read_scorings(recording: Recording, task: FileTask) -> NightScoring:
    label_map, limits = task.label_map, task.limits
    named = [(EMBEDDED_NAME, embedded_scoring(recording, label_map=label_map, limits=limits))]
    for path in task.scorings:
        require_file(path)
        scoring = read_scoring(
            path, name=path.name, clock=recording.clock, label_map=label_map, limits=limits
        )
        named.append((path.name, scoring))
    return merge_scorings(named, limits)


def _event_row(event: Event, assessment: Assessment, scoring: NightScoring) -> list[object]:
    cells = asdict(event) | assessed_columns(assessment)
    cells["source"] = EventSource.SCORING if scoring.events else EventSource.PROPOSAL
    cells["stage"] = stage_at(scoring.stages, event.onset_s)
    cells["evidence"] = assessment.effort.evidence
    return [cells[column] for column in EVENT_COLUMNS]


def _write_results(
    folder: Path, beats: Beats, event_rows: Sequence[Sequence[object]], summary: dict[str, Any]
) -> None:
    with writing_into(folder):
        # The summary goes first and comes last, so a folder that has one is whole.
        (folder / "summary.json").unlink(missing_ok=True)
        write_csv(folder / "beats.csv", BEAT_COLUMNS, beat_rows(beats))
        write_csv(folder / "events.csv", EVENT_COLUMNS, event_rows)
        write_json(folder / "summary.json", summary)
