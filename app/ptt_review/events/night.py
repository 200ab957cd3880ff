"""What is worked out once for a recording, so that each event then costs little."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ptt_review.events.spans import SpanSet
from ptt_review.signals.beats import Measurement, Rejection
from ptt_review.signals.series import Curves, Track, ptt_curves, steady_track
from ptt_review.signals.swings import SwingSurvey
from ptt_review.vocabulary import Mark, MarkKind, Span


@dataclass(frozen=True, eq=False)  # known by its identity, so that it can be part of a key
class Night:
    """All that assessing an event needs and that no event changes.

    Attributes
    ----------
    measurement
        The measurement, with the beats that a reviewer marked as artefact rejected.
    curves
        PTT_f and ΔPTT_f.
    track
        The valid beats, without the oximeter's sawtooth and steps.
    swings
        Their swings and their noise, against which effort is read.
    """

    measurement: Measurement
    curves: Curves
    track: Track
    swings: SwingSurvey


def prepare_night(
    measurement: Measurement, artefacts: Sequence[Span] = (), false_spo2: Sequence[Span] = ()
) -> Night:
    """Prepare a recording, given what reviewers have marked as artefact, and scorers in SpO2."""
    measurement = without_spo2(reject_marked(measurement, artefacts), false_spo2)
    track = steady_track(measurement)
    return Night(measurement, ptt_curves(measurement), track, SwingSurvey.of(track))


def spo2_artefacts(marks: Sequence[Mark]) -> tuple[Span, ...]:
    """The spans in which a scorer has marked SpO2 as false."""
    return tuple(mark.span for mark in marks if mark.kind is MarkKind.SPO2_ARTEFACT)


def without_spo2(measurement: Measurement, spans: Sequence[Span]) -> Measurement:
    """Take away the readings of SpO2 within some spans."""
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
