"""What a report says in words. It states figures, and leaves the diagnosis to the physician."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ptt_review.analysis.figure_table import FIGURES
from ptt_review.analysis.findings import Findings
from ptt_review.analysis.ptt_changes import (
    WHAT_THE_TEST_SHOWS,
    count_typed,
    ptt_changes,
    share_with_ptt,
)
from ptt_review.analysis.report.content import ReportContent
from ptt_review.events.caveats import caveats
from ptt_review.events.indices import Indices
from ptt_review.formats.recording import Origin
from ptt_review.formats.text import counted
from ptt_review.formats.wording import UNKNOWN, hours, number
from ptt_review.vocabulary import ChannelRole, EventKind, Verdict

NOT_VALIDATED = "PTT's suggestions have no clinical validation."
LIMITS = (
    "Pulse transit time (PTT) runs from the R wave to the arrival of the pulse, so it includes the "
    "pre-ejection period and the sensor's delay. Effort to breathe makes it swing (ΔPTT): the "
    f"swings continue in an obstructive event and fade in a central one. {NOT_VALIDATED} "
    "ptt-review aids a reader and is not a diagnostic device."
)
# These warnings change what the summary means, so they stand beside it. Others go in the notes.
SUMMARY_WARNINGS = (
    *("channel_doubtful", "child", "fibrillation", "other_patient_code"),
    *("earlier_version", "labels_changed"),
)
CHEYNE_STOKES = "Cycle and rate fit Cheyne-Stokes breathing; waxing and waning was not checked."

# The customary ranges for adults, from the top.
_RANGES = ((30, "severe"), (15, "moderate"), (5, "mild"), (0, "normal"))
# A rate over less time does not stand for a night.
_LEAST_HOURS_FOR_RANGE = 2


class Tile(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    remark: str


def tiles(content: ReportContent) -> list[Tile]:
    """The figures that a reader looks for first."""
    findings, ptt = content.findings, content.findings.ptt
    central = "no events" if ptt.readings else "not scored"
    if ptt.central_share is not None:
        types_some = count_typed(ptt) and not findings.ptt_is_poor
        central = f"{share_with_ptt(ptt)} with PTT" if types_some else "of the events"

    def tile(name: str, remark: str) -> Tile:
        figure = FIGURES[name]
        value = figure.text(findings).removesuffix(" /h")
        return Tile(figure.label, value, "not measured" if value == UNKNOWN else remark)

    return [
        _index_tile(content),
        Tile("Central share", FIGURES["central_share"].text(findings), central),
        tile("odi_3", "per hour"),
        tile("spo2_nadir_percent", f"mean {FIGURES['spo2_mean_percent'].text(findings)}"),
        tile("spo2_below_90_min", f"{FIGURES['spo2_below_90_share'].text(findings)} of the time"),
    ]


def cautions(content: ReportContent) -> Iterator[tuple[str, str]]:
    """What must be known before the summary is believed, each with its first words."""
    indices = content.findings.indices
    if content.night.origin is not Origin.RECORDED:
        yield (
            f"This night is {content.night.origin}.",
            "It is not a patient's recording.",
        )
    if indices.possible_events:
        yield (
            f"The {indices.name} is partial.",
            "Some of the scoring was not understood, so the true value may be higher.",
        )
    elif indices.ahi is None:
        yield f"The {indices.name} is withheld.", _why_no_index(indices)
    if proposals := content.unconfirmed_proposals:
        yield (
            "The events are proposals.",
            f"The figures count {counted(proposals, 'event')} that ptt-review proposed and nobody "
            "has confirmed.",
        )
    yield from (
        ("", each.message) for each in content.night.warnings if each.code in SUMMARY_WARNINGS
    )


def summary(content: ReportContent) -> Iterator[tuple[str, str]]:
    """The night in a few lines, each with its subject."""
    yield from _ptt(content)
    if breathing := " ".join(_breathing(content)):
        yield "Breathing.", breathing
    if counting := caveats(content.findings.indices):
        yield "Counting.", " ".join(counting)
    if content.night.events:
        yield "Review.", review(content)


def review(content: ReportContent) -> str:
    """How much of the night has been looked at, and how."""
    events, findings = content.night.events, content.findings
    verdicts = Counter(event.verdict for event in events if event.bulk_step is None)
    left = verdicts.pop(Verdict.UNREVIEWED, 0)
    given = ", ".join(f"{verdicts[each]:,} {each}" for each in Verdict if verdicts[each])
    text = f"Reviewed one by one: {verdicts.total():,} of {counted(len(events), 'event')}"
    text += f" ({given})." if given else "."
    if singly := findings.events_accepted - findings.events_accepted_in_bulk:
        text += f" For {singly:,} of those, PTT's suggestion was accepted."
    if in_bulk := findings.events_accepted_in_bulk:
        text += f" Accepted in bulk as PTT suggests, from small traces: {in_bulk:,}."
    if left and left < len(events):
        text += " The others count as scored."
    return text


def typed_by_ptt(findings: Findings) -> str:
    """What the central share with PTT rests on."""
    if findings.ptt_is_poor or not findings.ptt.untyped:
        return ""
    untyped = counted(findings.ptt.untyped, "unclassified event")
    return f"PTT's suggestions are used only for the {untyped}."


def has_ptt(content: ReportContent) -> bool:
    """Whether any beat has a PTT."""
    return bool(content.night.usable_beat_share)


def reads_effort(content: ReportContent) -> bool:
    """Whether the report may state what PTT suggests."""
    return has_ptt(content) and not content.findings.ptt_is_poor


def kind_label(kind: EventKind) -> str:
    """Says so if an apnea or a hypopnea has no type."""
    is_unclassified = kind in (EventKind.APNEA, EventKind.HYPOPNEA)
    return f"Unclassified {kind}" if is_unclassified else kind.label


def _index_tile(content: ReportContent) -> Tile:
    indices = content.findings.indices
    if indices.ahi is None:
        if indices.ahi_at_least is None:
            return Tile(indices.name, UNKNOWN, "withheld")
        return Tile(f"{indices.name}, partial", f"≥ {number(indices.ahi_at_least)}", "per hour")
    if content.unconfirmed_proposals:
        return Tile(f"{indices.name}, proposed", number(indices.ahi), "per hour")
    is_child = any(warning.code == "child" for warning in content.night.warnings)
    if is_child or indices.hours < _LEAST_HOURS_FOR_RANGE:
        return Tile(indices.name, number(indices.ahi), f"per hour, in {hours(indices.hours)}")
    # As it is printed, so that "15.0" is never called mild.
    grade = next(name for least, name in _RANGES if round(indices.ahi, 1) >= least)
    return Tile(indices.name, number(indices.ahi), f"per hour, {grade} range")


def _why_no_index(indices: Indices) -> str:
    if all(count is None for count in indices.counts.values()):
        return "Breathing is not scored, which is not the same as having no events."
    if indices.basis == "sleep":
        return "The hypnogram holds no sleep."
    return "There is no time in which breathing could be read."


def _breathing(content: ReportContent) -> Iterator[str]:
    indices, periodic = content.findings.indices, content.findings.periodic_breathing
    counts = {kind: count for kind, count in indices.counts.items() if count is not None}
    if not counts:
        return
    apneas = sum(count for kind, count in counts.items() if kind.is_apnea)
    hypopneas = sum(count for kind, count in counts.items() if kind.is_hypopnea)
    types = ", ".join(
        f"{count:,} {kind.mechanism or 'unclassified'}"
        for kind, count in counts.items()
        if kind.is_apnea and count
    )
    time = "sleep" if indices.basis == "sleep" else "monitoring, without sleep stages"
    yield (
        f"{counted(apneas, 'apnea')}{f' ({types})' if types else ''} and "
        f"{counted(hypopneas, 'hypopnea')} in {hours(indices.hours)} of {time}."
    )
    parts = (
        ("in REM", indices.ahi_rem, indices.rem_hours),
        ("supine", indices.ahi_supine, indices.supine_hours),
    )
    rates = [
        f"{where} {number(rate)} ({hours(time)})" for where, rate, time in parts if rate is not None
    ]
    if rates:
        yield f"{indices.name} {', '.join(rates)}."
    if periodic.duration_min:
        yield (
            f"Periodic breathing for {hours(periodic.duration_min / 60)}, with a cycle of "
            f"{number(periodic.cycle_s, 0, 's')}."
        )


def _ptt(content: ReportContent) -> Iterator[tuple[str, str]]:
    if not has_ptt(content):
        pulses = {ChannelRole.PLETH, ChannelRole.ARTERIAL_PRESSURE} & content.night.used.keys()
        why = "no beat is usable" if pulses else "there is no pleth"
        yield "PTT.", f"It could not be measured: {why}."
        return
    reliability = content.findings.ptt.reliability
    yield "What PTT changes.", " ".join(each.text for each in ptt_changes(content.findings))
    lead = f"PTT reliability: {reliability.verdict}."
    yield lead, f"{reliability.sentence} {WHAT_THE_TEST_SHOWS}"
