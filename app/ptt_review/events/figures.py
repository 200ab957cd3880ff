"""All the figures of a night, worked out from what is stored and without reading a signal."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ptt_review.errors import Notice
from ptt_review.events.coverage import Coverage, coverage_notices, night_coverage
from ptt_review.events.heart_rate import HeartRate, heart_rate
from ptt_review.events.indices import Indices
from ptt_review.events.oximetry import Oximetry, oximetry
from ptt_review.events.parts import (
    NightPart,
    Pap,
    PapExtent,
    PressureStep,
    central_emerged,
    is_well_titrated,
    pap_extent,
    span_of,
    time_by_pressure,
)
from ptt_review.events.periodic import PeriodicBreathing, periodic_breathing
from ptt_review.events.ptt_arousals import DropRow, drop_rows, ptt_arousals
from ptt_review.events.reliability import EARLIER_READING, night_reliability
from ptt_review.events.respiratory_swing import respiratory_swing
from ptt_review.events.second_look import ReadEvent, SecondLook, second_look
from ptt_review.events.severity import grade
from ptt_review.events.sleep import Sleep, sleep_figures
from ptt_review.events.spans import SpanSet
from ptt_review.events.split_night import Division, PapStart, PartKind
from ptt_review.events.tally import Tally, why_no_index
from ptt_review.events.unexplained import falls_short, unexplained_desaturations
from ptt_review.signals.beats import Measurement
from ptt_review.signals.desaturations import Desaturation
from ptt_review.signals.drops import find_drops
from ptt_review.signals.scoring_rules import ADULT_RULES, ScoringRules
from ptt_review.signals.series import usable_spans
from ptt_review.vocabulary import Bounds, EventKind, Mark, PositionRun, StageRun

SPLIT_NIGHT = "split_night"

_ON_PAP = "Severity is not stated on PAP."
_WHY_NO_SEVERITY = {None: "", "whole": _ON_PAP, "split": "Only the diagnostic part has a severity."}
_PROPOSALS_IN_DOUBT = "The proposed events explain under half of the desaturations."


@dataclass(frozen=True)
class NightFigures:
    """What a report states. What cannot be worked out is None, never 0.

    Attributes
    ----------
    parts
        The parts of the night, in time order. A night without PAP has one part. A night that 0.2.0
        analysed has none.
    proposals_in_doubt
        Whether the index of proposed events is under half of the ODI 3%, in the night or a part.
    """

    indices: Indices
    sleep: Sleep
    oximetry: Oximetry
    heart_rate: HeartRate
    periodic_breathing: PeriodicBreathing
    ptt: SecondLook
    rules: ScoringRules = ADULT_RULES
    parts: tuple[NightPart, ...] = ()
    pap: Pap = field(default_factory=Pap)
    proposals_in_doubt: bool = False
    coverage: Coverage = field(default_factory=Coverage)


class Headline(NamedTuple):
    """The figures of a night that a list shows. A partial AHI is a lower bound.

    For a split night, they describe the diagnostic part.
    """

    ahi: float | None
    ahi_basis: str
    ahi_is_partial: bool
    central_share: float | None
    central_share_with_ptt: float | None
    pap_extent: PapExtent | None
    notices: tuple[Notice, ...]


def night_figures(
    measurement: Measurement,
    events: Sequence[ReadEvent] | None,
    *,
    stages: Sequence[StageRun] = (),
    positions: Sequence[PositionRun] = (),
    marks: Sequence[Mark] = (),
    bounds: Bounds | None = None,
    possible_events: int = 0,
    earlier_rules: bool = False,
    earlier_reading: bool = False,
    proposing: bool = False,
    pap_start: PapStart = None,
    severity_withheld: str = "",
) -> NightFigures:
    """Work out the figures of a measured night.

    Parameters
    ----------
    events
        In time order, with the rejected ones; None if nobody has looked for any.
    earlier_reading
        Whether the suggestions come from an earlier release, to which today's reliability test does
        not apply.
    proposing
        Whether the signals were searched for events because the night has no scoring, even if none
        was found.
    pap_start
        The start of PAP, if a reviewer has set it.
    severity_withheld
        A reason to name no severity, if the caller knows of one.
    """
    positions = measurement.positions(positions)
    tally = Tally(
        measurement, events, stages, bounds, possible_events, earlier_rules, positions=positions
    )
    time, standing, is_whole = tally.time, tally.standing, tally.is_whole
    in_ahi = [event for event in time.counted(standing) if event.kind is not EventKind.RERA]
    drops, usable = find_drops(measurement), usable_spans(measurement)
    indices = tally.indices(drops=drops, usable=usable, marks=marks, judge_hypopneas=True)
    unwatched = tally.unscorable if indices.basis == "recording" else None
    spo2 = oximetry(
        measurement.saturation, time.basis, in_ahi if is_whole else None, unwatched or ()
    )
    rows = drop_rows(
        drops, standing if is_whole else None, time=time, usable=usable, stages=stages, marks=marks
    )
    ptt = replace(
        SecondLook() if events is None else second_look(tally.listed_within(None)),
        reliability=EARLIER_READING
        if earlier_reading
        else night_reliability(measurement, standing, time.basis, survey=tally.swings),
        respiratory_swing=respiratory_swing(measurement, time.basis, survey=tally.swings),
        arousals=ptt_arousals(rows, time=time, usable=usable, stages=stages, is_scored=is_whole),
    )

    rules, divisions = measurement.rules, tally.divisions(pap_start)
    coverage = night_coverage(tally, proposing=proposing, usable=SpanSet.of(usable))
    withheld = severity_withheld or coverage.doubt(proposing=proposing)
    parts = tuple(_part(tally, each, withheld, proposing=proposing) for each in divisions)
    in_doubt = proposing and _proposals_fall_short(tally, divisions)
    doubt = _WHY_NO_SEVERITY[pap_extent(divisions)] or withheld
    severity, reason = grade(indices, rules, doubt or _PROPOSALS_IN_DOUBT * in_doubt)
    return NightFigures(
        indices=replace(indices, severity=severity, severity_reason=reason),
        sleep=sleep_figures(stages, time, bounds or Bounds()),
        oximetry=spo2,
        heart_rate=heart_rate(measurement, time.basis),
        periodic_breathing=periodic_breathing(in_ahi, time.basis)
        if is_whole
        else PeriodicBreathing(),
        ptt=ptt,
        rules=rules,
        parts=parts,
        pap=_pap(tally, parts, pap_start),
        proposals_in_doubt=in_doubt,
        coverage=coverage,
    )


def figure_notices(
    extent: PapExtent | None,
    pap_start_s: float | None,
    coverage: Coverage,
    *,
    proposals_in_doubt: bool,
) -> Iterator[Notice]:
    """The warnings that follow from the figures, and so change with a reviewer's edits."""
    if extent == "split":
        yield Notice(
            SPLIT_NIGHT,
            f"This is a split night: PAP starts {(pap_start_s or 0) / 60:,.0f} min into the "
            "recording. Use the figures of each part. The figures of the whole night mix both "
            "parts.",
        )
    elif extent == "whole":
        yield Notice(
            "pap_night",
            "The patient is on PAP, and the night has no diagnostic part. The figures show the "
            "residual events on treatment.",
        )
    if proposals_in_doubt:
        yield Notice(
            "desaturations_unexplained",
            f"{_PROPOSALS_IN_DOUBT} Hypopneas may have been missed, so the index may be far too "
            "low. Look at the desaturations that have no event, or add a scoring.",
        )
    yield from coverage_notices(coverage)


def night_drops(
    measurement: Measurement,
    events: Sequence[ReadEvent] | None,
    *,
    stages: Sequence[StageRun] = (),
    marks: Sequence[Mark] = (),
    bounds: Bounds | None = None,
    possible_events: int = 0,
    earlier_rules: bool = False,
) -> list[DropRow]:
    """A row for each PTT drop. The rows that count add up to the total in `night_figures`."""
    tally = Tally(measurement, events, stages, bounds, possible_events, earlier_rules)
    return drop_rows(
        find_drops(measurement),
        tally.standing if tally.is_whole else None,
        time=tally.time,
        usable=usable_spans(measurement),
        stages=stages,
        marks=marks,
    )


def night_unexplained(
    measurement: Measurement,
    events: Sequence[ReadEvent],
    *,
    stages: Sequence[StageRun] = (),
    bounds: Bounds | None = None,
) -> list[Desaturation]:
    """The desaturations of the ODI 3% that no unrejected event explains, in time order."""
    tally = Tally(measurement, events, stages, bounds)
    return unexplained_desaturations(measurement.saturation, tally.standing, tally.time.basis)


def headline_figures(
    measurement: Measurement,
    events: Sequence[ReadEvent] | None,
    *,
    stages: Sequence[StageRun],
    bounds: Bounds,
    possible_events: int,
    earlier_rules: bool,
    pap_start: PapStart = None,
    proposing: bool = False,
) -> Headline:
    """The headline part of `night_figures`, calculated quickly enough to follow every edit."""
    tally = Tally(measurement, events, stages, bounds, possible_events, earlier_rules)
    divisions = tally.divisions(pap_start)
    extent = pap_extent(divisions)
    span = span_of(PartKind.DIAGNOSTIC, divisions) or span_of(PartKind.PAP, divisions)
    part = SpanSet.of([span]) if extent and span else None
    indices = tally.indices(part)
    ptt = SecondLook() if events is None else second_look(tally.listed_within(part))
    on_pap = span_of(PartKind.PAP, divisions)
    notices = figure_notices(
        extent,
        on_pap.start_s if on_pap else None,
        night_coverage(tally, proposing=proposing),
        proposals_in_doubt=proposing and _proposals_fall_short(tally, divisions),
    )
    rest = ptt.central_share, ptt.central_share_with_ptt, extent, tuple(notices)
    if indices.ahi_at_least is not None:
        return Headline(indices.ahi_at_least, indices.basis, True, *rest)
    ahi = None if extent and why_no_index(indices) else indices.ahi
    return Headline(ahi, indices.basis, False, *rest)


def _proposals_fall_short(tally: Tally, divisions: Sequence[Division]) -> bool:
    """Whether the proposals are too few for the ODI, in the whole night or in either part."""
    parts = [SpanSet.of([span]) for _, span in divisions] if len(divisions) > 1 else []
    return any(_fall_short_within(tally, part, tally.indices(part)) for part in (None, *parts))


def _fall_short_within(tally: Tally, part: SpanSet | None, indices: Indices) -> bool:
    """Whether the proposals are too few in one part, or in the whole night, given its indices."""
    time = tally.time if part is None else tally.time.within(part)
    unwatched = tally.unscorable if part is None and indices.basis == "recording" else None
    odi_3 = oximetry(tally.measurement.saturation, time.basis, None, unwatched or ()).odi_3
    index = None if part is not None and why_no_index(indices) else indices.ahi
    found = 0 if tally.events is None else index
    return falls_short(found, odi_3, indices.hours, tally.measurement.rules)


def _part(tally: Tally, division: Division, withheld: str, *, proposing: bool) -> NightPart:
    (kind, span), rules = division, tally.measurement.rules
    within = SpanSet.of([span])
    indices = tally.indices(within)
    figures = tally.period(within, indices)
    in_doubt = proposing and _fall_short_within(tally, within, indices)
    doubt = _ON_PAP if kind is PartKind.PAP else withheld or _PROPOSALS_IN_DOUBT * in_doubt
    severity, reason = grade(indices, rules, doubt)
    if severity and figures.reason:  # a part whose index is withheld has no severity either
        severity, reason = None, figures.reason
    return NightPart(
        **vars(figures), kind=kind, **span._asdict(), severity=severity, severity_reason=reason
    )


def _pap(tally: Tally, parts: Sequence[NightPart], pap_start: PapStart) -> Pap:
    divisions, found = tally.divisions(pap_start), span_of(PartKind.PAP, tally.divisions(None))
    pap = Pap(found_start_s=found.start_s if found else None, adjusted=pap_start is not None)
    if (span := span_of(PartKind.PAP, divisions)) is None:
        return pap
    steps = tuple(
        _step(tally, *each) for each in time_by_pressure(tally.measurement.pap, span).items()
    )
    return replace(
        pap,
        extent=pap_extent(divisions),
        start_s=span.start_s,
        titration=steps,
        titration_reason="" if steps else "No pressure in cmH2O was read for the time on PAP.",
        central_emerged=central_emerged(parts),
    )


def _step(tally: Tally, pressure_cmh2o: float, time: SpanSet) -> PressureStep:
    figures = tally.period(time, tally.indices(time))
    return PressureStep(
        **vars(figures),
        pressure_cmh2o=pressure_cmh2o,
        start_s=float(time.start_s[0]),
        well_titrated=is_well_titrated(figures),
    )
