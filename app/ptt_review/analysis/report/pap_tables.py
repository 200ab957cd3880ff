"""The tables of a night with PAP, which the overview shows too."""

from collections.abc import Callable
from datetime import time

from ptt_review.analysis.findings import Findings
from ptt_review.analysis.report.text_table import Row, TextTable
from ptt_review.events.parts import PeriodFigures
from ptt_review.events.split_night import PartKind
from ptt_review.formats.wording import UNKNOWN, clock, number, percent
from ptt_review.vocabulary import EventKind

PART_LABELS = {PartKind.DIAGNOSTIC: "Diagnostic", PartKind.PAP: "On PAP"}
CENTRAL_EMERGED = (
    "On PAP, obstructive events are under 5 an hour. Central events have emerged: they reach 5 an "
    "hour and are most of the events."
)
_WELL_TITRATED = "* This pressure gave under 5 events an hour, over 15 min or more with supine REM."
_APNEAS = (EventKind.OBSTRUCTIVE_APNEA, EventKind.MIXED_APNEA, EventKind.CENTRAL_APNEA)


def parts_table(findings: Findings, start_time: time | None) -> TextTable:
    """A row for the diagnostic part, and one for the part on PAP."""
    columns = _columns(findings) | {"ODI 3%": lambda part: number(part.odi_3)}
    rows: list[Row] = [
        (
            f"{PART_LABELS[part.kind]}, from {clock(start_time, part.start_s)[:-3]}",
            *(text(part) for text in columns.values()),
        )
        for part in findings.parts
    ]
    notes = [f"{PART_LABELS[part.kind]}: {part.reason}" for part in findings.parts if part.reason]
    notes += ["A reviewer set the start of PAP."] * findings.pap.adjusted
    return TextTable(("Part", *columns), rows, " ".join([*notes, _legend(findings)]))


def titration_table(findings: Findings) -> TextTable:
    """A row for each pressure."""
    steps, columns = findings.pap.titration, _columns(findings)
    if not steps:
        return TextTable(("Titration", ""), [], findings.pap.titration_reason)
    rows: list[Row] = [
        (
            f"{step.pressure_cmh2o:g} cmH2O{' *' if step.well_titrated else ''}",
            *(text(step) for text in columns.values()),
        )
        for step in steps
    ]
    remark = _WELL_TITRATED if any(step.well_titrated for step in steps) else ""
    return TextTable(("Pressure", *columns), rows, remark)


def _columns(findings: Findings) -> dict[str, Callable[[PeriodFigures], str]]:
    index, basis = findings.indices.name, "Sleep" if findings.indices.basis == "sleep" else "Time"
    columns: dict[str, Callable[[PeriodFigures], str]] = {
        basis: lambda each: number(60 * each.hours, 0),
        "REM": lambda each: number(each.rem_min, 0),
        "Supine": lambda each: number(each.supine_min, 0),
        "O/M/C/H": _counts,
        index: lambda each: number(each.ahi),
        f"Central {index}": lambda each: number(each.central_ahi),
        "Lowest SpO2": lambda each: percent(each.nadir_percent and each.nadir_percent / 100),
    }
    if _shows_swing(findings):
        columns["PTT swing"] = lambda each: number(each.respiratory_swing_ms, 1, "ms")
    return columns


def _counts(period: PeriodFigures) -> str:
    if None in period.counts.values():
        return UNKNOWN
    hypopneas = sum(count or 0 for kind, count in period.counts.items() if kind.is_hypopnea)
    untyped = period.counts[EventKind.APNEA]
    counts = "/".join(map(str, (*(period.counts[kind] for kind in _APNEAS), hypopneas)))
    return f"{counts} + {untyped}" if untyped else counts


def _legend(findings: Findings) -> str:
    untyped = ", + unclassified apneas" if findings.indices.counts[EventKind.APNEA] else ""
    swing = (
        " The swing of PTT with each breath becomes smaller as effort decreases."
        * _shows_swing(findings)
    )
    return (
        "Times are in minutes. O/M/C/H: obstructive, mixed and central apneas, and "
        f"hypopneas{untyped}.{swing}"
    )


def _shows_swing(findings: Findings) -> bool:
    return findings.ptt.respiratory_swing.mean_ms is not None and not findings.ptt_is_poor
