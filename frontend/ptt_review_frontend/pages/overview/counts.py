"""The headline figures, and the cards that count events, eligible apneas and beats."""

from dash import html

from ptt_review.analysis.figure_table import FIGURES, Figure
from ptt_review.analysis.findings import Findings
from ptt_review.events.split_night import PartKind
from ptt_review.formats.text import counted
from ptt_review.services.recordings.details import RecordingDetails
from ptt_review.signals.drops import LEAST_DEPTH_MS
from ptt_review.signals.scoring_rules import AgeSource
from ptt_review.vocabulary import EventSource
from ptt_review_frontend import wording
from ptt_review_frontend.components import (
    Children,
    card,
    figures,
    fold,
    meter,
    remark,
    stack,
    swatch,
    table,
)
from ptt_review_frontend.palette import KIND_COLOURS

_WHERE = {PartKind.DIAGNOSTIC: "without PAP", PartKind.PAP: "on PAP"}
_AGE_SOURCES = {
    AgeSource.SETTINGS: "the settings",
    AgeSource.RECORD: "the patient's record",
    AgeSource.HEADER: "the file's header",
}
_FUNNEL_STEPS = {
    "scored": "Apneas",
    "long_enough": "Long enough",
    "isolated": "Isolated",
    "clean": "Clean",
    "selected": "Eligible",
}


def headline(recording: RecordingDetails, findings: Findings) -> Children:
    """The figures that a reader looks for first."""
    indices = findings.indices
    per_hour = html.Small(f" /h of {indices.basis}")
    proposed = " (proposed events)" if recording.proposed else ""
    no_ahi = wording.UNKNOWN if recording.scored or recording.proposed else "Not scored"
    ahi: tuple[str, Children] = (f"{indices.name}{proposed}", no_ahi)
    if indices.ahi is not None:
        ahi = (f"{indices.name}{proposed}", [wording.number(indices.ahi), per_hour])
    elif indices.ahi_at_least is not None:
        ahi = (f"{indices.name} (partial)", [f"≥ {wording.number(indices.ahi_at_least)}", per_hour])
    ahis = [ahi]
    if findings.pap.extent and indices.ahi is not None:
        ahis = [
            (f"{indices.name} {_WHERE[part.kind]}{proposed}", [wording.number(part.ahi), per_hour])
            for part in findings.parts
        ]
    reviewed = f"{recording.reviewed_count:,} of {recording.event_count or 0:,}"
    odi, drops = FIGURES["odi_3"], FIGURES["drop_index"]
    ptt = [
        _large(drops, findings),
        ("PTT reliability", findings.ptt.reliability.verdict.capitalize()),
        ("Usable PTT", wording.percent(findings.coverage.ptt_share)),
    ]
    return figures(
        ("Sleep", wording.length(indices.hours * 3600))
        if indices.basis == "sleep"
        else ("Length", wording.length(recording.duration_s)),
        *ahis,
        *([] if odi.value(findings) is None else [_large(odi, findings)]),
        *(ptt if recording.valid_beat_share is not None else ()),
        ("Reviewed", reviewed if recording.event_count else wording.UNKNOWN),
    )


def rules_text(findings: Findings) -> str:
    """Which rules the night was counted by, and why."""
    rules, why = findings.rules, "because the age is not known"
    if rules.chosen:
        why = "as chosen in the settings"
    elif rules.age_source:
        age = "under 18" if rules.age_years is None else rules.age_years
        why = f"based on the age ({age}) in {_AGE_SOURCES[rules.age_source]}"
    return f"Counted by the {rules.name} rules, {why}. Change that under “Channels and settings”."


def _large(figure: Figure, findings: Findings) -> tuple[str, Children]:
    value, space, unit = figure.text(findings).partition(" ")
    return figure.label, [value, html.Small(space + unit)]


def indices_card(recording: RecordingDetails, findings: Findings) -> Children:
    """Counts and rates by kind, saying what they are per hour of."""
    indices = findings.indices
    rows: list[list[Children]] = [
        [
            swatch(KIND_COLOURS[kind], kind.label),
            f"{count:,}",
            wording.number(indices.per_hour[kind]),
        ]
        for kind, count in indices.counts.items()
        if count
    ]
    marks = (
        ("Arousals", indices.arousals, indices.arousal_index),
        ("Scored desaturations", indices.desaturations, indices.desaturation_index),
    )
    rows += [
        [name, f"{count:,}", wording.number(rate)]
        for name, count, rate in marks
        if count is not None
    ]
    rows.append(["PTT drops", wording.number(indices.drops, 0), wording.number(indices.drop_index)])
    notes = []
    if not (recording.scored or recording.proposed):
        notes.append("Breathing is not scored.")
    if proposals := findings.events_by_source[EventSource.PROPOSAL]:
        notes.append(f"Events proposed by ptt-review: {proposals:,}.")
    if automatic := findings.events_by_machine:
        notes.append(f"Scored automatically, and not confirmed: {automatic:,}.")
    if indices.drops is not None:
        notes.append(
            f"A PTT drop is a transient fall of {LEAST_DEPTH_MS:g} ms or more, such as occurs at "
            "an arousal. Its index counts only time with usable PTT."
        )
    header = ["", "Count", f"/h of {indices.basis}"]
    return card("Events", table(header, rows), remark(" ".join(notes)))


def details_card(recording: RecordingDetails, findings: Findings) -> Children:
    """The counts that a clinical review seldom needs, folded away."""
    return card(
        "Details of the analysis",
        fold("eligibility", "Apneas that are eligible for Compare", _funnel(recording, findings)),
        fold("beats", "Beat statistics", _beats(recording, findings)),
    )


def _funnel(recording: RecordingDetails, findings: Findings) -> Children:
    """How many apneas are left after each step of the eligibility rules."""
    if recording.event_count is None or recording.analysis is None:
        return remark("Breathing is not scored.")
    rules, total = recording.analysis.settings, findings.funnel["scored"]
    steps = dict(_FUNNEL_STEPS)
    if recording.scored or recording.proposed:
        steps["scored"] = "Scored apneas" if recording.scored else "Proposed apneas"
    rows = [
        [label, meter(findings.funnel[step] / max(total, 1)), f"{findings.funnel[step]:,}"]
        for step, label in steps.items()
    ]
    others = "apnea or hypopnea" if rules.hypopneas_break_isolation else "apnea"
    rule = (
        f"At least {rules.min_duration_s:g} s long, {rules.isolation_s:g} s from any other "
        f"{others}, and free of gaps, arrhythmia and artefact from {rules.before_s:g} s before "
        f"to {rules.after_s:g} s after."
    )
    return stack(html.Div(table([], rows), className="funnel"), remark(rule))


def _beats(recording: RecordingDetails, findings: Findings) -> Children:
    """How many beats have a PTT, and why the others have none."""
    total = recording.analysis.beat_count if recording.analysis else 0
    rejected = sorted(findings.beats_by_reason.items(), key=lambda item: -item[1])
    counts = [("Usable", total - sum(findings.beats_by_reason.values()))]
    counts += [
        (wording.capitalised(wording.REJECTION_LABELS[reason]), count) for reason, count in rejected
    ]
    rows = [
        [name, f"{count:,}", wording.percent(count / total if total else None, 1)]
        for name, count in counts
    ]
    return stack(table([], rows), remark(f"The ECG has {counted(total, 'R wave')}."))
