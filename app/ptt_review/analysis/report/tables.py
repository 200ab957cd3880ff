"""The report's tables, as rows of text."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ptt_review.analysis.figure_table import Section, lines_of, time_if_short
from ptt_review.analysis.findings import findings_of
from ptt_review.analysis.report.content import ReportContent
from ptt_review.analysis.report.sentences import CHEYNE_STOKES, kind_label, typed_by_ptt
from ptt_review.analysis.report.text_table import Row, TextTable
from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.analysis.snapshot import NightSnapshot
from ptt_review.analysis.two_nights import figure_changes, unlike_conditions
from ptt_review.events.comparison import EventTable, contrast, summary_table
from ptt_review.events.disputes import Dispute
from ptt_review.events.features import FEATURE_NAMES, PERIODS
from ptt_review.events.spans import SpanSet
from ptt_review.formats.recording import Origin
from ptt_review.formats.wording import UNKNOWN, capitalised, number, p_value
from ptt_review.vocabulary import Mechanism, Stage, Verdict

_TESTED_FEATURE = "dptt_mean_during_ms"
_SIGNALS = {"ptt": "PTT", "dptt": "ΔPTT"}
_READINGS = {
    Mechanism.OBSTRUCTIVE: "Obstructive",
    Mechanism.CENTRAL: "Central",
    Mechanism.MIXED: "Mixed",
    Mechanism.UNSURE: "Cannot tell",
}


def figure_table(
    content: ReportContent, section: Section, title: str, remark: str = ""
) -> TextTable:
    """A section of the table of figures."""
    lines = list(lines_of(section, content.findings, content.night.clock.start_time))
    remark = f"{time_if_short(section, content.findings)} {remark}".strip()
    if any(line.beside for line in lines):
        return TextTable((title, "", ""), [line[1:] for line in lines], remark)
    return TextTable((title, ""), [(line.label, line.value) for line in lines], remark)


def sleep_table(content: ReportContent) -> TextTable:
    """The night's bounds, and the hypnogram's figures."""
    table = figure_table(content, Section.SLEEP, "Sleep")
    if content.findings.sleep.total_sleep_min is not None:
        return table
    known = [row for row in table.rows if row[-1] != UNKNOWN]
    return TextTable(table.header, known, "This night has no usable hypnogram.")


def events_table(content: ReportContent) -> TextTable:
    """Counts and rates by kind, and how long the events last."""
    indices = content.findings.indices
    if all(count is None for count in indices.counts.values()):
        return TextTable(("Breathing", "", ""), [], "Breathing is not scored.")
    rows: list[Row] = [
        (kind_label(kind), f"{count:,}", number(indices.per_hour[kind]))
        for kind, count in indices.counts.items()
        if count or (kind.is_apnea and kind.mechanism)
    ]
    return TextTable(("Breathing", "Count", "/h"), rows)


def oximetry_table(content: ReportContent) -> TextTable:
    """The SpO2 figures."""
    oximetry = content.findings.oximetry
    if oximetry.nadir_percent is None:
        return TextTable(("Oximetry", ""), [], oximetry.reason or "There is no SpO2.")
    return figure_table(content, Section.OXIMETRY, "Oximetry")


def durations_table(content: ReportContent) -> TextTable:
    """How long events and periodic breathing last."""
    fits = content.findings.periodic_breathing.meets_cheyne_stokes_counts
    return figure_table(content, Section.DURATIONS, "Durations", CHEYNE_STOKES if fits else "")


def ptt_tables(content: ReportContent) -> list[list[TextTable]]:
    """The PTT tables, in columns: readings, central share, signal quality and PTT arousals."""
    is_poor = content.findings.ptt_is_poor
    signal = figure_table(content, Section.PTT_SIGNAL, "Signal")
    withheld = "Its suggestions are left out, because PTT is poor on this night." * is_poor
    typed = typed_by_ptt(content.findings)
    return [
        [figure_table(content, Section.SUGGESTIONS, "PTT", withheld)],
        [figure_table(content, Section.CENTRAL_SHARE, "Central share", typed)],
        [signal],
        [figure_table(content, Section.PTT_AROUSALS, "PTT drops", "Falls, as at an arousal.")],
    ]


def earlier_night_table(content: ReportContent, earlier: NightSnapshot) -> TextTable:
    """An earlier night of the patient beside this one."""
    both = findings_of(earlier), content.findings
    rows: list[Row] = [
        (each.label, each.first, each.second, each.change) for each in figure_changes(*both)
    ]
    first = f"The first night is that of {earlier.clock.start_date or earlier.name}"
    origin = "" if earlier.origin is Origin.RECORDED else f", which is {earlier.origin}"
    remark = " ".join([f"{first}{origin}; the second is this one.", *unlike_conditions(*both)])
    return TextTable(("", "First night", "Second night", "Change"), rows, remark)


def disputes_table(content: ReportContent) -> TextTable:
    """Each event that is in dispute, or was."""
    rows: list[Row] = [
        (
            f"{content.clock(each.onset_s)}, {number(each.duration_s, 0, 's')}",
            each.scored_kind.label,
            _READINGS[each.suggestion],
            _READINGS[each.belts] if each.belts else UNKNOWN,
            _decision(each),
            "Settled" if each.settled else "In dispute",
        )
        for each in content.findings.disputes.events
    ]
    return TextTable(("Disputed event", "Scored as", "PTT", "Belts", "Reviewer", "Now"), rows)


def dispute_counts_table(content: ReportContent) -> TextTable:
    """The disputes by what the scoring, PTT and the belts say, the commonest first."""
    groups: dict[str, list[Dispute]] = defaultdict(list)
    for each in content.findings.disputes.events:
        said = {"scored": each.scored_kind.mechanism, "PTT": each.suggestion, "belts": each.belts}
        named = (
            f"{who} {word}" for who, word in said.items() if word not in (None, Mechanism.UNSURE)
        )
        groups[capitalised(", ".join(named))].append(each)
    rows: list[Row] = []
    for name, alike in sorted(groups.items(), key=lambda group: -len(group[1])):
        counts = (
            sum(not each.settled for each in alike),
            sum(each.settled for each in alike),
            sum(each.kind is not each.scored_kind for each in alike),
            sum(each.verdict is Verdict.REJECTED for each in alike),
            sum(each.verdict is Verdict.UNREVIEWED for each in alike),
        )
        rows.append((name, *(f"{count:,}" for count in counts)))
    header = ("Disputed events", "In dispute", "Settled", "Retyped", "Rejected", "Not reviewed")
    return TextTable(header, rows)


def _decision(dispute: Dispute) -> str:
    if dispute.verdict is not Verdict.REJECTED and dispute.kind is not dispute.scored_kind:
        return f"Retyped: {dispute.kind.label.lower()}"
    return "Not reviewed" if dispute.verdict is Verdict.UNREVIEWED else dispute.verdict.capitalize()


def research_tables(content: ReportContent) -> Iterator[TextTable]:
    """The eligible apneas, and the comparison of the obstructive with the central ones."""
    yield TextTable(
        ("Apneas left after each step of the selection", "Count"),
        [
            (capitalised(step.replace("_", " ").replace("selected", "eligible")), f"{count:,}")
            for step, count in content.night.funnel.items()
        ],
        "The selection is for the tables below. It does not affect any index.",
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
    channels = [
        (capitalised(role.label), label) for role, label in content.night.channel_labels.items()
    ]
    yield TextTable(
        ("Channels and scorings", ""),
        [*channels, *(("Scoring", name) for name in content.night.scoring_names)],
    )
    values = content.night.settings.model_dump(mode="json")
    yield TextTable(
        ("Settings", ""),
        [
            (field.title or name, _setting(values[name]))
            for name, field in AnalysisSettings.model_fields.items()
        ],
        "These settings control the timing of pulses, the proposal of events and the selection "
        "above. They do not affect how the events of a scoring count in the indices.",
    )


def _compared(content: ReportContent) -> EventTable:
    events = content.night.standing
    sleep = SpanSet.of(run.span for run in content.night.stages if run.stage is not Stage.WAKE)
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
    if value is None:
        return "not set"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else str(value)
