"""The cards of a night's sleep, breathing and oximetry, and of what PTT adds."""

from typing import TypeAlias

from dash import dcc, html

from ptt_review.events.indices import Durations, Indices
from ptt_review.events.periodic import PeriodicBreathing
from ptt_review.events.second_look import SecondLook
from ptt_review.services.recordings.details import RecordingDetails
from ptt_review.services.recordings.findings import Findings
from ptt_review.vocabulary import Mechanism, Position
from ptt_review_frontend.components import Children, card, remark, swatch, table
from ptt_review_frontend.palette import MECHANISM_COLOURS, STAGE_COLOURS
from ptt_review_frontend.wording import UNKNOWN, clock, length, number, percent

# A name, the hours that a rate is of, and the rate.
_Part: TypeAlias = tuple[Children, float | None, float | None]


def sleep_card(recording: RecordingDetails, findings: Findings) -> Children:
    """Lights, sleep time, latencies and stages."""
    sleep = findings.sleep
    lights = [
        UNKNOWN if at_s is None else clock(recording.start_time, at_s)
        for at_s in (sleep.lights_off_s, sleep.lights_on_s)
    ]
    rows: list[list[Children]] = [
        ["Lights off", lights[0]],
        ["Lights on", lights[1]],
        ["Recording time", _minutes(sleep.recording_min)],
    ]
    if sleep.stage_min is None:
        return card("Sleep", table([], rows), remark("No hypnogram covers this night."))
    rows += [
        ["Total sleep", _minutes(sleep.total_sleep_min)],
        ["Efficiency", _points(sleep.efficiency_percent, 0)],
        ["Sleep latency", _minutes(sleep.latency_min)],
        ["REM latency", _minutes(sleep.rem_latency_min)],
        ["Wake after sleep onset", _minutes(sleep.waso_min)],
    ]
    rows += [
        [
            swatch(STAGE_COLOURS[stage], stage.value),
            f"{_minutes(sleep.stage_min[stage])} · {_points(share, 0)}",
        ]
        for stage, share in (sleep.stage_percent or {}).items()
    ]
    return card("Sleep", table([], rows))


def breathing_card(findings: Findings) -> Children:
    """The index under each rule and in each part of the night, with the time that it is of."""
    indices = findings.indices
    parts: list[_Part] = [
        (f"{indices.name}, as the events stand", indices.hours, indices.ahi),
        ("With 3% or an arousal", None, indices.ahi_3),
        ("With 4%", None, indices.ahi_4),
        ("RDI, with RERAs", None, indices.rdi),
        *_parts_of_night(indices),
    ]
    rows = [
        [name, "" if hours is None else length(hours * 3600), number(rate)]
        for name, hours, rate in parts
    ]
    notes = [
        _lasting("Apneas", indices.apnea_durations),
        _lasting("Hypopneas", indices.hypopnea_durations),
        _periodic(findings.periodic_breathing),
        "" if indices.by_position else "Body position is not known.",
    ]
    return card("Breathing", table(["", "Time", "/h"], rows), remark(" ".join(filter(None, notes))))


def oximetry_card(findings: Findings) -> Children:
    """SpO2 and heart rate."""
    found, heart = findings.oximetry, findings.heart_rate
    rows = [
        ["Mean SpO2", _points(found.mean_percent, 1)],
        ["Lowest SpO2", _points(found.nadir_percent, 0)],
        ["Below 90%", f"{_minutes(found.below_90_min)} · {percent(found.below_90_share, 1)}"],
        ["ODI 3%", number(found.odi_3, 1, "/h")],
        ["ODI 4%", number(found.odi_4, 1, "/h")],
        ["Hypoxic burden", number(found.hypoxic_burden, 0, "%·min/h")],
    ]
    rates = [
        [f"{name} heart rate", number(rate_bpm, 0, "/min")]
        for name, rate_bpm in (
            ("Mean", heart.mean_bpm),
            ("Lowest", heart.lowest_bpm),
            ("Highest", heart.highest_bpm),
        )
    ]
    if found.hours is None:
        return card("Oximetry", table([], rates), remark(found.reason))
    note = f"SpO2 is of the {length(found.hours * 3600)} of {findings.indices.basis} with readings."
    return card("Oximetry", table([], rows + rates), remark(note))


def ptt_card(findings: Findings, disputes_href: str) -> Children:
    """How PTT read the events, what that does to the central share, and where it disagreed."""
    ptt = findings.ptt
    rows: list[list[Children]] = [
        [swatch(MECHANISM_COLOURS[mechanism], _reading(mechanism)), f"{count:,}"]
        for mechanism, count in (ptt.readings or {}).items()
    ]
    if ptt.readings:
        rows.append(["Central share, as scored", percent(ptt.central_share_scored)])
    if ptt.central_share != ptt.central_share_scored:
        rows.append(["As reviewed", percent(ptt.central_share)])
    if ptt.untyped:
        rows.append([f"With {ptt.untyped:,} untyped typed by PTT", _share_range(ptt)])
    if ptt.readings:
        count = f"{len(ptt.disagreements):,}"
        link = dcc.Link(count, disputes_href) if ptt.disagreements else count
        rows.append(["Disagrees with the scoring", link])
    rows += [
        [html.Span(decision.label, className="muted"), f"{count:,}"]
        for decision, count in (ptt.decisions or {}).items()
        if count
    ]
    rows.append(["PTT drop index", number(findings.indices.drop_index, 1, "/h")])
    note = "The readings have no clinical validation."
    if ptt.central_share_at_most != ptt.central_share_with_ptt:
        note = f"The range runs from none to all of PTT's abstentions being central. {note}"
    return card("What PTT adds", table([], rows), remark(note) if ptt.readings else None)


def _parts_of_night(indices: Indices) -> list[_Part]:
    parts: list[_Part] = [
        ("REM", indices.rem_hours, indices.ahi_rem),
        ("NREM", indices.nrem_hours, indices.ahi_nrem),
        ("Supine", indices.supine_hours, indices.ahi_supine),
        ("Not supine", indices.nonsupine_hours, indices.ahi_nonsupine),
    ]
    parts += [
        (html.Span(position.capitalize(), className="muted"), rate.hours, rate.per_hour)
        for position, rate in (indices.by_position or {}).items()
        if position is not Position.SUPINE and rate.hours
    ]
    return [part for part in parts if part[1] is not None]


def _lasting(name: str, durations: Durations | None) -> str:
    if durations is None:
        return ""
    return f"{name}: mean {durations.mean_s:.0f} s, longest {durations.longest_s:.0f} s."


def _periodic(found: PeriodicBreathing) -> str:
    if not found.spans:
        return "" if found.duration_min is None else "There is no periodic breathing."
    text = (
        f"Periodic breathing: {_minutes(found.duration_min)} ({percent(found.share)}), "
        f"with a cycle of {number(found.cycle_s, 0, 's')}."
    )
    cheyne_stokes = " If the breaths wax and wane, it is Cheyne-Stokes breathing."
    return text + cheyne_stokes if found.meets_cheyne_stokes_counts else text


def _reading(mechanism: Mechanism) -> str:
    return "Could not tell" if mechanism is Mechanism.UNSURE else f"Read as {mechanism}"


def _share_range(ptt: SecondLook) -> str:
    least, most = percent(ptt.central_share_with_ptt), percent(ptt.central_share_at_most)
    return least if least == most else f"{least} to {most}"


def _minutes(minutes: float | None) -> str:
    return number(minutes, 1, "min")


def _points(value_percent: float | None, decimals: int) -> str:
    return percent(None if value_percent is None else value_percent / 100, decimals)
