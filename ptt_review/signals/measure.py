"""From waveforms to the per-beat table."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ptt_review.errors import Notice
from ptt_review.signals.arrays import intervals, running_mean, running_quantile
from ptt_review.signals.beats import Beats, Measurement, Rejection
from ptt_review.signals.blocks import Progress
from ptt_review.signals.outliers import find_outliers
from ptt_review.signals.pairing import pair_pulses
from ptt_review.signals.pulses import Pulses, detect_pulses, touches
from ptt_review.signals.r_waves import RWaves, detect_r_waves
from ptt_review.signals.rhythm import find_fibrillation, find_premature, flagged_spans
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Arrival, Floats


def measure_beats(
    ecg: Waveform,
    pleth: Waveform | None,
    *,
    arrival: Arrival = Arrival.FOOT,
    progress: Progress | None = None,
) -> Measurement:
    """Measure the PTT of every heartbeat."""
    waves = detect_r_waves(ecg, progress=progress)
    if pleth is None:
        rejection = np.full(len(waves.r_s), Rejection.NO_PLETH, dtype=np.uint8)
        beats = Beats(waves.r_s, np.full(len(waves.r_s), np.nan), rejection, waves.abnormal)
        return Measurement(beats, ecg.spans, notices=(Notice("no_pleth", "There is no pleth."),))
    return replace(_measure(waves, detect_pulses(pleth), arrival), recorded=ecg.spans)


def measure_from_r_waves(
    r_s: Floats, pleth: Waveform, *, arrival: Arrival = Arrival.FOOT
) -> Measurement:
    """Measure PTT from R times that are already known."""
    none = np.zeros(len(r_s), dtype=bool)
    waves = RWaves(r_s, np.zeros(len(r_s), dtype=np.int64), none, none)
    return replace(_measure(waves, detect_pulses(pleth), arrival), recorded=pleth.spans)


def _measure(waves: RWaves, pulses: Pulses, arrival: Arrival) -> Measurement:
    rr_s = intervals(waves.r_s, waves.stretch)
    fibrillation = find_fibrillation(rr_s)
    ectopic = waves.abnormal | find_premature(rr_s) & ~fibrillation
    pairing = pair_pulses(waves.r_s, pulses.foot_s)
    arrival_s = np.append(pulses.arrival_s(arrival), np.nan)[pairing.pulse]
    rejection: NDArray[np.uint8] = np.append(pulses.fault, np.uint8(Rejection.NO_PULSE))[
        pairing.pulse
    ]
    due_s = waves.r_s + pairing.lag_s
    rejection[touches(pulses.flat_s, due_s, due_s + 0.2)] = Rejection.PLETH_FLAT
    rejection[(rejection == 0) & (running_mean(rejection > 0, 3) > 0.5)] = Rejection.PLETH_MOTION
    rejection[ectopic] = Rejection.ECTOPIC
    rejection[waves.noisy] = Rejection.ECG_NOISE
    odd = find_outliers(rr_s, least=0.2 * running_quantile(rr_s, 5))
    rejection[(rejection == 0) & odd] = Rejection.RR_OUTLIER
    ptt_s = np.where(rejection == 0, arrival_s - waves.r_s, np.nan)
    rejection[find_outliers(ptt_s, least=0.015, most=0.04)] = Rejection.PTT_OUTLIER
    beats = Beats(waves.r_s, arrival_s, rejection, ectopic)
    return Measurement(
        beats, (), flagged_spans(waves.r_s, fibrillation), pleth_inverted=pulses.inverted
    )
