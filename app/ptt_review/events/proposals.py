"""Apneas and hypopneas for a night that nobody has scored, by the AASM's adult rules of 2012.

An apnea is a fall of airflow by 90% for 10 s. A hypopnea is a fall by 30% for 10 s with a
desaturation or an arousal. The AASM reads the first from a thermal sensor and the second from nasal
pressure; here one channel serves for both. Wake is not told from sleep.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ptt_review.errors import Notice
from ptt_review.events.airflow import BASELINE_S, survey_airflow
from ptt_review.events.belts import apnea_kind, hypopnea_kind
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Event, EventKind, Floats, Span, Timed

# Blood takes a while to reach the finger: an earlier fall of SpO2 belongs to the event before.
_DESATURATION_FROM_ONSET_S = 5.0
_DESATURATION_AFTER_END_S = 40.0
_AROUSAL_AFTER_END_S = 5.0
# Airflow that stops for longer while SpO2 holds is put down to the sensor.
_LONGEST_HARMLESS_S = 45.0
# Oximeters report 0, 127 and the like when the probe is off.
_PLAUSIBLE_PERCENT = (50.0, 100.5)
# Whole percents come out of an EDF's scaling a hair off.
_SLACK_PERCENT = 0.05
_WORTH_A_NOTICE_S = 30.0


@dataclass(frozen=True)
class Proposals:
    """Proposed events in time order, and what limited the search."""

    events: tuple[Event, ...]
    notices: tuple[Notice, ...]


def propose_events(
    airflow: Waveform,
    *,
    spo2: Waveform | None,
    thorax: Waveform | None,
    abdomen: Waveform | None,
    arousals: Sequence[Timed] = (),
    min_desaturation_percent: float = 3,
) -> Proposals:
    """Propose events, typed from the belts where there are any.

    For the AASM's alternative hypopnea rule, ask for 4% and pass no arousals.
    """
    survey = survey_airflow(airflow)
    belts = [belt for belt in (thorax, abdomen) if belt is not None]
    arousals_s = np.array([arousal.onset_s for arousal in arousals])
    events, sensor_off_s, unconfirmed = [], 0.0, 0
    for fall in survey.falls:
        span = Span(round(fall.span.start_s, 1), round(fall.span.end_s, 1))
        depth = None if spo2 is None else _desaturation_percent(spo2, span)
        desaturates = depth is not None and depth >= min_desaturation_percent - _SLACK_PERCENT
        arouses = (span.start_s <= arousals_s) & (arousals_s <= span.end_s + _AROUSAL_AFTER_END_S)
        # An oximeter that was working and is lost with the airflow was unplugged with it.
        watched = depth is not None or (spo2 is not None and _worked_before(spo2, span))
        too_long = fall.is_apnea and watched and span.duration_s > _LONGEST_HARMLESS_S
        if (fall.frozen or too_long) and not desaturates:
            sensor_off_s += span.duration_s
        elif fall.is_apnea or desaturates or arouses.any():
            kind = (apnea_kind if fall.is_apnea else hypopnea_kind)(span, belts)
            events.append(Event(span.start_s, round(span.duration_s, 1), kind))
        elif depth is None:
            unconfirmed += 1
    notices = _notices(events, survey.unusable_s + sensor_off_s, unconfirmed)
    return Proposals(tuple(events), notices)


def _desaturation_percent(spo2: Waveform, span: Span) -> float | None:
    """The deepest fall from an earlier value; None if the oximeter was mostly off."""
    window = Span(span.start_s + _DESATURATION_FROM_ONSET_S, span.end_s + _DESATURATION_AFTER_END_S)
    percent = _saturation_percent(spo2, window)
    return float(np.max(np.maximum.accumulate(percent) - percent)) if len(percent) else None


def _worked_before(spo2: Waveform, span: Span) -> bool:
    return len(_saturation_percent(spo2, Span(span.start_s - BASELINE_S, span.start_s))) > 0


def _saturation_percent(spo2: Waveform, window: Span) -> Floats:
    """The plausible values; none if the oximeter was mostly off."""
    percent = np.concatenate([[], *(samples for _, samples in spo2.read(*window))])
    if len(percent) and percent.max() <= 1:  # recorded as a fraction
        percent = 100 * percent
    plausible = percent[(_PLAUSIBLE_PERCENT[0] <= percent) & (percent <= _PLAUSIBLE_PERCENT[1])]
    return plausible if len(plausible) > len(percent) / 2 else np.empty(0)


def _notices(events: Sequence[Event], unusable_s: float, unconfirmed: int) -> tuple[Notice, ...]:
    notices = []
    if unusable_s >= _WORTH_A_NOTICE_S:
        message = (
            f"The airflow channel shows no breathing for about {max(round(unusable_s / 60), 1)} "
            "min, as when a sensor is off. No events were proposed there."
        )
        notices.append(Notice("airflow_unusable", message))
    if unconfirmed:
        message = (
            "Hypopneas may be missing: there is no SpO2 by which to judge "
            f"{unconfirmed} of the falls in airflow."
        )
        notices.append(Notice("hypopneas_unconfirmed", message))
    if untyped := sum(event.kind is EventKind.APNEA for event in events):
        message = f"No working belt gives a type to {untyped} of the proposed apneas."
        notices.append(Notice("apneas_untyped", message))
    return tuple(notices)
