"""The one analysis path, from an open recording to beats, proposals and indices. No database."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

from ptt_review.analysis.rules import choose_rules, rules_notices
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import InputError, Notice
from ptt_review.events.belts import survey_belts
from ptt_review.events.heart_rate import heartbeats_s, infant_bradycardias
from ptt_review.events.hypopnea_rules import OPTIONAL_PERCENT
from ptt_review.events.night import spo2_artefacts
from ptt_review.events.proposals import Proposals, propose_events, read_airflow
from ptt_review.events.split_night import pap_use
from ptt_review.formats.channel_labels import is_pap_flow, label_words
from ptt_review.formats.montage import ChannelChoice, Montage, pulse_role
from ptt_review.formats.recording import Recording
from ptt_review.signals.beats import Measurement
from ptt_review.signals.breaths import breathing_at
from ptt_review.signals.drops import find_drops
from ptt_review.signals.measure import measure_beats, measure_without_ecg
from ptt_review.signals.pap import PapUse, PressureRun, pressure_runs
from ptt_review.signals.position import PositionTrack, read_position
from ptt_review.signals.saturation import read_saturation
from ptt_review.signals.scoring_rules import ScoringRules
from ptt_review.signals.slow import slow_copy
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import ChannelRole, Event, Mark, MarkKind, Span

UsedChannels = Mapping[ChannelRole, ChannelChoice]

# These warning codes show that a stored night has proposals, or is waiting for an answer.
EVENTS_PROPOSED = "events_proposed"
CHOOSE_CHANNELS = "choose_channels"

_LISTED_CHANNELS = 100
_BEATS_SHARE_OF_WORK = 0.9
_BREATHING = (ChannelRole.AIRFLOW, ChannelRole.THORAX, ChannelRole.ABDOMEN)
_OF_USE_ALONE = (
    *(ChannelRole.ECG, ChannelRole.PLETH, ChannelRole.ARTERIAL_PRESSURE, ChannelRole.SPO2),
    *_BREATHING,
)
_DEGREES = ("°", "º", "deg", "degree", "degrees", "grad")
# A pressure in any other unit, such as volts, tells nothing without its scale.
_CMH2O_PER_UNIT = {
    **dict.fromkeys(("", "cm", "cmh2o", "cmh20", "cmws", "mbar", "hpa"), 1.0),
    "mmh2o": 0.1,
    "pa": 0.0102,
    "kpa": 10.2,
    "mmhg": 1.36,
}


@dataclass(frozen=True)
class SignalWork:
    """All that an analysis takes from the signals."""

    measurement: Measurement
    proposals: tuple[Event, ...] = ()
    proposal_notices: tuple[Notice, ...] = ()


def require_signals(recording: Recording, montage: Montage, *, name: str) -> None:
    """Refuse a recording in which nothing shows, or might show, heartbeat, breathing or SpO2."""
    if not recording.channels:
        raise InputError(
            f"{name} holds annotations but no signals. Add it as the scoring of its recording.",
            code="no_signals",
        )
    if not any(role in montage.used or role in montage.questions for role in _OF_USE_ALONE):
        raise InputError(
            f"{name} has no ECG, pleth, SpO2, airflow or effort belt. Its channels are: "
            f"{list_channels(recording)}. Export the night again with those signals or, if one "
            "of these is the ECG or the pleth, choose that channel yourself.",
            code="nothing_to_use",
        )


def require_answer(recording: Recording, montage: Montage) -> None:
    """Stop and ask the user, if no channel is clearly the ECG but some might be."""
    if ChannelRole.ECG in montage.questions and ChannelRole.ECG not in montage.used:
        raise InputError(
            "It is not clear which channel is the ECG. Choose one, or none, then analyse again. "
            f"The channels are: {list_channels(recording)}.",
            code=CHOOSE_CHANNELS,
        )


def list_channels(recording: Recording) -> str:
    """The channels' labels, for a message."""
    labels = [channel.label for channel in recording.channels]
    more = len(labels) - _LISTED_CHANNELS
    return ", ".join(labels[:_LISTED_CHANNELS]) + (f" and {more} more" if more > 0 else "")


def waveform_of(recording: Recording, used: UsedChannels, role: ChannelRole) -> Waveform | None:
    """The signal that plays a role, if any does."""
    choice = used.get(role)
    return None if choice is None else recording.waveform(choice.index, choice.minus)


def is_left_to_proposals(
    settings: AnalysisSettings, used: UsedChannels, *, scored: bool, proposed: bool
) -> bool:
    """Whether a night has no scoring and was searched for events, even if none was found."""
    return not scored and (proposed or (settings.propose_events and ChannelRole.AIRFLOW in used))


def work_signals(
    recording: Recording,
    used: UsedChannels,
    settings: AnalysisSettings,
    *,
    scored: bool,
    marks: Sequence[Mark],
    progress: Callable[[float], None] = lambda _: None,
    record_age_years: float | None = None,
) -> SignalWork:
    """Measure every beat and, on a night that nobody has scored, propose events.

    ``record_age_years`` is the patient's age on that night by a lab's record.
    """
    signals = {role: waveform_of(recording, used, role) for role in ChannelRole}
    airflow = signals[ChannelRole.AIRFLOW]
    sensors = (signal for role in (*_BREATHING, ChannelRole.PAP_FLOW) if (signal := signals[role]))
    rules = choose_rules(settings, recording, sensors, record_age_years)
    proposing = settings.propose_events and not scored
    # NumPy lets this thread run beside those that read ECG and pleth.
    with ThreadPoolExecutor(1) as thread:
        slow = thread.submit(_read_slow_signals, signals, rules, with_airflow=not proposing)
        measurement = _measure_heart(
            recording, used, settings, lambda share: progress(share * _BEATS_SHARE_OF_WORK)
        )
    breaths, slow_fields = slow.result()
    breathing = {
        role: breathing_at(signal, measurement.beats.r_s)
        for role, signal in breaths.items()
        if measurement.has_ecg
    }
    position, position_notices = _read_position(recording, used)
    notices = measurement.notices + position_notices + rules_notices(rules)
    measurement = replace(
        measurement,
        **slow_fields,
        position=position,
        breathing=breathing,
        rules=rules,
        notices=notices,
    )
    if airflow and proposing:
        proposals = _propose(airflow, signals, measurement, settings, marks)
        measurement = replace(
            measurement, airflow_lost=proposals.airflow_lost, airflow_falls=proposals.airflow_falls
        )
        events, told = proposals.events, _proposal_notices(proposals)
    else:
        why = "that is turned off in the settings" if airflow else "there is no airflow channel"
        events, told = (), () if scored else (_nothing_proposed(why),)
    pap = _read_pap(recording, used, measurement.airflow_lost or ())
    return SignalWork(replace(measurement, pap=pap), events, told)


def _measure_heart(
    recording: Recording,
    used: UsedChannels,
    settings: AnalysisSettings,
    progress: Callable[[float], None],
) -> Measurement:
    ecg, pulse = waveform_of(recording, used, ChannelRole.ECG), pulse_role(used)
    pleth = waveform_of(recording, used, pulse) if pulse else None
    polarity = used[pulse].polarity if pulse else None
    if ecg is None:
        return measure_without_ecg(pleth, recording.recorded, polarity=polarity, progress=progress)
    return measure_beats(ecg, pleth, polarity=polarity, arrival=settings.arrival, progress=progress)


def _read_slow_signals(
    signals: Mapping[ChannelRole, Waveform | None], rules: ScoringRules, *, with_airflow: bool
) -> tuple[dict[ChannelRole, Waveform], dict[str, Any]]:
    """The breathing signals, and the fields of a `Measurement` from them and from SpO2."""
    # Each reading of a signal passes over the whole file, so these are kept in memory.
    breaths = {role: slow_copy(signal) for role in _BREATHING if (signal := signals[role])}
    belts = [belt for role, belt in breaths.items() if role is not ChannelRole.AIRFLOW]
    found: dict[str, Any] = {"belts": survey_belts(belts, rules.time_scale)}
    if spo2 := signals[ChannelRole.SPO2]:
        found["saturation"] = read_saturation(spo2)
    if with_airflow and (airflow := breaths.get(ChannelRole.AIRFLOW)):
        others = signals[ChannelRole.THERMAL_AIRFLOW], signals[ChannelRole.PAP_FLOW]
        read = read_airflow(airflow, *others, rules)
        found |= {"airflow_lost": read.airflow_lost, "airflow_falls": read.airflow_falls}
    return breaths, found


def _read_pap(recording: Recording, used: UsedChannels, lost: Sequence[Span]) -> PapUse:
    flow, airflow = (
        waveform_of(recording, used, ChannelRole.PAP_FLOW),
        used.get(ChannelRole.AIRFLOW),
    )
    # With PAP all night, the device's flow may be the only airflow.
    if flow is None and airflow and is_pap_flow(recording.channel(airflow.index)):
        flow = waveform_of(recording, used, ChannelRole.AIRFLOW)
    pressures: Sequence[PressureRun] = ()
    if choice := used.get(ChannelRole.MASK_PRESSURE):
        channel = recording.channel(choice.index)
        scale = _CMH2O_PER_UNIT.get(label_words(channel.unit).replace(" ", ""))
        if scale and channel.calibrated:
            pressures = pressure_runs(recording.waveform(*choice.indices), cmh2o_per_unit=scale)
    return pap_use(flow, pressures, lost)


def _read_position(
    recording: Recording, used: UsedChannels
) -> tuple[PositionTrack | None, tuple[Notice, ...]]:
    if (choice := used.get(ChannelRole.POSITION)) is None:
        return None, ()
    in_degrees = recording.channel(choice.index).unit.lower() in _DEGREES
    return read_position(recording.waveform(choice.index), choice.codes, in_degrees=in_degrees)


def _propose(
    airflow: Waveform,
    signals: Mapping[ChannelRole, Waveform | None],
    measurement: Measurement,
    settings: AnalysisSettings,
    marks: Sequence[Mark],
) -> Proposals:
    arousals_count = settings.min_desaturation_percent < OPTIONAL_PERCENT
    return propose_events(
        airflow,
        spo2=signals[ChannelRole.SPO2],
        belts=measurement.belts,
        thermal=signals[ChannelRole.THERMAL_AIRFLOW],
        pap_flow=signals[ChannelRole.PAP_FLOW],
        drops=find_drops(measurement) if arousals_count else (),
        arousals=[mark for mark in marks if arousals_count and mark.kind is MarkKind.AROUSAL],
        min_desaturation_percent=settings.min_desaturation_percent,
        rules=measurement.rules,
        bradycardias=infant_bradycardias(heartbeats_s(measurement)),
        spo2_artefacts=spo2_artefacts(marks),
    )


def _proposal_notices(proposals: Proposals) -> tuple[Notice, ...]:
    if not proposals.events:
        return (_nothing_proposed("none was found in the airflow"), *proposals.notices)
    notice = Notice(
        EVENTS_PROPOSED,
        f"Breathing is not scored. Events proposed from the signals: {len(proposals.events)}. "
        "Review them, or add the lab's scoring.",
    )
    return (notice, *proposals.notices)


def _nothing_proposed(why: str) -> Notice:
    message = f"Breathing is not scored, and no events are proposed: {why}. Add a scoring."
    return Notice("not_scored", message)
