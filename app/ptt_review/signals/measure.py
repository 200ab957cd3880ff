"""From waveforms to the per-beat table."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ptt_review.errors import Notice
from ptt_review.signals import notices
from ptt_review.signals.arrays import intervals, running_mean, running_quantile, touches
from ptt_review.signals.beats import Beats, Measurement, Rejection
from ptt_review.signals.blocks import BLOCK_S, Progress
from ptt_review.signals.clock_drift import find_drift_ms_per_s
from ptt_review.signals.oximeter import find_jumps_s, find_repeats_s, find_sawtooth, find_steps
from ptt_review.signals.pairing import pair_pulses
from ptt_review.signals.pleth_survey import survey_pleth
from ptt_review.signals.pulse_search import searching
from ptt_review.signals.pulses import Pulses, detect_pulses
from ptt_review.signals.qrs_changes import changes_that_move_ptt
from ptt_review.signals.r_waves import RWaves, detect_r_waves
from ptt_review.signals.rejection import judge_beats
from ptt_review.signals.rhythm import read_rhythm
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Arrival, Floats, Integers, Polarity, Span

# The 8 Hz band must fit under half the rate, with room for the filter's skirt.
_LOWEST_PLETH_HZ = 20.0
# Beats this near to a QRS step are rejected. That leaves a dropout which no series bridges and, by
# the default rules, no eligible segment contains.
_QRS_STEP_GUARD_S = np.array([-3.0, 3.0])
# In pure noise, four "pulses" in ten look valid, and there is no ECG to check them against.
_LEAST_SOUND_SHARE = 0.8
_NEIGHBOURING_PULSES = 30
_ECG_SHARE_OF_WORK = 0.6
_PLETH_SHARE_OF_WORK = 0.3


def measure_beats(
    ecg: Waveform,
    pleth: Waveform | None,
    *,
    arrival: Arrival = Arrival.FOOT,
    progress: Progress | None = None,
    block_s: float = BLOCK_S,
    polarity: Polarity | None = None,
) -> Measurement:
    """Measure the PTT of every heartbeat.

    Parameters
    ----------
    ecg, pleth
        In any unit and either polarity. Without a pleth that can be timed, the R waves are still
        found, and every beat is rejected: as `Rejection.NO_PLETH`, unless its ECG is noisy.
    arrival
        The point of the pulse to which PTT runs.
    progress
        Called now and then with the share done, from 0 to 1. It may raise to cancel.
    block_s
        How much is read at a time. It does not change the result.
    polarity
        The polarity of the pleth, if it is known. Otherwise its shape decides.

    Raises
    ------
    InputError
        If the ECG is sampled at under 100 Hz.
    """
    report = progress or (lambda _: None)

    def read_ecg() -> tuple[RWaves, Measurement]:
        waves = detect_r_waves(
            ecg, block_s=block_s, progress=lambda done: report(_ECG_SHARE_OF_WORK * done)
        )
        return waves, _without_pulses(waves, ecg.spans, ecg)

    if pleth is None:
        measurement = _noting(read_ecg()[1], notices.NO_PLETH)
    else:
        with searching(
            pleth,
            expected_inverted=polarity is Polarity.INVERTED,
            block_s=block_s,
            progress=lambda done: report(_ECG_SHARE_OF_WORK + _PLETH_SHARE_OF_WORK * done),
        ) as pulses_of:
            measurement = _from_r_waves(*read_ecg(), pleth, pulses_of, polarity, arrival)
    report(1.0)
    return measurement


def measure_without_ecg(
    pleth: Waveform | None,
    recorded: tuple[Span, ...],
    *,
    progress: Progress | None = None,
    polarity: Polarity | None = None,
) -> Measurement:
    """A measurement without beats. The pulses of a pleth, if there is one, give the pulse rate."""
    none = np.empty(0)
    beats = Beats(none, none, none.astype(np.uint8), none.astype(bool))
    measurement = Measurement(beats, recorded, notices=(notices.NO_ECG,), pulse_s=none)
    if pleth is None:
        return measurement
    inverted = None if polarity is None else polarity is Polarity.INVERTED
    pulses = detect_pulses(pleth, inverted=inverted, progress=progress)
    # A clipped pulse cannot be timed to a millisecond, but it can be counted.
    counts = np.isin(pulses.fault, (Rejection.NONE, Rejection.PLETH_CLIPPED))
    if len(counts):
        counts &= running_mean(counts, _NEIGHBOURING_PULSES) >= _LEAST_SOUND_SHARE
    pulse_s = np.where(counts, pulses.half_s, np.nan)
    return replace(measurement, pulse_s=pulse_s, pleth_inverted=pulses.inverted)


def measure_from_r_waves(
    r_s: Floats, pleth: Waveform, *, arrival: Arrival = Arrival.FOOT
) -> Measurement:
    """Measure PTT as `measure_beats` does, from R times that are known and in order."""
    r_s = np.asarray(r_s, dtype=np.float64)
    none = np.zeros(len(r_s), dtype=bool)
    waves = RWaves(r_s, _stretch_at(pleth.spans, r_s), noisy=none, legible=~none, abnormal=none)
    untimed = _without_pulses(waves, pleth.spans, None)

    def pulses_of(inverted: bool) -> Pulses:
        return detect_pulses(pleth, inverted=inverted)

    return _from_r_waves(waves, untimed, pleth, pulses_of, None, arrival)


def _from_r_waves(
    waves: RWaves,
    untimed: Measurement,
    pleth: Waveform,
    pulses_of: Callable[[bool], Pulses],
    polarity: Polarity | None,
    arrival: Arrival,
) -> Measurement:
    if round(pleth.hz) < _LOWEST_PLETH_HZ:
        return _noting(untimed, notices.pleth_too_slow(pleth.hz, _LOWEST_PLETH_HZ))
    survey = survey_pleth(pleth, waves.r_s[waves.legible])
    if survey.held_hz:
        if round(survey.held_hz) < _LOWEST_PLETH_HZ:
            return _noting(untimed, notices.pleth_too_slow(survey.held_hz, _LOWEST_PLETH_HZ))
        untimed = _noting(untimed, notices.pleth_held(survey.held_hz, pleth.hz))
    inverted = survey.inverted if polarity is None else polarity is Polarity.INVERTED
    timed = _with_pulses(untimed, waves, pulses_of(inverted), pleth.spans, arrival)
    if polarity is None and inverted:
        timed = _noting(timed, notices.PLETH_INVERTED)
    if polarity is None and timed.beats.valid.any() and not survey.polarity_is_clear:
        timed = _noting(timed, notices.POLARITY_UNCERTAIN)
    return _with_device_delay(_without_qrs_steps(timed, waves), waves)


def _without_pulses(waves: RWaves, recorded: tuple[Span, ...], ecg: Waveform | None) -> Measurement:
    count = len(waves.r_s)
    ectopic, fibrillation = read_rhythm(waves, ecg)
    rejection = np.where(waves.legible, Rejection.NO_PLETH, Rejection.ECG_NOISE).astype(np.uint8)
    found = []
    if not count:
        found.append(notices.NO_BEATS)
    if waves.inverted:
        found.append(notices.ECG_INVERTED)
    if len(waves.changes.flips_s):
        found.append(notices.ecg_flips(waves.changes.flips_s))
    if fibrillation:
        found.append(notices.fibrillation(fibrillation))
    beats = Beats(waves.r_s, np.full(count, np.nan), rejection, ectopic)
    return Measurement(beats, recorded, fibrillation, notices=tuple(found))


def _with_pulses(
    untimed: Measurement, waves: RWaves, pulses: Pulses, spans: tuple[Span, ...], arrival: Arrival
) -> Measurement:
    pairing = pair_pulses(waves.r_s, pulses.foot_s)
    arrival_s = np.append(pulses.arrival_s(arrival), np.nan)[pairing.pulse]
    unbroken = np.isfinite(arrival_s)
    for each in (untimed.recorded, spans):
        unbroken &= _stretch_at(each, waves.r_s) == _stretch_at(each, arrival_s)
    pairing = replace(pairing, pulse=np.where(unbroken, pairing.pulse, -1))
    arrival_s[~unbroken] = np.nan

    rejection = judge_beats(waves, pulses, pairing, arrival_s, untimed.beats.ectopic)
    beats = replace(untimed.beats, arrival_s=arrival_s, rejection=rejection)
    found = notices.few_usable(beats) + notices.implausible_ptt(beats)
    if beats.valid.any() and not pairing.certain:
        found.append(notices.LAG_UNCERTAIN)
    return _noting(replace(untimed, beats=beats, pleth_inverted=pulses.inverted), *found)


def _without_qrs_steps(measurement: Measurement, waves: RWaves) -> Measurement:
    beats = measurement.beats
    steps_s = changes_that_move_ptt(waves.changes.times_s, beats)
    if not len(steps_s):
        return measurement
    near = touches(steps_s[:, None] + _QRS_STEP_GUARD_S, beats.r_s, beats.r_s)
    without = replace(measurement, beats=beats.rejecting(near, Rejection.QRS_STEP))
    return _noting(without, notices.qrs_steps(steps_s))


def _with_device_delay(measurement: Measurement, waves: RWaves) -> Measurement:
    beats = measurement.beats
    # The delay acts on the pulse, so it is placed at the arrival, as PTT is.
    time_s, ptt_ms = beats.arrival_s[beats.valid], beats.ptt_ms[beats.valid]
    rr_s = running_quantile(intervals(waves.r_s, waves.stretch), 1)[beats.valid]
    steps = find_steps(time_s, ptt_ms)
    found = []
    at_s = np.where(np.isnan(beats.arrival_s), beats.r_s, beats.arrival_s)
    device_ms = np.zeros(len(beats))
    if drift := find_drift_ms_per_s(time_s, ptt_ms - steps.at(time_s)):
        found.append(notices.clock_drift(drift, time_s[-1] - time_s[0]))
        device_ms = drift * (at_s - np.median(time_s))
        ptt_ms = ptt_ms - device_ms[beats.valid]
    sawtooth = find_sawtooth(time_s, ptt_ms - steps.at(time_s), rr_s)
    if len(sawtooth.times_s):
        found.append(notices.sawtooth(sawtooth))
    if found:  # a drift or a sawtooth had distorted the size of the steps
        steps = find_steps(time_s, ptt_ms - sawtooth.at(time_s))
    if len(steps.times_s):
        found.append(notices.lag_steps(steps))
    device_ms = device_ms + steps.at(at_s) + sawtooth.at(at_s)
    known_s = np.concatenate([sawtooth.times_s, steps.times_s])
    jumps_s = np.setdiff1d(find_jumps_s(time_s, ptt_ms), known_s)
    # With a sawtooth, these jumps are its resets, which its own warning covers.
    if len(jumps_s) and not len(sawtooth.times_s):
        jumps_s = np.union1d(jumps_s, find_repeats_s(time_s, ptt_ms, jumps_s))
        found.append(notices.jumps(jumps_s))
    return replace(
        _noting(measurement, *found),
        resets_s=np.union1d(sawtooth.times_s, jumps_s),
        steps_s=steps.times_s,
        device_ms=device_ms if device_ms.any() else np.empty(0),
    )


def _stretch_at(spans: tuple[Span, ...], times_s: Floats) -> Integers:
    return np.searchsorted([span.start_s for span in spans], times_s, side="right")


def _noting(measurement: Measurement, *found: Notice) -> Measurement:
    return replace(measurement, notices=(*measurement.notices, *found))
