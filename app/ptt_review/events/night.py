"""What is worked out once for a recording, so that each event then costs little."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ptt_review.events.spans import SpanSet
from ptt_review.signals.beats import Measurement, Rejection
from ptt_review.signals.series import Curves, Track, ptt_curves, steady_track
from ptt_review.signals.swings import SwingSurvey
from ptt_review.vocabulary import Mark, MarkKind, Span


@dataclass(frozen=True, eq=False)  # compared by identity, so that it can be part of a cache key
class Night:
    """The data that assessing an event needs and that does not depend on any event.

    Attributes
    ----------
    measurement
        The measurement, with the beats that a reviewer marked as artefact rejected.
    curves
        PTT_f and ΔPTT_f.
    track
        The valid beats, without the oximeter's sawtooth and steps.
    swings
        The swings and the noise of those beats, against which effort is read.
    """

    measurement: Measurement
    curves: Curves
    track: Track
    swings: SwingSurvey


def prepare_night(
    measurement: Measurement, artefacts: Sequence[Span] = (), false_spo2: Sequence[Span] = ()
) -> Night:
    """Prepare a recording, given the reviewers' artefacts and the scored SpO2 artefacts."""
    measurement = without_spo2(reject_marked(measurement, artefacts), false_spo2)
    track = steady_track(measurement)
    return Night(measurement, ptt_curves(measurement), track, SwingSurvey.of(track))


def spo2_artefacts(marks: Sequence[Mark]) -> tuple[Span, ...]:
    """The spans in which a scorer has marked SpO2 as false."""
    return tuple(mark.span for mark in marks if mark.kind is MarkKind.SPO2_ARTEFACT)


def without_spo2(measurement: Measurement, spans: Sequence[Span]) -> Measurement:
    """Remove the SpO2 readings within some spans."""
    if not spans or measurement.saturation is None:
        return measurement
    return replace(measurement, saturation=measurement.saturation.without(spans))


def reject_marked(measurement: Measurement, artefacts: Sequence[Span]) -> Measurement:
    """Reject each valid beat whose R wave or pulse is marked. Others keep their first reason."""
    if not artefacts:
        return measurement
    beats, marked = measurement.beats, SpanSet.of(artefacts)
    spoilt = marked.contains(beats.r_s) | marked.contains(beats.arrival_s)
    return replace(measurement, beats=beats.rejecting(spoilt, Rejection.MARKED_ARTEFACT))
