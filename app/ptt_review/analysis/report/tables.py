"""The report's tables, as rows of text."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ptt_review.analysis.report.content import ReportContent
from ptt_review.analysis.report.sentences import hours, kind_label, share_with_ptt, whole_percent
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.events.comparison import EventTable, contrast, summary_table
from ptt_review.events.features import FEATURE_NAMES, PERIODS
from ptt_review.events.indices import Durations
from ptt_review.events.second_look import Decision
from ptt_review.events.selection import Exclusion, funnel
from ptt_review.events.spans import SpanSet
from ptt_review.formats.wording import UNKNOWN, capitalised, number, p_value, percent
from ptt_review.vocabulary import Mechanism, Stage

type Row = tuple[str, ...]

_TESTED_FEATURE = "dptt_mean_during_ms"
_SIGNALS = {"ptt": "PTT", "dptt": "ΔPTT"}
_STAGES = {Stage.N1: "N1", Stage.N2: "N2", Stage.N3: "N3", Stage.REM: "REM"}
_READINGS = {
    Mechanism.OBSTRUCTIVE: "Obstructive",
    Mechanism.CENTRAL: "Central",
    Mechanism.MIXED: "Mixed",
    Mechanism.UNSURE: "Cannot tell",
}


class TextTable(NamedTuple):
    """A header, whose first cell is the title, the rows, and any small print."""

    header: Row
    rows: list[Row]
    remark: str = ""


def sleep_table(content: ReportContent) -> TextTable:
    """The night's bounds, and the hypnogram's figures."""
    sleep = content.figures.sleep

    def moment(time_s: float | None) -> str:
        return UNKNOWN if time_s is None else content.clock(time_s)[:-3]

    rows: list[Row] = [
        ("Lights off", moment(sleep.lights_off_s)),
        ("Lights on", moment(sleep.lights_on_s)),
        ("Recording time", number(sleep.recording_min, 1, "min")),
    ]
    if sleep.total_sleep_min is None:
        return TextTable(("Sleep", ""), rows, "This night has no usable hypnogram.")
    rows += [
        ("Total sleep time", number(sleep.total_sleep_min, 1, "min")),
        ("Sleep efficiency", whole_percent(sleep.efficiency_percent)),
        ("Sleep latency", number(sleep.latency_min, 1, "min")),
        ("REM latency", number(sleep.rem_latency_min, 1, "min")),
        ("WASO", number(sleep.waso_min, 1, "min")),
    ]
    for stage, share in (sleep.stage_percent or {}).items():
        minutes = (sleep.stage_min or {})[stage]
        rows.append((f"{_STAGES[stage]}, {whole_percent(share)}", number(minutes, 1, "min")))
    rows.append(("Arousal index", number(content.figures.indices.arousal_index, 1, "/h")))
    return TextTable(("Sleep", ""), rows)


def events_table(content: ReportContent) -> TextTable:
    """Counts and rates by kind, and how long the events last."""
    indices = content.figures.indices
    if all(count is None for count in indices.counts.values()):
        return TextTable(("Breathing", "", ""), [], "Breathing is not scored.")
    rows: list[Row] = [
        (kind_label(kind), f"{count:,}", number(indices.per_hour[kind]))
        for kind, count in indices.counts.items()
        if count or (kind.is_apnea and kind.mechanism)
    ]
    return TextTable(("Breathing", "Count", "/h"), rows)


def rates_table(content: ReportContent) -> TextTable:
    """The index under each rule, and by stage and position with the time in each."""
    indices = content.figures.indices
    time, floor = hours(indices.hours), indices.ahi_at_least
    rows: list[Row] = [
        (
            "All apneas and hypopneas",
            time,
            number(indices.ahi) if floor is None else f"≥ {number(floor)}",
        ),
        ("Hypopnea rule: 3% or arousal", "", number(indices.ahi_3)),
        ("Hypopnea rule: 4%", "", number(indices.ahi_4)),
        ("With RERAs (RDI)", "", number(indices.rdi)),
        ("REM", hours(indices.rem_hours), number(indices.ahi_rem)),
        ("NREM", hours(indices.nrem_hours), number(indices.ahi_nrem)),
        ("Supine", hours(indices.supine_hours), number(indices.ahi_supine)),
        ("Not supine", hours(indices.nonsupine_hours), number(indices.ahi_nonsupine)),
    ]
    return TextTable((indices.name, "Time", "/h"), rows)


def oximetry_table(content: ReportContent) -> TextTable:
    """SpO2."""
    oximetry = content.figures.oximetry
    if oximetry.nadir_percent is None:
        return TextTable(("Oximetry", ""), [], oximetry.reason or "There is no SpO2.")
    rows: list[Row] = [
        ("Mean SpO2", whole_percent(oximetry.mean_percent)),
        ("Lowest SpO2", whole_percent(oximetry.nadir_percent)),
        ("Below 90%", number(oximetry.below_90_min, 1, "min")),
        ("ODI 3%", number(oximetry.odi_3, 1, "/h")),
        ("ODI 4%", number(oximetry.odi_4, 1, "/h")),
        ("Hypoxic burden", number(oximetry.hypoxic_burden, 0, "%·min/h")),
    ]
    return TextTable(("Oximetry", ""), rows)


def heart_table(content: ReportContent) -> TextTable:
    """Heart rate."""
    rate = content.figures.heart_rate
    extremes = f"{number(rate.lowest_bpm, 0)} and {number(rate.highest_bpm, 0)}"
    return TextTable(
        ("Heart rate", "/min"),
        [("Mean", number(rate.mean_bpm, 0)), ("Lowest and highest", extremes)],
    )


def durations_table(content: ReportContent) -> TextTable:
    """How long events and periodic breathing last."""
    indices, periodic = content.figures.indices, content.figures.periodic_breathing

    def both(durations: Durations | None) -> str:
        if durations is None:
            return UNKNOWN
        return f"{number(durations.mean_s, 0)} ({number(durations.longest_s, 0)}) s"

    rows: list[Row] = [
        ("Apnea, mean (longest)", both(indices.apnea_durations)),
        ("Hypopnea", both(indices.hypopnea_durations)),
        ("Periodic breathing", number(periodic.duration_min, 0, "min")),
    ]
    if periodic.cycle_s:
        rows.append(("Its cycle", number(periodic.cycle_s, 0, "s")))
    remark = "Cycle and rate fit Cheyne-Stokes breathing; waxing and waning was not checked."
    return TextTable(("Durations", ""), rows, remark if periodic.meets_cheyne_stokes_counts else "")


def ptt_tables(content: ReportContent) -> list[TextTable]:
    """What PTT read, what that does to the central share, and where it disagreed."""
    ptt, indices = content.figures.ptt, content.figures.indices
    read, untyped = ptt.readings or {}, ptt.untyped_readings or {}
    readings: list[Row] = [
        (label, number(read.get(mechanism), 0), number(untyped.get(mechanism), 0))
        for mechanism, label in _READINGS.items()
    ]
    is_reviewed = ptt.central_share != ptt.central_share_scored or bool(content.reviewed_by)
    shares: list[Row] = [
        ("As scored", percent(ptt.central_share_scored)),
        ("After review", percent(ptt.central_share) if is_reviewed else UNKNOWN),
        ("With PTT for the unclassified", share_with_ptt(ptt)),
    ]
    ranged = "The upper end counts those that PTT cannot tell as central."
    is_range = percent(ptt.central_share_with_ptt) != percent(ptt.central_share_at_most)
    signal: list[Row] = [
        ("PTT drop index", number(indices.drop_index, 1, "/h")),
        ("Events followed by a drop", percent(indices.share_followed_by_drop)),
        ("Beats with a usable PTT", percent(content.usable_beat_share)),
    ]
    return [
        TextTable(("PTT suggests", "All", "Unclassified"), readings),
        TextTable(("Central share", ""), shares, ranged if is_range else ""),
        TextTable(("Signal", ""), signal, "A drop is a transient fall, as at an arousal."),
    ]


def disagreements_table(content: ReportContent) -> TextTable:
    """Each event on which PTT and the scoring name different mechanisms."""
    rows: list[Row] = [
        (
            content.clock(each.onset_s),
            number(each.duration_s, 0, "s"),
            each.scored_kind.label,
            _READINGS[each.suggestion],
            each.decision.label,
        )
        for each in content.figures.ptt.disagreements
    ]
    return TextTable(("PTT disagrees at", "Length", "Scored as", "PTT suggests", "Reviewer"), rows)


def decisions_table(content: ReportContent) -> TextTable:
    """The disagreements by their two mechanisms, and what the reviewer decided."""
    groups: dict[str, Counter[Decision]] = defaultdict(Counter)
    for each in content.figures.ptt.disagreements:
        groups[f"Scored {each.scored_kind.mechanism}, PTT {each.suggestion}"][each.decision] += 1
    rows: list[Row] = [
        (name, f"{counts.total():,}", *(f"{counts[decision]:,}" for decision in Decision))
        for name, counts in sorted(groups.items(), key=lambda group: -group[1].total())
    ]
    return TextTable(("Where PTT disagrees", "Events", *(each.label for each in Decision)), rows)


def research_tables(content: ReportContent) -> Iterator[TextTable]:
    """The selection of apneas, and the selected obstructive ones against the central."""
    steps = funnel(Exclusion(each.reason) if each.reason else None for each in content.standing)
    yield TextTable(
        ("Apneas left after each step of the selection", "Count"),
        [
            (capitalised(step.replace("_", " ").replace("selected", "eligible")), f"{count:,}")
            for step, count in steps.items()
        ],
        "The selection is for the tables below. It has no bearing on any index.",
    )
    table = _compared(content)
    cells = {(cell.group, cell.signal, cell.period): cell for cell in summary_table(table)}

    def mean_and_sd(group: str, signal: str, period: str) -> str:
        cell = cells[group, signal, period]
        spread = f" ± {number(cell.sd_ms)}" if cell.n > 1 else ""
        return f"{number(cell.mean_ms)}{spread} ({cell.n})"

    yield TextTable(
        ("Eligible apneas, mean ± SD in ms (n)", *map(capitalised, PERIODS)),
        [
            (f"{label}, {group}", *(mean_and_sd(group, signal, period) for period in PERIODS))
            for signal, label in _SIGNALS.items()
            for group in ("obstructive", "central")
        ],
    )
    test = contrast(table, _TESTED_FEATURE)
    figures: list[Row] = [
        ("Difference of the means", number(test.difference_ms, 1, "ms")),
        ("Mann–Whitney U", number(test.u)),
        ("p", p_value(test.p)),
        ("Area under the ROC curve", number(test.auc, 2)),
    ]
    title = "Mean ΔPTT during the event, obstructive vs. central"
    yield TextTable((title, ""), [] if test.u is None else figures, test.note)


def method_tables(content: ReportContent) -> Iterator[TextTable]:
    """The channels, scorings and settings that were used."""
    channels = [(capitalised(role.label), label) for role, label in content.channels.items()]
    yield TextTable(
        ("Channels and scorings", ""),
        [*channels, *(("Scoring", name) for name in content.scorings)],
    )
    values = content.settings.model_dump(mode="json")
    yield TextTable(
        ("Settings", ""),
        [
            (field.title or name, _setting(values[name]))
            for name, field in AnalysisSettings.model_fields.items()
        ],
        "These govern the timing of pulses, the proposal of events and the selection above. "
        "Scored events count in the indices whatever is set here.",
    )


def _compared(content: ReportContent) -> EventTable:
    events = content.standing
    sleep = SpanSet.of(run.span for run in content.stages if run.stage is not Stage.WAKE)
    compared = [
        event
        for event, meets_sleep in zip(events, sleep.touched_by(events), strict=True)
        if event.selected and (meets_sleep or event.stage is not Stage.WAKE)
        if event.kind.mechanism in (Mechanism.OBSTRUCTIVE, Mechanism.CENTRAL)
    ]
    return EventTable(
        patient=np.zeros(len(compared), dtype=np.int64),
        central=np.array([each.kind.mechanism is Mechanism.CENTRAL for each in compared], bool),
        features={
            name: np.array([each.features[name] for each in compared], dtype=np.float64)
            for name in FEATURE_NAMES
        },
    )


def _setting(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else str(value)
