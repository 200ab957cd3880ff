"""The one table of a night's figures: what each is called, and how it is shown.

The overview and the PDF show each section in this order. ``nights.csv`` has a column for every
figure, also in this order, so a new figure goes at the end.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import time
from enum import Enum, auto
from typing import Any, NamedTuple

from ptt_review.analysis.findings import Findings
from ptt_review.formats.wording import UNKNOWN, clock, hours, number, percent
from ptt_review.vocabulary import EventKind, Mechanism, Stage

# Units that are not written after the number. A share runs from 0 to 1.
SHARE, HOURS, CLOCK, TEXT = "share", "hours", "clock", "text"


class Section(Enum):
    """A card of the overview, and a table of the PDF."""

    BREATHING = auto()
    SLEEP = auto()
    OXIMETRY = auto()
    HEART = auto()
    DURATIONS = auto()
    SUGGESTIONS = auto()
    CENTRAL_SHARE = auto()
    PTT_SIGNAL = auto()
    PTT_AROUSALS = auto()


@dataclass(frozen=True)
class Figure:
    """A figure of a night.

    Attributes
    ----------
    name
        Its column in ``nights.csv``.
    path
        The path to its value in `Findings`, with dots between the steps.
    label
        What a reader calls it. ``{index}`` is AHI or REI, and ``{heart}`` is heart or pulse.
    section
        The section in which it has its own line, if any.
    beside
        The name of a figure that is shown on the same line, such as the time that it rests on.
    optional
        Whether its line is left out when it has no value.
    reads_effort
        Whether it rests on PTT's reading of effort. Its line is left out where PTT is poor.
    """

    name: str
    path: str
    label: str
    unit: str = ""
    decimals: int = 1
    section: Section | None = None
    beside: str = ""
    optional: bool = False
    reads_effort: bool = False

    def value(self, findings: Findings | Mapping[str, Any]) -> Any:
        """The figure's value in the findings or their stored JSON.

        An earlier release may lack it.
        """
        value: Any = findings
        for step in self.path.split("."):
            if value is None:
                break
            value = _child(value, step)
        return value

    def label_for(self, *nights: Findings) -> str:
        """The figure's label for one night, or for several nights side by side."""
        index = "/".join(dict.fromkeys(night.indices.name for night in nights))
        by_pleth = all(night.heart_rate.source == "pleth" for night in nights)
        return self.label.format(index=index, heart="pulse" if by_pleth else "heart")

    def has_line(self, findings: Findings) -> bool:
        """Whether the figure's section shows it for this night."""
        is_absent = self.optional and self.value(findings) is None
        return not is_absent and not (self.reads_effort and findings.ptt_is_poor)

    def text(self, findings: Findings, start_time: time | None = None) -> str:
        """The figure's value as text, with its unit."""
        value = self.value(findings)
        if value is None:
            return UNKNOWN
        if self.unit == TEXT:
            return str(value)
        if self.unit == CLOCK:
            return clock(start_time, value)[:-3]
        if self.unit == HOURS:
            return hours(value)
        if self.unit in (SHARE, "%"):
            return percent(value if self.unit == SHARE else value / 100, self.decimals)
        return number(value, self.decimals, self.unit)


def _child(parent: Any, name: str) -> Any:
    """A field by its name, or a part of the night by its kind."""
    if isinstance(parent, list | tuple):
        return next((each for each in parent if _child(each, "kind") == name), None)
    return parent.get(name) if isinstance(parent, dict) else getattr(parent, name)


class Line(NamedTuple):
    """A figure as a table shows it."""

    name: str
    label: str
    beside: str
    value: str


def _rate(name: str, label: str, beside: str = "") -> Figure:
    return Figure(name, f"indices.{name}", label, "/h", 1, Section.BREATHING, beside)


def _time(name: str, label: str) -> Figure:
    return Figure(name, f"indices.{name}", label, HOURS)


def _minutes(name: str, label: str) -> Figure:
    return Figure(name, f"sleep.{name}", label, "min", 1, Section.SLEEP)


def _oximetry(name: str, label: str, unit: str, decimals: int, beside: str = "") -> Figure:
    path = f"oximetry.{name.removeprefix('spo2_')}"
    return Figure(name, path, label, unit, decimals, Section.OXIMETRY, beside)


def _heart_rate(statistic: str) -> Figure:
    name, path = f"heart_rate_{statistic}_bpm", f"heart_rate.{statistic}_bpm"
    return Figure(name, path, f"{statistic.capitalize()} {{heart}} rate", "/min", 0, Section.HEART)


def _central_share(name: str, label: str, *, with_ptt: bool = False) -> Figure:
    path = f"ptt.{name}"
    return Figure(name, path, label, SHARE, 0, Section.CENTRAL_SHARE, reads_effort=with_ptt)


def _ptt_arousals(part: str, label: str) -> Figure:
    name, path = f"drop_index_{part}", f"ptt.arousals.{part}.per_hour"
    return Figure(name, path, label, "/h", 1, Section.PTT_AROUSALS, optional=True)


def _count_of_readings(name: str, path: str, label: str) -> Figure:
    return Figure(name, path, label, "", 0, Section.SUGGESTIONS, reads_effort=True)


def _duration(kind: str, statistic: str) -> Figure:
    path, label = f"indices.{kind}_durations.{statistic}_s", f"{statistic.capitalize()} {kind}"
    return Figure(f"{kind}_{statistic}_s", path, label, "s", 0, Section.DURATIONS, optional=True)


def _stage_share(stage: Stage) -> Figure:
    name, path = stage.name.lower(), f"sleep.stage_percent.{stage}"
    return Figure(f"{name}_percent", path, stage.name, "%", 0, Section.SLEEP, f"{name}_min")


def _suggestions(mechanism: Mechanism) -> Figure:
    name, path = f"ptt_{mechanism}_count", f"ptt.readings.{mechanism}"
    label = "Cannot tell" if mechanism is Mechanism.UNSURE else f"Suggests {mechanism}"
    return _count_of_readings(name, path, label)


_SLEEP_STAGES = [stage for stage in Stage if stage.is_sleep]
_TABLE = (
    Figure("index_name", "indices.name", "Name of the index", TEXT),
    _time("hours", "Time used for the indices"),
    _rate("ahi", "{index}", "hours"),
    replace(_rate("ahi_at_least", "{index}, at least"), optional=True),
    _rate("ahi_3", "Hypopnea rule: 3% or arousal"),
    _rate("ahi_4", "Hypopnea rule: 4%"),
    _rate("rdi", "RDI, with RERAs"),
    _rate("ahi_rem", "{index} in REM", "rem_hours"),
    _rate("ahi_nrem", "{index} in NREM", "nrem_hours"),
    _rate("ahi_supine", "{index} supine", "supine_hours"),
    _rate("ahi_nonsupine", "{index} not supine", "nonsupine_hours"),
    _time("rem_hours", "Time in REM"),
    _time("nrem_hours", "Time in NREM"),
    _time("supine_hours", "Time supine"),
    _time("nonsupine_hours", "Time not supine"),
    _rate("arousal_index", "Arousal index"),
    Figure("drop_index", "indices.drop_index", "PTT arousal index", "/h", 1, Section.PTT_AROUSALS),
    *(Figure(f"{kind}_count", f"indices.counts.{kind}", kind.label, "", 0) for kind in EventKind),
    _minutes("recording_min", "Recording time"),
    _minutes("total_sleep_min", "Total sleep time"),
    Figure(
        "efficiency_percent", "sleep.efficiency_percent", "Sleep efficiency", "%", 0, Section.SLEEP
    ),
    _minutes("latency_min", "Sleep latency"),
    _minutes("rem_latency_min", "REM latency"),
    _minutes("waso_min", "Wake after sleep onset"),
    *map(_stage_share, _SLEEP_STAGES),
    _oximetry("spo2_mean_percent", "Mean SpO2", "%", 1),
    _oximetry("spo2_nadir_percent", "Lowest SpO2", "%", 0),
    _oximetry("spo2_below_90_min", "SpO2 below 90%", "min", 1, "spo2_below_90_share"),
    _oximetry("odi_3", "ODI 3%", "/h", 1),
    _oximetry("odi_4", "ODI 4%", "/h", 1),
    _oximetry("hypoxic_burden", "Hypoxic burden", "%·min/h", 0),
    *map(_heart_rate, ("mean", "lowest", "highest")),
    Figure(
        "periodic_duration_min",
        "periodic_breathing.duration_min",
        "Periodic breathing",
        "min",
        0,
        Section.DURATIONS,
    ),
    Figure(
        "periodic_cycle_s",
        "periodic_breathing.cycle_s",
        "Cycle of periodic breathing",
        "s",
        0,
        Section.DURATIONS,
        optional=True,
    ),
    *map(_suggestions, Mechanism),
    _central_share("central_share_scored", "As scored"),
    _central_share("central_share", "After review"),
    _central_share("central_share_with_ptt", "With PTT's suggestions", with_ptt=True),
    _central_share("central_share_at_most", "If “cannot tell” were central", with_ptt=True),
    Figure("lights_off_s", "sleep.lights_off_s", "Lights off", CLOCK, section=Section.SLEEP),
    Figure("lights_on_s", "sleep.lights_on_s", "Lights on", CLOCK, section=Section.SLEEP),
    *(
        Figure(f"{stage.name.lower()}_min", f"sleep.stage_min.{stage}", stage.name, "min")
        for stage in _SLEEP_STAGES
    ),
    Figure("spo2_below_90_share", "oximetry.below_90_share", "Time below 90%", SHARE),
    Figure("spo2_hours", "oximetry.hours", "Time with a valid SpO2", HOURS),
    *(_duration(kind, each) for kind in ("apnea", "hypopnea") for each in ("mean", "longest")),
    Figure(
        "share_followed_by_drop",
        "indices.share_followed_by_drop",
        "Events followed by a drop",
        SHARE,
        0,
        Section.PTT_SIGNAL,
    ),
    _count_of_readings("disputed_count", "disputes.open", "Events in dispute"),
    _count_of_readings("settled_count", "disputes.settled", "Disputes settled"),
    Figure("ptt_reliability", "ptt.reliability.verdict", "PTT reliability", TEXT),
    Figure("ptt_test_stretches", "ptt.reliability.stretches", "Test stretches", "", 0),
    Figure(
        "ptt_seen_share",
        "ptt.reliability.seen_share",
        "Breathing seen",
        SHARE,
        0,
        Section.PTT_SIGNAL,
    ),
    Figure(
        "ptt_correlation",
        "ptt.reliability.correlation",
        "Correlation with breathing",
        "",
        2,
        Section.PTT_SIGNAL,
        optional=True,
    ),
    Figure(
        "respiratory_swing_ms",
        "ptt.respiratory_swing.mean_ms",
        "Respiratory swing",
        "ms",
        1,
        Section.PTT_SIGNAL,
        reads_effort=True,
    ),
    _ptt_arousals("rem", "In REM"),
    _ptt_arousals("nrem", "In NREM"),
    _ptt_arousals("respiratory", "Respiratory"),
    _ptt_arousals("spontaneous", "Spontaneous"),
    Figure(
        "drop_share_with_arousal",
        "ptt.arousals.share_with_arousal",
        "With a scored arousal",
        SHARE,
        0,
        Section.PTT_AROUSALS,
        optional=True,
    ),
    Figure("accepted_count", "events_accepted", "Suggestions accepted", "", 0),
    Figure("accepted_in_bulk_count", "events_accepted_in_bulk", "Accepted in bulk", "", 0),
    _rate("obstructive_ahi", "Obstructive {index}"),
    _rate("central_ahi", "Central {index}"),
    Figure("rules", "rules.name", "Scoring rules", TEXT),
    Figure("severity", "indices.severity", "Severity", TEXT),
    Figure("pap_extent", "pap.extent", "PAP", TEXT),
    Figure("diagnostic_ahi", "parts.diagnostic.ahi", "{index} without PAP", "/h"),
    Figure("diagnostic_severity", "parts.diagnostic.severity", "Severity without PAP", TEXT),
    Figure("pap_ahi", "parts.pap.ahi", "{index} on PAP", "/h"),
    Figure(
        "ptt_share", "coverage.ptt_share", "Time with a usable PTT", SHARE, 0, Section.PTT_SIGNAL
    ),
    Figure("ecg_share", "coverage.ecg_share", "Time with a legible ECG", SHARE, 0),
    Figure("oximetry_share", "coverage.oximetry_share", "Time with SpO2", SHARE, 0),
    Figure("scored_share", "coverage.scored_share", "Time that is scored", SHARE, 0),
    Figure("scoring_shift_s", "coverage.scoring_shift_s", "Shift that fits the scoring", "s", 0),
)
FIGURES = {figure.name: figure for figure in _TABLE}


def time_if_short(section: Section, findings: Findings) -> str:
    """The time that a section's figures rest on, if that is much less than the night."""
    coverage = findings.coverage
    pulse_hours = findings.heart_rate.hours
    share = {
        Section.OXIMETRY: coverage.oximetry_share,
        Section.HEART: pulse_hours and coverage.hours and pulse_hours / coverage.hours,
        Section.PTT_SIGNAL: coverage.ptt_share,
        Section.PTT_AROUSALS: coverage.ptt_share,
    }.get(section)
    if not (share and coverage.hours and coverage.is_short(share)):
        return ""
    return f"Over only {hours(share * coverage.hours)} of {hours(coverage.hours)}."


def lines_of(
    section: Section, findings: Findings, start_time: time | None = None
) -> Iterator[Line]:
    """The figures of a section, as text."""
    for figure in FIGURES.values():
        if figure.section is section and figure.has_line(findings):
            other = FIGURES.get(figure.beside)
            beside = other.text(findings) if other and other.value(findings) is not None else ""
            label = figure.label_for(findings)
            yield Line(figure.name, label, beside, figure.text(findings, start_time))
