"""What a report says in words. It states figures, and leaves the diagnosis to the physician."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ptt_review.analysis.figure_table import FIGURES
from ptt_review.analysis.report.content import ReportContent
from ptt_review.events.caveats import caveats
from ptt_review.events.indices import Indices
from ptt_review.events.second_look import SecondLook
from ptt_review.formats.recording import Origin
from ptt_review.formats.text import counted
from ptt_review.formats.wording import UNKNOWN, hours, number, percent
from ptt_review.vocabulary import ChannelRole, EventKind, Mechanism, Verdict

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
# With fewer events, one of them moves a share by over ten points.
_FEW_EVENTS = 10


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
        central = f"{share_with_ptt(ptt)} with PTT" if _types_some(ptt) else "of the events"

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
    if breathing := " ".join(_breathing(content)):
        yield "Breathing.", breathing
    yield "PTT.", " ".join(_ptt(content))
    if counting := caveats(content.findings.indices):
        yield "Counting.", " ".join(counting)
    if content.night.events:
        yield "Review.", review(content)


def review(content: ReportContent) -> str:
    """How much of the night has been looked at, and by whom."""
    verdicts, total = (
        Counter(event.verdict for event in content.night.events),
        len(content.night.events),
    )
    left = verdicts.pop(Verdict.UNREVIEWED, 0)
    given = ", ".join(f"{verdicts[each]:,} {each}" for each in Verdict if verdicts[each])
    text = f"Reviewed one by one: {total - left:,} of {counted(total, 'event')}"
    text += f" ({given})." if given else "."
    if left and given:
        text += " The others count as scored."
    return text


def share_with_ptt(ptt: SecondLook) -> str:
    """The central share once PTT classifies the unclassified: a range, if it is unsure."""
    least, most = percent(ptt.central_share_with_ptt), percent(ptt.central_share_at_most)
    return least if least == most else f"{least.removesuffix('%')}–{most}"


def typed_by_ptt(ptt: SecondLook) -> str:
    """What the central share with PTT rests on."""
    untyped = counted(ptt.untyped or 0, "unclassified event")
    return f"PTT's suggestions are used only for the {untyped}." if ptt.untyped else ""


def has_ptt(content: ReportContent) -> bool:
    """Whether any beat has a PTT."""
    return bool(content.night.usable_beat_share)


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


def _ptt(content: ReportContent) -> Iterator[str]:
    ptt = content.findings.ptt
    if not has_ptt(content):
        pulses = {
            ChannelRole.PLETH,
            ChannelRole.ARTERIAL_PRESSURE,
        } & content.night.channel_labels.keys()
        yield f"It could not be measured: {'no beat is usable' if pulses else 'there is no pleth'}."
        return
    if not ptt.readings or not (total := sum(ptt.readings.values())):
        yield "There is no apnea or hypopnea to classify."
        return
    read = ptt.readings
    yield (
        f"Among {counted(total, 'event')} it suggests {read[Mechanism.OBSTRUCTIVE]:,} "
        f"obstructive, {read[Mechanism.CENTRAL]:,} central and {read[Mechanism.MIXED]:,} mixed"
        + (f", and cannot tell for {read[Mechanism.UNSURE]:,}." if read[Mechanism.UNSURE] else ".")
    )
    if _types_some(ptt):
        yield (
            f"With its suggestion for {counted(ptt.untyped or 0, 'unclassified event')}, the "
            f"central share would be {share_with_ptt(ptt)}."
        )
    if total < _FEW_EVENTS:
        yield "A share of so few events means little."
    disputes = content.findings.disputes
    if disputes.open:
        yield f"Type, PTT and belts do not all agree on {counted(disputes.open, 'event')}."
    if disputes.settled:
        yield f"The review settled {counted(disputes.settled, 'dispute')}."
    yield NOT_VALIDATED


def _types_some(ptt: SecondLook) -> bool:
    """Whether PTT gave a type to any event that has none."""
    read = ptt.untyped_readings or {}
    return any(count for mechanism, count in read.items() if mechanism is not Mechanism.UNSURE)
