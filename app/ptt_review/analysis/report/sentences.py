"""What a report says in words. It states figures, and leaves the diagnosis to the physician."""

from collections import Counter
from collections.abc import Iterator

from ptt_review.analysis.findings import Findings
from ptt_review.analysis.ptt_changes import (
    WHAT_THE_TEST_SHOWS,
    ptt_changes,
)
from ptt_review.analysis.report.content import ReportContent
from ptt_review.analysis.report.pap_tables import CENTRAL_EMERGED, PART_LABELS
from ptt_review.analysis.snapshot import NightSnapshot
from ptt_review.events.caveats import caveats
from ptt_review.events.indices import Indices
from ptt_review.events.parts import NightPart
from ptt_review.events.split_night import PartKind
from ptt_review.formats.montage import pulse_role
from ptt_review.formats.recording import Origin
from ptt_review.formats.text import counted
from ptt_review.formats.wording import capitalised, hours, number
from ptt_review.vocabulary import EventKind, Verdict

NOT_VALIDATED = "PTT's suggestions have no clinical validation."
LIMITS = (
    "Pulse transit time (PTT) is the time from the R wave to the arrival of the pulse, so it "
    "includes the pre-ejection period and the sensor's delay. Respiratory effort makes PTT swing "
    "(ΔPTT): the swings continue in an obstructive event and fade in a central one. "
    f"{NOT_VALIDATED} ptt-review aids a reader and is not a diagnostic device."
)
# These warnings change what the summary means, so they stand beside it. Others go in the notes.
SUMMARY_WARNINGS = (
    *("channel_doubtful", "child", "fibrillation", "other_patient_code", "other_patient"),
    *("earlier_version", "labels_changed", "other_rules", "age_needed"),
    *("split_night", "pap_night", "desaturations_unexplained"),
    *("scoring_partial", "scoring_misaligned", "oximetry_partial", "ecg_lost"),
    *("scoring_file_assumed", "scoring_versions"),
)
CHEYNE_STOKES = (
    "Cycle length and event rate fit Cheyne-Stokes breathing. The crescendo-decrescendo pattern "
    "was not checked."
)


def cautions(content: ReportContent) -> Iterator[tuple[str, str]]:
    """The cautions to read before the summary, each with its opening words."""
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
        ("", each.message) for each in content.night.all_warnings if each.code in SUMMARY_WARNINGS
    )


def summary(content: ReportContent) -> Iterator[tuple[str, str]]:
    """The night in a few lines, each with its subject."""
    yield from _ptt(content)
    if breathing := " ".join(_breathing(content)):
        yield "Breathing.", breathing
    if counting := [*caveats(content.findings.indices), *_why_no_severity(content)]:
        yield "Counting.", " ".join(counting)
    if content.night.events:
        yield "Review.", review(content)


def review(content: ReportContent) -> str:
    """How much of the night has been reviewed, and how."""
    events, findings = content.night.events, content.findings
    verdicts = Counter(event.verdict for event in events if event.bulk_step is None)
    left = verdicts.pop(Verdict.UNREVIEWED, 0)
    given = ", ".join(f"{verdicts[each]:,} {each}" for each in Verdict if verdicts[each])
    text = f"Reviewed one by one: {verdicts.total():,} of {counted(len(events), 'event')}"
    text += f" ({given})." if given else "."
    if singly := findings.events_accepted - findings.events_accepted_in_bulk:
        text += f" For {singly:,} of those, PTT's suggestion was accepted."
    if in_bulk := findings.events_accepted_in_bulk:
        text += (
            " PTT's suggestions that were accepted together, from a gallery of small traces: "
            f"{in_bulk:,}."
        )
    if left and left < len(events):
        text += " Unreviewed events count too."
    return text


def typed_by_ptt(findings: Findings) -> str:
    """What the central share with PTT rests on."""
    if findings.ptt_is_poor or not findings.ptt.untyped:
        return ""
    untyped = counted(findings.ptt.untyped, "unclassified event")
    return f"The central share with PTT uses suggestions only for the {untyped}."


def has_ptt(content: ReportContent) -> bool:
    """Whether any beat has a PTT."""
    return bool(content.night.usable_beat_share)


def why_no_ptt(night: NightSnapshot) -> str:
    """Why no beat has a PTT."""
    why = "no beat is usable" if pulse_role(night.used) else "there is no pleth"
    return f"PTT could not be measured: {why if night.measurement.has_ecg else 'there is no ECG'}."


def reads_effort(content: ReportContent) -> bool:
    """Whether the report may state what PTT suggests."""
    return has_ptt(content) and not content.findings.ptt_is_poor


def kind_label(kind: EventKind) -> str:
    """The label of a type. It says so if an apnea or a hypopnea has no type."""
    is_unclassified = kind in (EventKind.APNEA, EventKind.HYPOPNEA)
    return f"Unclassified {kind}" if is_unclassified else kind.label


def _why_no_index(indices: Indices) -> str:
    if all(count is None for count in indices.counts.values()):
        return "Breathing is not scored, which is not the same as having no events."
    if indices.hours:
        return f"An index would be based on only {hours(indices.hours)}."
    if indices.basis == "sleep":
        return "The hypnogram contains no sleep."
    return "There is no time in which breathing could be read."


def _breathing(content: ReportContent) -> Iterator[str]:
    indices, periodic = content.findings.indices, content.findings.periodic_breathing
    counts = {kind: count for kind, count in indices.counts.items() if count is not None}
    if not counts:
        if drawn := len(content.night.standing):
            yield f"Reviewers marked {counted(drawn, 'event')}, but the whole night was not scored."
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
    yield from _mechanisms(content.findings)
    parts = (
        ("in REM", indices.ahi_rem, indices.rem_hours),
        ("supine", indices.ahi_supine, indices.supine_hours),
    )
    rates = [
        f"{where} {number(rate)} ({hours(time)})" for where, rate, time in parts if rate is not None
    ]
    if rates and content.findings.pap.extent != "split":
        yield f"{indices.name} {', '.join(rates)}."
    if periodic.duration_min:
        yield (
            f"Periodic breathing for {hours(periodic.duration_min / 60)}, with a cycle of "
            f"{number(periodic.cycle_s, 0, 's')}."
        )
    if periodic.meets_cheyne_stokes_counts:
        yield CHEYNE_STOKES


def _mechanisms(findings: Findings) -> Iterator[str]:
    name = findings.indices.name
    wholes: dict[str, Indices | NightPart] = {"": findings.indices}
    if findings.pap.extent:
        wholes = {f"{PART_LABELS[part.kind]}: ": part for part in findings.parts}
    for lead, each in wholes.items():
        if each.obstructive_ahi is not None:
            yield capitalised(
                f"{lead}obstructive {name} {number(each.obstructive_ahi)}, "
                f"central {name} {number(each.central_ahi)}."
            )
    if findings.pap.central_emerged:
        yield CENTRAL_EMERGED


def _why_no_severity(content: ReportContent) -> Iterator[str]:
    """Why no severity is stated, in the cases that no caution explains."""
    findings = content.findings
    diagnostic = (part for part in findings.parts if part.kind is PartKind.DIAGNOSTIC)
    graded = next(diagnostic) if findings.pap.extent == "split" else findings.indices
    is_explained = findings.pap.extent == "whole" or content.unconfirmed_proposals
    if graded.ahi is not None and graded.severity is None and not is_explained:
        yield f"No severity is stated. {graded.severity_reason}"


def _ptt(content: ReportContent) -> Iterator[tuple[str, str]]:
    if not has_ptt(content):
        yield "", why_no_ptt(content.night)
        return
    reliability = content.findings.ptt.reliability
    yield "What PTT changes.", " ".join(each.text for each in ptt_changes(content.findings))
    lead = f"PTT reliability: {reliability.verdict}."
    yield lead, f"{reliability.sentence} {WHAT_THE_TEST_SHOWS}"
