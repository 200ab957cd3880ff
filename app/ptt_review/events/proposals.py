"""Apneas and hypopneas for a night that nobody has scored, by the AASM's rules of 2012.

An apnea is a fall of airflow by 90% for 10 s, on a thermal sensor if there is one. A hypopnea is a
fall by 30% for 10 s, in nasal pressure if that is recorded, with a desaturation or an arousal.
While the patient is on PAP, the device's flow serves for both.

For a child, two breaths take the place of 10 s. A central apnea needs 20 s, a desaturation or an
arousal; under one year, a bradycardia will do too.

Departures from the rules: wake is not distinguished from sleep. A fall by 80% is proposed even if
nothing confirms it. Where there is no SpO2, a fall by half is proposed too, and a PTT drop replaces
the arousal. Each proposal says what it rests on.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ptt_review.errors import Notice
from ptt_review.events.airflow import BASELINE_S, AirflowSurvey, Fall, survey_airflow
from ptt_review.events.belts import read_belts
from ptt_review.events.hypopnea_rules import RECOMMENDED_PERCENT, arouse
from ptt_review.events.spans import SpanSet
from ptt_review.events.split_night import during, outside, pap_periods
from ptt_review.signals.beats import BeltMovement
from ptt_review.signals.desaturations import Saturation
from ptt_review.signals.drops import Drop, share_followed_by_drop
from ptt_review.signals.saturation import read_saturation
from ptt_review.signals.scoring_rules import ADULT_RULES, ScoringRules
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Basis, Event, EventKind, Mechanism, Span, Timed

# The share of the baseline that made a hypopnea by itself under the AASM's rules of 1999.
_CLEAR_FALL = 0.5
# The heartbeat and a sensor's drift leave this much in pauses that scorers call apneas.
_NEAR_STOP = 0.2
# If airflow stops for longer than this while SpO2 stays level, it is treated as a sensor fault.
_LONGEST_HARMLESS_S = 45.0
_WORTH_A_NOTICE_S = 30.0
# Healthy children pause for less, as after a sigh.
_CHILD_CENTRAL_APNEA_S = 20.0


@dataclass(frozen=True)
class Proposals:
    """Proposed events in time order, of which no two overlap, and what limited the search."""

    events: tuple[Event, ...]
    notices: tuple[Notice, ...]
    # The spans in which no event could be found, because no sensor was working.
    airflow_lost: tuple[Span, ...]
    airflow_falls: tuple[Span, ...] = ()


def propose_events(
    airflow: Waveform,
    *,
    spo2: Waveform | None,
    belts: BeltMovement | None = None,
    thermal: Waveform | None = None,
    pap_flow: Waveform | None = None,
    arousals: Sequence[Timed] = (),
    drops: Sequence[Drop] = (),
    min_desaturation_percent: float = 3,
    rules: ScoringRules = ADULT_RULES,
    bradycardias: Sequence[Span] = (),
    spo2_artefacts: Sequence[Span] = (),
) -> Proposals:
    """Propose events, typed from the belts where there are any.

    For the AASM's alternative hypopnea rule, ask for 4% and pass neither arousals nor drops.
    """
    survey = _survey_sensors(airflow, thermal, pap_flow, rules)
    saturation = Saturation(np.empty(0)) if spo2 is None else read_saturation(spo2)
    saturation = saturation.without(spo2_artefacts)
    events, sensor_off, unjudged = [], [], 0
    for fall in survey.falls:
        span = Span(round(fall.span.start_s, 1), round(fall.span.end_s, 1))
        kind = EventKind.APNEA if fall.is_apnea else EventKind.HYPOPNEA
        event = Event(span.start_s, round(span.duration_s, 1), kind)
        dip = saturation.after(event)
        desaturates = dip is not None and dip.depth_percent >= min_desaturation_percent
        # An oximeter that was working and is lost with the airflow was unplugged with it.
        watched = bool(dip) or saturation.is_read(Span(span.start_s - BASELINE_S, span.start_s))
        too_long = fall.is_apnea and watched and span.duration_s > _LONGEST_HARMLESS_S
        if (fall.frozen or too_long) and not desaturates:
            sensor_off.append(span)
            continue
        kind, suffices = _typed(event, belts), fall.is_apnea
        needs_more = rules.is_paediatric and kind is EventKind.CENTRAL_APNEA
        if needs_more:
            desaturates = dip is not None and dip.depth_percent >= RECOMMENDED_PERCENT
            slows = rules.is_of_infant and any(map(span.overlaps, bradycardias))
            suffices = slows or event.duration_s >= _CHILD_CENTRAL_APNEA_S
        is_deep = fall.share <= (_NEAR_STOP if watched else _CLEAR_FALL)
        grounds = {
            Basis.AIRFLOW: suffices,
            Basis.DESATURATION: desaturates,
            Basis.AROUSAL: arouse([event], arousals).any(),
            Basis.PTT_DROP: not watched and share_followed_by_drop([event], drops),
            Basis.UNCONFIRMED: is_deep and not needs_more,
        }
        if basis := next((basis for basis, holds in grounds.items() if holds), None):
            events.append(replace(event, kind=kind, basis=basis))
        else:
            unjudged += dip is None
    lost = SpanSet.of((*survey.unusable.spans, *sensor_off))
    notices = _notices(events, lost.duration_s, unjudged)
    return Proposals(tuple(events), tuple(notices), lost.spans, _live_falls(survey))


def read_airflow(
    airflow: Waveform, thermal: Waveform | None, pap_flow: Waveform | None, rules: ScoringRules
) -> Proposals:
    """The falls of airflow and the time without a working sensor, for a night that is scored."""
    survey = _survey_sensors(airflow, thermal, pap_flow, rules)
    frozen = (fall.span for fall in survey.falls if fall.frozen)
    lost = SpanSet.of((*survey.unusable.spans, *frozen))
    return Proposals((), (), lost.spans, _live_falls(survey))


def _live_falls(survey: AirflowSurvey) -> tuple[Span, ...]:
    return tuple(fall.span for fall in survey.falls if not fall.frozen)


def _survey_sensors(
    airflow: Waveform, thermal: Waveform | None, pap_flow: Waveform | None, rules: ScoringRules
) -> AirflowSurvey:
    """Combine what the airflow sensors show."""
    on_pap = SpanSet.of(()) if pap_flow is None else pap_periods(pap_flow)
    survey = survey_airflow(outside(airflow, on_pap), rules)
    if thermal is not None:
        survey = _with_thermal(survey, survey_airflow(outside(thermal, on_pap), rules))
    if pap_flow is not None:
        survey = _with_pap(survey, survey_airflow(during(pap_flow, on_pap), rules))
    return survey


def _with_thermal(pressure: AirflowSurvey, thermal: AirflowSurvey) -> AirflowSurvey:
    """Take apneas from the thermal sensor and hypopneas from pressure.

    If one fails, the other is used.

    A cannula misses air that goes through the mouth, and a thermal sensor is warmed nearly as much
    by a small breath as by a large one.
    """

    def is_blind(survey: AirflowSurvey, fall: Fall) -> bool:
        return bool(survey.unusable.overlaps(*np.array([fall.span]).T)[0])

    falls = [f for f in thermal.falls if (f.is_apnea and not f.frozen) or is_blind(pressure, f)]
    taken = SpanSet.of(fall.span for fall in falls)
    dead = SpanSet.of(fall.span for fall in thermal.falls if fall.frozen)
    for fall in pressure.falls:
        edges_s = np.array([fall.span]).T
        if not taken.overlaps(*edges_s)[0]:
            alone = is_blind(thermal, fall) or bool(dead.overlaps(*edges_s)[0])
            falls.append(replace(fall, is_apnea=fall.is_apnea and alone))
    in_order = tuple(sorted(falls, key=lambda fall: fall.span))
    return AirflowSurvey(in_order, pressure.unusable.intersection(thermal.unusable))


def _with_pap(before: AirflowSurvey, on_pap: AirflowSurvey) -> AirflowSurvey:
    falls = sorted(before.falls + on_pap.falls, key=lambda fall: fall.span)
    return AirflowSurvey(tuple(falls), SpanSet.of(before.unusable.spans + on_pap.unusable.spans))


def _typed(event: Event, belts: BeltMovement | None) -> EventKind:
    mechanism = read_belts(belts, event)
    is_known = mechanism not in (None, Mechanism.UNSURE)
    return EventKind(f"{mechanism}_{event.kind}") if is_known else event.kind


def _notices(events: Sequence[Event], unusable_s: float, unjudged: int) -> Iterator[Notice]:
    if unusable_s >= _WORTH_A_NOTICE_S:
        yield Notice(
            "airflow_unusable",
            f"The airflow channel shows no breathing for about {max(round(unusable_s / 60), 1)} "
            "min, as when a sensor is off. No events were proposed there.",
        )
    bases = Counter(event.basis for event in events)
    counts = {
        "proposed with a PTT drop in place of an arousal": bases[Basis.PTT_DROP],
        "proposed on the fall in airflow alone": bases[Basis.UNCONFIRMED],
        "not proposed, for lack of SpO2": unjudged,
    }
    if told := [f"{count} {what}" for what, count in counts.items() if count]:
        yield Notice(
            "hypopneas_unconfirmed",
            f"Falls in airflow that no desaturation or arousal confirms: {'; '.join(told)}. "
            "Proposals count in the indices until they are rejected.",
        )
    if untyped := sum(event.kind is EventKind.APNEA for event in events):
        message = f"No working effort belt could classify {untyped} of the proposed apneas."
        yield Notice("apneas_untyped", message)
