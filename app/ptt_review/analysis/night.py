"""All the results of one night, as ``ptt-review analyze`` and `ptt_review.analyze` give them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ptt_review import __version__
from ptt_review.analysis.opening import require_file
from ptt_review.analysis.pipeline import UsedChannels, require_ecg, work_signals
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.events.assessment import Assessment, assess_events
from ptt_review.events.counted_time import counted_time
from ptt_review.events.figures import NightFigures, night_figures
from ptt_review.events.indices import position_at, stage_at
from ptt_review.events.night import prepare_night
from ptt_review.events.second_look import ReadEvent
from ptt_review.events.selection import funnel
from ptt_review.formats.limits import Limits
from ptt_review.formats.montage import choice_by_label, choice_label, find_montage, pulse_role
from ptt_review.formats.recording import Clock, Recording
from ptt_review.formats.result_columns import (
    BEAT_COLUMNS,
    CLOCK_COLUMNS,
    EVENT_COLUMNS,
    assessed_columns,
    beat_rows,
    clock_cells,
)
from ptt_review.formats.result_files import write_json, writing_into
from ptt_review.formats.scoring.merge import EMBEDDED_NAME, NightScoring, merge_scorings
from ptt_review.formats.scoring.read import embedded_scoring, read_scoring
from ptt_review.formats.tables import write_csv
from ptt_review.signals.beats import Measurement
from ptt_review.signals.position import PositionCode
from ptt_review.vocabulary import ChannelRole, Event, EventSource, Polarity, PositionRun


@dataclass(frozen=True)
class Instructions:
    """All that a user says about a night, besides where its signals are."""

    settings: AnalysisSettings
    limits: Limits
    scorings: tuple[Path, ...] = ()
    channel_labels: Mapping[ChannelRole, str] = field(default_factory=dict)
    label_map: Mapping[str, str] = field(default_factory=dict)
    polarity: Polarity | None = None
    position_codes: tuple[PositionCode, ...] = ()


@dataclass(frozen=True)
class AnalysedNight:
    """What was found. Each event has a row of `EVENT_COLUMNS`."""

    used: UsedChannels
    measurement: Measurement
    events: tuple[Event, ...]
    event_rows: list[list[object]]
    summary: dict[str, Any]
    figures: NightFigures
    scoring: NightScoring
    scoring_names: list[str]
    clock: Clock


def analyse_night(recording: Recording, instructions: Instructions, *, name: str) -> AnalysedNight:
    """Choose the channels, read the scorings, measure the beats and assess the events."""
    settings, labels = instructions.settings, instructions.channel_labels
    chosen = {role: choice_by_label(recording, text) for role, text in labels.items()}
    montage = find_montage(recording, chosen)
    require_ecg(recording, montage, name=name)
    if pulse := pulse_role(montage.used):
        montage.used[pulse] = replace(montage.used[pulse], polarity=instructions.polarity)
    if choice := montage.used.get(ChannelRole.POSITION):
        montage.used[ChannelRole.POSITION] = replace(choice, codes=instructions.position_codes)
    scoring = _read_scorings(recording, instructions)
    work = work_signals(
        recording, montage.used, settings, scored=scoring.scored, marks=scoring.marks
    )
    measurement = work.measurement
    events = scoring.events or work.proposals
    assessments = assess_events(prepare_night(measurement), events, settings)
    surveyed = scoring.scored or bool(work.proposals)
    read = [
        ReadEvent(event.onset_s, event.duration_s, event.kind, suggestion=found.effort.suggestion)
        for event, found in zip(events, assessments, strict=True)
    ]
    figures = night_figures(
        measurement,
        read if surveyed else None,
        stages=scoring.stages,
        positions=scoring.positions,
        marks=scoring.marks,
        bounds=scoring.bounds,
        possible_events=scoring.possible_events,
    )
    counted = counted_time(scoring.stages, recording.recorded, scoring.bounds)
    notices = (
        *(recording.notices + montage.notices + scoring.notices + counted.notices),
        *(measurement.notices + work.proposal_notices),
    )
    summary = {
        "version": __version__,
        "file": name,
        "origin": recording.origin,
        "duration_s": recording.clock.duration_s,
        "settings": settings.model_dump(mode="json"),
        "channels": {role: choice_label(recording, used) for role, used in montage.used.items()},
        "pleth_inverted": measurement.pleth_inverted,
        "scored": scoring.scored,
        "counts": {
            "beats": len(measurement.beats),
            "valid_beats": int(measurement.beats.valid.sum()),
            "events": len(events) if surveyed else None,
            "selected": sum(a.exclusion is None for a in assessments) if surveyed else None,
        },
        "funnel": funnel(found.exclusion for found in assessments) if surveyed else None,
        "bounds": asdict(scoring.bounds),
        **asdict(figures),
        "warnings": [asdict(notice) for notice in notices],
    }
    positions = measurement.positions(scoring.positions)
    rows = [
        _event_row(*pair, scoring, positions, recording.clock)
        for pair in zip(events, assessments, strict=True)
    ]
    names = [EMBEDDED_NAME] * bool(recording.annotations) + [p.name for p in instructions.scorings]
    return AnalysedNight(
        montage.used, measurement, events, rows, summary, figures, scoring, names, recording.clock
    )


def write_night_results(
    folder: Path, night: AnalysedNight, *, report: bytes | None = None, excel: bool = False
) -> None:
    """Write ``beats.csv``, ``events.csv``, ``summary.json`` and any ``report.pdf``."""
    with writing_into(folder):
        # The summary goes first and comes last, so a folder that has one is whole.
        (folder / "summary.json").unlink(missing_ok=True)
        write_csv(
            folder / "beats.csv", BEAT_COLUMNS, beat_rows(night.measurement.beats), excel=excel
        )
        write_csv(folder / "events.csv", EVENT_COLUMNS, night.event_rows, excel=excel)
        if report:
            (folder / "report.pdf").write_bytes(report)
        write_json(folder / "summary.json", night.summary)


def _read_scorings(recording: Recording, instructions: Instructions) -> NightScoring:
    label_map, limits = instructions.label_map, instructions.limits
    named = [(EMBEDDED_NAME, embedded_scoring(recording, label_map=label_map, limits=limits))]
    for path in instructions.scorings:
        require_file(path)
        scoring = read_scoring(
            path, name=path.name, clock=recording.clock, label_map=label_map, limits=limits
        )
        named.append((path.name, scoring))
    return merge_scorings(named, limits)


def _event_row(
    event: Event,
    assessment: Assessment,
    scoring: NightScoring,
    positions: Sequence[PositionRun],
    clock: Clock,
) -> list[object]:
    cells = asdict(event) | assessed_columns(assessment)
    cells["source"] = EventSource.SCORING if scoring.events else EventSource.PROPOSAL
    cells["stage"] = stage_at(scoring.stages, event.onset_s)
    cells["position"] = position_at(positions, event.onset_s)
    cells["evidence"] = assessment.effort.evidence
    cells.update(zip(CLOCK_COLUMNS, clock_cells(clock.start_time, event.onset_s), strict=True))
    return [cells[column] for column in EVENT_COLUMNS]
