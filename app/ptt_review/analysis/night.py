"""From files to the snapshot of a night, for ``ptt-review analyze`` and `ptt_review.analyze`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import SimpleNamespace

from ptt_review.analysis.opening import require_file
from ptt_review.analysis.pipeline import require_answer, require_signals, work_signals
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.analysis.snapshot import NightEvent, NightSnapshot
from ptt_review.events.assessment import Assessment, assess_events
from ptt_review.events.counted_time import counted_time
from ptt_review.events.features import FEATURE_NAMES
from ptt_review.events.indices import position_at, stage_at
from ptt_review.events.night import prepare_night, spo2_artefacts
from ptt_review.formats.limits import Limits
from ptt_review.formats.montage import answer_by_label, choice_label, find_montage, pulse_role
from ptt_review.formats.piece_scorings import read_night_scoring
from ptt_review.formats.recording import Recording
from ptt_review.formats.result_columns import assessed_columns
from ptt_review.formats.scoring.merge import EMBEDDED_NAME, NightScoring, merge_scorings
from ptt_review.formats.scoring.read import embedded_scoring
from ptt_review.signals.position import PositionCode
from ptt_review.vocabulary import ChannelRole, Event, EventSource, Polarity, PositionRun

# Pickles of release 0.2.0 name this class. See `earlier_releases.snapshot_of_pickle`.
AnalysedNight = SimpleNamespace


@dataclass(frozen=True)
class Instructions:
    """A user's options for analysing a night, apart from the paths of its signals."""

    settings: AnalysisSettings
    limits: Limits
    scorings: tuple[Path, ...] = ()
    channel_labels: Mapping[ChannelRole, str] = field(default_factory=dict)
    label_map: Mapping[str, str] = field(default_factory=dict)
    polarity: Polarity | None = None
    position_codes: tuple[PositionCode, ...] = ()


def analyse_night(recording: Recording, instructions: Instructions, *, name: str) -> NightSnapshot:
    """Choose the channels, read the scorings, measure the beats and assess the events."""
    settings, labels = instructions.settings, instructions.channel_labels
    chosen = {role: answer_by_label(recording, text) for role, text in labels.items()}
    montage = find_montage(recording, chosen)
    require_signals(recording, montage, name=name)
    require_answer(recording, montage)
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
    prepared = prepare_night(measurement, false_spo2=spo2_artefacts(scoring.marks))
    assessments = assess_events(prepared, events, settings)
    positions = measurement.positions(scoring.positions)
    counted = counted_time(scoring.stages, recording.recorded, scoring.bounds)
    file_names = [path.name for path in instructions.scorings]
    return NightSnapshot(
        name=name,
        origin=recording.origin,
        clock=recording.clock,
        settings=settings,
        used=montage.used,
        channel_labels={role: choice_label(recording, used) for role, used in montage.used.items()},
        measurement=measurement,
        warnings=(
            *(recording.notices + montage.notices + scoring.notices + counted.notices),
            *(measurement.notices + work.proposal_notices),
        ),
        scoring_names=[EMBEDDED_NAME, *file_names] if recording.annotations else file_names,
        scored=scoring.scored,
        proposed=bool(work.proposals),
        events=[
            _night_event(index, event, assessments[index], scoring, positions)
            for index, event in enumerate(events)
        ],
        stages=scoring.stages,
        positions=scoring.positions,
        marks=scoring.marks,
        bounds=scoring.bounds,
        possible_events=scoring.possible_events,
    )


def _read_scorings(recording: Recording, instructions: Instructions) -> NightScoring:
    label_map, limits = instructions.label_map, instructions.limits
    named = [(EMBEDDED_NAME, embedded_scoring(recording, label_map=label_map, limits=limits))]
    for path in instructions.scorings:
        require_file(path)
        scoring = read_night_scoring(
            path,
            recording,
            name=path.name,
            label_map=label_map,
            limits=limits,
            full_name=path.as_posix(),
        )
        named.append((path.name, scoring))
    return merge_scorings(named, limits)


def _night_event(
    index: int,
    event: Event,
    assessment: Assessment,
    scoring: NightScoring,
    positions: Sequence[PositionRun],
) -> NightEvent:
    assessed = assessed_columns(assessment)
    return NightEvent(
        id=index,
        **vars(event),
        source=EventSource.SCORING if scoring.events else EventSource.PROPOSAL,
        imported_onset_s=event.onset_s,
        imported_duration_s=event.duration_s,
        imported_kind=event.kind,
        stage=stage_at(scoring.stages, event.onset_s),
        position=position_at(positions, event.onset_s),
        features={name: assessed.pop(name) for name in FEATURE_NAMES},
        **assessed,
    )
