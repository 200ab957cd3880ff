"""When a patient is on PAP, and how that divides a night.

On a split night, airflow moves from the cannula to the flow of the PAP device.
"""

from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ptt_review.events.airflow import BASELINE_S, RIPPLE_S
from ptt_review.events.spans import SpanSet
from ptt_review.signals.arrays import runs
from ptt_review.signals.pap import PapUse, PressureRun
from ptt_review.signals.slow import bell_average, slow_copy
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.vocabulary import Span

# This is long enough for one breath.
_STEP_S = 6.0
# This is a share of the largest excursion that the device's flow keeps up for two minutes.
_LEAST_SHARE = 0.1
# A mask that is off for no longer, as for the toilet, does not end a session.
_BREAK_S = 600.0
# A shorter session is the fitting of a mask, and a shorter time without one is no diagnostic part.
# In a brief recording, this share of it is enough for either.
_LEAST_SESSION_S = 900.0
_LEAST_DIAGNOSTIC_S = 1800.0
_LEAST_SHARE_OF_NIGHT = 0.2

# The start of PAP as a reviewer set it: a time, "none" for no PAP, or None to use the signals.
type PapStart = float | Literal["none"] | None


class PartKind(StrEnum):
    """Whether a part of a night shows the patient untreated or on PAP."""

    DIAGNOSTIC = "diagnostic"
    PAP = "pap"


class Division(NamedTuple):
    """A part of a night."""

    kind: PartKind
    span: Span


def pap_use(
    flow: Waveform | None, pressures: Sequence[PressureRun], lost: Sequence[Span]
) -> PapUse:
    """Find when PAP was used, from the device's flow, the mask pressure, or both.

    A device may report its setting while it is off, and may measure flow without giving pressure,
    so where both show PAP it is the time that they share. A flow that is mostly ``lost`` is noise.
    """
    by_pressure = SpanSet.of(run.span for run in pressures)
    by_flow = SpanSet.of(()) if flow is None else pap_periods(flow)
    if by_flow.difference(SpanSet.of(lost)).duration_s <= by_flow.duration_s / 2:
        return PapUse(by_pressure.spans, tuple(pressures))
    periods = by_flow.intersection(by_pressure) if pressures else by_flow
    return PapUse(periods.spans, tuple(pressures))


def divide_night(
    pap: PapUse | None, whole: Span, basis: SpanSet, pap_start: PapStart = None
) -> list[Division]:
    """Divide a night into at most one part of each kind, in time order.

    There are no parts if PAP was not looked for.

    ``basis`` is the time that counts. A stretch without PAP that is too short to be the diagnostic
    part, or that follows a split night, is in no part.
    """
    if pap_start is not None:
        start_s = whole.end_s if isinstance(pap_start, str) else pap_start
        start_s = min(max(start_s, whole.start_s), whole.end_s)
        parts = [
            Division(PartKind.DIAGNOSTIC, Span(whole.start_s, start_s)),
            Division(PartKind.PAP, Span(start_s, whole.end_s)),
        ]
        return [part for part in parts if part.span.duration_s > 0]
    if pap is None:
        return []
    if (treated := _treated(pap.periods, whole, basis)) is None:
        return [Division(PartKind.DIAGNOSTIC, whole)]
    sides = Span(whole.start_s, treated.start_s), Span(treated.end_s, whole.end_s)
    untreated = max(sides, key=lambda side: _shared_s(basis, side))
    parts = [Division(PartKind.PAP, treated)]
    least_s = min(_LEAST_DIAGNOSTIC_S, _LEAST_SHARE_OF_NIGHT * basis.duration_s)
    if _shared_s(basis, untreated) >= least_s > 0:
        parts.append(Division(PartKind.DIAGNOSTIC, untreated))
    return sorted(parts, key=lambda part: part.span)


def _treated(periods: Sequence[Span], whole: Span, basis: SpanSet) -> Span | None:
    """The span from the start of the first PAP session to the end of the last."""
    reach = SpanSet.of(Span(start_s, end_s + _BREAK_S) for start_s, end_s in periods)
    least_s = min(_LEAST_SESSION_S, _LEAST_SHARE_OF_NIGHT * whole.duration_s)
    sessions = [
        session
        for start_s, end_s in reach.spans
        if (session := Span(start_s, end_s - _BREAK_S)).duration_s >= least_s
        and (_shared_s(basis, session) or not basis.duration_s)
    ]
    if not sessions:
        return None
    start_s, end_s = sessions[0].start_s, sessions[-1].end_s
    # Finding a period takes some seconds off either end.
    return Span(
        whole.start_s if start_s - whole.start_s <= 2 * _STEP_S else start_s,
        whole.end_s if whole.end_s - end_s <= BASELINE_S else end_s,
    )


def _shared_s(time: SpanSet, span: Span) -> float:
    return time.intersection(SpanSet.of([span])).duration_s


def pap_periods(flow: Waveform) -> SpanSet:
    """When the patient breathes through the device. A pause as short as an event is part of it."""
    slow = slow_copy(flow)
    step, width = max(round(_STEP_S * slow.hz), 2), round(BASELINE_S / _STEP_S)
    excursions = {}
    for stretch in slow.stretches:
        if (count := len(stretch.samples) // step) >= width:
            smooth = bell_average(stretch.samples[: count * step], RIPPLE_S * slow.hz)
            excursions[stretch.start_s] = np.ptp(smooth.reshape(count, step), axis=1)
    kept_up = (np.median(sliding_window_view(each, width), axis=1) for each in excursions.values())
    least = _LEAST_SHARE * max((each.max() for each in kept_up), default=np.inf)
    periods: list[Span] = []
    for start_s, excursion in excursions.items():
        edges_s = start_s + np.transpose(runs(excursion > least)) * step / slow.hz
        for first_s, last_s in edges_s.tolist():
            resumes = bool(periods) and first_s - periods[-1].end_s <= BASELINE_S
            periods.append(Span(periods.pop().start_s if resumes else first_s, last_s))
    return SpanSet.of(period for period in periods if period.duration_s >= BASELINE_S)


def during(waveform: Waveform, periods: SpanSet) -> Waveform:
    """A breathing signal within the periods alone."""
    return _cut(waveform, map(Span, periods.start_s, periods.end_s, strict=True))


def outside(waveform: Waveform, periods: SpanSet) -> Waveform:
    """A breathing signal before, between and after the periods."""
    if not periods.duration_s:
        return waveform
    return _cut(
        waveform, map(Span, [-np.inf, *periods.end_s], [*periods.start_s, np.inf], strict=True)
    )


def _cut(waveform: Waveform, spans: Iterable[Span]) -> Waveform:
    slow = slow_copy(waveform)
    return Waveform(slow.hz, tuple(Stretch(*part) for span in spans for part in slow.read(*span)))
