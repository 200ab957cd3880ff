"""The cards of a night's sleep, breathing and oximetry, and of what PTT adds."""

from collections.abc import Mapping
from datetime import time

from dash import html

from ptt_review.analysis.figure_table import FIGURES, Section, lines_of, time_if_short
from ptt_review.analysis.findings import Findings
from ptt_review.analysis.report.sentences import CHEYNE_STOKES, NOT_VALIDATED, typed_by_ptt
from ptt_review.formats.wording import UNKNOWN, capitalised, hours, number
from ptt_review.services.recordings.details import RecordingDetails
from ptt_review.vocabulary import Position
from ptt_review_frontend.components import Children, card, remark, swatch, table
from ptt_review_frontend.palette import MECHANISM_COLOURS, STAGE_COLOURS

# The colours of the figures that have one, by figure name.
_COLOURS = {
    **{f"{stage.name.lower()}_percent": colour for stage, colour in STAGE_COLOURS.items()},
    **{f"ptt_{mechanism}_count": colour for mechanism, colour in MECHANISM_COLOURS.items()},
}


def sleep_card(recording: RecordingDetails, findings: Findings) -> Children:
    """Lights, sleep time, latencies and stages."""
    rows = _rows(findings, Section.SLEEP, start_time=recording.start_time)
    if findings.sleep.stage_min is not None:
        return card("Sleep", table([], rows))
    known = [row for row in rows if row[-1] != UNKNOWN]
    return card("Sleep", table([], known), remark("No hypnogram covers this night."))


def breathing_card(findings: Findings) -> Children:
    """The index under each rule and in each part of the night, and how long the events last."""
    by_position = findings.indices.by_position or {}
    positions = [
        [_detail(position), hours(rate.hours), number(rate.per_hour, 1, "/h")]
        for position, rate in by_position.items()
        if position is not Position.SUPINE and rate.hours
    ]
    notes = [
        CHEYNE_STOKES if findings.periodic_breathing.meets_cheyne_stokes_counts else "",
        "" if by_position else "Body position is not known.",
    ]
    rows = _rows(findings, Section.BREATHING, Section.DURATIONS, after={"ahi_nonsupine": positions})
    return card("Breathing", table([], rows), remark(" ".join(filter(None, notes))))


def oximetry_card(findings: Findings) -> Children:
    """SpO2 and heart rate."""
    if findings.oximetry.hours is None:
        rows = _rows(findings, Section.HEART)
        return card("Oximetry", table([], rows), remark(findings.oximetry.reason))
    rows = _rows(findings, Section.OXIMETRY, Section.HEART)
    valid = FIGURES["spo2_hours"].text(findings)
    note = f"These figures use the {valid} of {findings.indices.basis} in which SpO2 could be read."
    if heart := time_if_short(Section.HEART, findings):
        note += f" Heart rate: {heart.lower()}"
    return card("Oximetry", table([], rows), remark(note))


def ptt_card(findings: Findings) -> Children:
    """PTT's suggestions, their effect on the central share, and the other PTT figures."""
    index, *parts = _rows(findings, Section.PTT_AROUSALS)
    signal = [*_rows(findings, Section.PTT_SIGNAL), index, *_details(parts)]
    if not findings.ptt.readings:
        return card("PTT", table([], signal), remark("There are no events to classify."))
    shares = [["Central share", "", ""], *_details(_rows(findings, Section.CENTRAL_SHARE))]
    notes = " ".join(
        filter(
            None,
            [time_if_short(Section.PTT_SIGNAL, findings), typed_by_ptt(findings), NOT_VALIDATED],
        )
    )
    rows = [*_rows(findings, Section.SUGGESTIONS), *shares, *signal]
    return card("PTT", table([], rows), remark(notes))


def _rows(
    findings: Findings,
    *sections: Section,
    start_time: time | None = None,
    after: Mapping[str, list[list[Children]]] = frozendict(),
) -> list[list[Children]]:
    """A row for each figure of some sections, with any further rows ``after`` a figure."""
    rows: list[list[Children]] = []
    for section in sections:
        for name, label, beside, value in lines_of(section, findings, start_time):
            named = swatch(_COLOURS[name], label) if name in _COLOURS else label
            rows += [[named, html.Span(beside, className="muted"), value], *after.get(name, ())]
    return rows


def _details(rows: list[list[Children]]) -> list[list[Children]]:
    return [[_detail(label), *rest] for label, *rest in rows]


def _detail(name: str) -> Children:
    """The name of a row that breaks down the one above."""
    return html.Span(capitalised(name), className="detail")
