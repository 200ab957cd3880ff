"""The figures of a night's diagnostic and PAP parts, and of each pressure of a titration."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ptt_review.events.indices import Severity
from ptt_review.events.spans import SpanSet
from ptt_review.events.split_night import Division, PartKind
from ptt_review.signals.pap import PapUse
from ptt_review.vocabulary import EventKind, Span

type PapExtent = Literal["split", "whole"]

# A ramp stays at each pressure for less than this.
_LEAST_STEP_S = 60.0
_NORMAL_PER_HOUR = 5
_WELL_TITRATED_HOURS = 0.25


@dataclass(frozen=True, kw_only=True)
class PeriodFigures:
    """The breathing figures of a part of a night, defined as for the whole. None means unknown.

    Attributes
    ----------
    hours
        The time that the indices refer to: sleep or, without stages, the monitoring time.
    ahi_at_least
        The lower bound of a partial AHI.
    reason
        Why there is no `ahi`; empty if there is.
    """

    hours: float
    sleep_min: float | None
    rem_min: float | None
    supine_min: float | None
    supine_rem_min: float | None
    counts: dict[EventKind, int | None]
    ahi: float | None
    ahi_at_least: float | None
    obstructive_ahi: float | None
    central_ahi: float | None
    odi_3: float | None
    odi_4: float | None
    mean_percent: float | None
    nadir_percent: float | None
    below_90_min: float | None
    respiratory_swing_ms: float | None
    reason: str


@dataclass(frozen=True, kw_only=True)
class NightPart(PeriodFigures):
    """The diagnostic part of a night, or its part on PAP. Only the first can have a severity."""

    kind: PartKind
    start_s: float
    end_s: float
    severity: Severity | None
    severity_reason: str


@dataclass(frozen=True, kw_only=True)
class PressureStep(PeriodFigures):
    """All the time at one pressure, which was first reached at ``start_s``.

    It is ``well_titrated`` with an AHI under 5 over 15 minutes of sleep that include supine REM.
    """

    pressure_cmh2o: float
    start_s: float
    well_titrated: bool | None


@dataclass(frozen=True)
class Pap:
    """What a night shows of PAP.

    Attributes
    ----------
    extent
        Whether the night is split, or wholly on PAP; None without PAP.
    start_s, found_start_s, adjusted
        When the PAP part starts, when it starts according to the signals, and whether a reviewer
        has set it.
    titration, titration_reason
        A row for each pressure, from the lowest; or why a night on PAP has none.
    central_emerged
        Whether, on a split night, the PAP part has at least 5 central events an hour, which are
        most of its events, with the obstruction resolved, while the diagnostic part did not.
    """

    extent: PapExtent | None = None
    start_s: float | None = None
    found_start_s: float | None = None
    adjusted: bool = False
    titration: tuple[PressureStep, ...] = ()
    titration_reason: str = ""
    central_emerged: bool | None = None


def span_of(kind: PartKind, divisions: Sequence[Division]) -> Span | None:
    """The part of a kind, if the night has one."""
    return next((part.span for part in divisions if part.kind is kind), None)


def pap_extent(divisions: Sequence[Division]) -> PapExtent | None:
    """Whether a night is split, wholly on PAP, or neither."""
    if span_of(PartKind.PAP, divisions) is None:
        return None
    return "split" if len(divisions) > 1 else "whole"


def time_by_pressure(pap: PapUse | None, part: Span) -> dict[float, SpanSet]:
    """When the patient was at each pressure within the PAP part, from the lowest pressure."""
    if pap is None:
        return {}
    on_pap = SpanSet.of(pap.periods).intersection(SpanSet.of([part]))
    times = {
        pressure: on_pap.intersection(
            SpanSet.of(run.span for run in pap.pressures if run.pressure_cmh2o == pressure)
        )
        for pressure in sorted({run.pressure_cmh2o for run in pap.pressures})
    }
    return {pressure: time for pressure, time in times.items() if time.duration_s >= _LEAST_STEP_S}


def is_well_titrated(step: PeriodFigures) -> bool | None:
    """Whether a pressure is well titrated.

    It is None if only a missing AHI, stage or position leaves that open.
    """
    if step.ahi is None:
        return None
    if step.ahi >= _NORMAL_PER_HOUR or step.hours < _WELL_TITRATED_HOURS or step.rem_min == 0:
        return False
    return None if step.supine_rem_min is None else step.supine_rem_min > 0


def central_emerged(parts: Sequence[NightPart]) -> bool | None:
    """Whether central apnea came with treatment; None unless both parts have typed events."""
    is_central, is_resolved = {}, False
    for part in parts:
        if part.central_ahi is not None and part.obstructive_ahi is not None:
            is_most = part.central_ahi > part.obstructive_ahi
            is_central[part.kind] = is_most and part.central_ahi >= _NORMAL_PER_HOUR
            is_resolved |= part.kind is PartKind.PAP and part.obstructive_ahi < _NORMAL_PER_HOUR
    if len(is_central) < len(PartKind):
        return None
    return is_resolved and is_central[PartKind.PAP] and not is_central[PartKind.DIAGNOSTIC]
