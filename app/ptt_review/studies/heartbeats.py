"""The beats of an analysis, as the studies take them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ptt_review.events.spans import SpanSet
from ptt_review.signals.beats import Beats, Measurement, Rejection
from ptt_review.signals.rejection import odd_intervals
from ptt_review.vocabulary import Flags, Floats, Span

LONGEST_RR_S = 2.0
_NOT_SINUS = (
    Rejection.ECG_NOISE,
    Rejection.RR_OUTLIER,
    Rejection.MARKED_ARTEFACT,
    Rejection.QRS_STEP,
)


def set_aside(measurement: Measurement, artefacts: Sequence[Span]) -> Measurement:
    """Mark every beat in an artefact, since a study may use beats rejected only for their pleth."""
    beats = measurement.beats
    marked = SpanSet.of(artefacts).contains(beats.r_s)
    rejection = np.where(marked, np.uint8(Rejection.MARKED_ARTEFACT), beats.rejection)
    return replace(measurement, beats=replace(beats, rejection=rejection))


def steady_beats(measurement: Measurement) -> Beats:
    """The beats, with the oximeter's sawtooth and steps taken out of their arrivals."""
    beats, device_ms = measurement.beats, measurement.device_ms
    return replace(beats, arrival_s=beats.arrival_s - device_ms / 1000) if len(device_ms) else beats


def steady_ptt_ms(measurement: Measurement) -> Floats:
    """PTT of `steady_beats`; NaN for a rejected beat."""
    return np.where(measurement.beats.valid, steady_beats(measurement).ptt_ms, np.nan)


def sinus_beats(beats: Beats) -> Flags:
    """The beats whose R wave can be trusted, whatever the pleth did.

    A beat keeps only its first rejection, so a bad or absent pleth hides an odd interval. The
    intervals are therefore judged afresh.
    """
    rr_s = np.diff(beats.r_s, prepend=np.nan)
    after_pause = rr_s > LONGEST_RR_S
    odd = after_pause | odd_intervals(np.where(after_pause, np.nan, rr_s))
    return ~beats.ectopic & ~odd & ~np.isin(beats.rejection, _NOT_SINUS)


def sinus_intervals_ms(beats: Beats) -> Floats:
    """From each R wave to the next; NaN unless both are sinus beats."""
    return 1000 * np.diff(np.where(sinus_beats(beats), beats.r_s, np.nan), append=np.nan)
