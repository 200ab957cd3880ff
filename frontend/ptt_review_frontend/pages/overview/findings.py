"""The cards of a night's sleep, breathing and oximetry, and of what PTT adds."""

from dash import dcc, html

from ptt_review.analysis.report.sentences import share_with_ptt
from ptt_review.events.indices import Durations, Indices
from ptt_review.events.periodic import PeriodicBreathing
from ptt_review.formats.text import counted
from ptt_review.services.recordings.details import RecordingDetails
from ptt_review.services.recordings.findings import Findings
from ptt_review.vocabulary import Mechanism, Position
from ptt_review_frontend.components import Children, card, remark, swatch, table
from ptt_review_frontend.palette import MECHANISM_COLOURS, STAGE_COLOURS
from ptt_review_frontend.wording import (
    UNKNOWN,
    capitalised,
    clock,
    length,
    number,
    percent,
    stage_name,
)

# A name, the hours that a rate is of, and the rate.
type _Part = tuple[Children, float | None, float | None]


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
        ["Total sleep time", _minutes(sleep.total_sleep_min)],
        ["Sleep efficiency", _points(sleep.efficiency_percent, 0)],
        ["Sleep latency", _minutes(sleep.latency_min)],
        ["REM latency", _minutes(sleep.rem_latency_min)],
        ["Wake after sleep onset", _minutes(sleep.waso_min)],
    ]
    rows += [
        [
            swatch(STAGE_COLOURS[stage], stage_name(stage)),
            f"{_minutes(sleep.stage_min[stage])} · {_points(share, 0)}",
        ]
        for stage, share in (sleep.stage_percent or {}).items()
    ]
    return card("Sleep", table([], rows))


def breathing_card(findings: Findings) -> Children:
    """The index under each rule and in each part of the night, with the time that it is of."""
    indices = findings.indices
    parts: list[_Part] = [
        (indices.name, indices.hours, indices.ahi),
        (_detail("3% or arousal rule"), None, indices.ahi_3),
        (_detail("4% rule"), None, indices.ahi_4),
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
        ["SpO2 below 90%", f"{_minutes(found.below_90_min)} · {percent(found.below_90_share, 1)}"],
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
    note = f"Over {length(found.hours * 3600)} of {findings.indices.basis} with a valid SpO2."
    return card("Oximetry", table([], rows + rates), remark(note))


def ptt_card(findings: Findings, disputed: int, disputes_href: str) -> Children:
    """How PTT read the events, what that does to the central share, and where it disagreed."""
    ptt = findings.ptt
    drops = ["PTT drop index", number(findings.indices.drop_index, 1, "/h")]
    if not ptt.readings:
        return card("What PTT adds", table([], [drops]), remark("There are no events to classify."))
    rows: list[list[Children]] = [
        [swatch(MECHANISM_COLOURS[mechanism], _suggestion(mechanism)), f"{count:,}"]
        for mechanism, count in ptt.readings.items()
    ]
    rows.append(["Central share, as scored", percent(ptt.central_share_scored)])
    if ptt.central_share != ptt.central_share_scored:
        rows.append([_detail("after review"), percent(ptt.central_share)])
    notes = []
    if ptt.untyped:
        rows.append([_detail("with PTT"), share_with_ptt(ptt)])
        notes.append(
            f"“With PTT” uses its suggestion for {counted(ptt.untyped, 'unclassified event')}."
        )
    if ptt.central_share_at_most != ptt.central_share_with_ptt:
        notes.append("The upper end counts those that it cannot tell as central.")
    rows.append(["Disagrees with the scoring", f"{len(ptt.disagreements):,}"])
    rows += [[_detail(each.label), f"{n:,}"] for each, n in (ptt.decisions or {}).items() if n]
    if disputed:
        rows.append(["In dispute, belts included", dcc.Link(f"{disputed:,}", disputes_href)])
    notes.append("The suggestions have no clinical validation.")
    return card("What PTT adds", table([], [*rows, drops]), remark(" ".join(notes)))


def _detail(name: str) -> Children:
    """The name of a row that breaks down the one above."""
    return html.Span(capitalised(name), className="detail")


def _parts_of_night(indices: Indices) -> list[_Part]:
    parts: list[_Part] = [
        ("REM", indices.rem_hours, indices.ahi_rem),
        ("NREM", indices.nrem_hours, indices.ahi_nrem),
        ("Supine", indices.supine_hours, indices.ahi_supine),
        ("Not supine", indices.nonsupine_hours, indices.ahi_nonsupine),
    ]
    parts += [
        (_detail(position), rate.hours, rate.per_hour)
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


def _suggestion(mechanism: Mechanism) -> str:
    return "Cannot tell" if mechanism is Mechanism.UNSURE else f"Suggests {mechanism}"


def _minutes(minutes: float | None) -> str:
    return number(minutes, 1, "min")


def _points(value_percent: float | None, decimals: int) -> str:
    return percent(None if value_percent is None else value_percent / 100, decimals)
