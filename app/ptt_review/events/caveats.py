"""The sentences that must stand beside a night's indices, wherever those are shown."""

import math

from ptt_review.events.counted_time import is_too_brief
from ptt_review.events.indices import Indices
from ptt_review.vocabulary import EventKind

_ALL_STAGED_SHARE = 0.98
_BOUNDS = {
    None: "",
    "lights": ", from lights off to lights on",
    "analysis": ", between the scoring's marks for analysis start and stop",
}


def caveats(indices: Indices) -> list[str]:
    """Sentences that say which time the rates refer to, and which events they include or omit."""
    notes = []
    if indices.earlier_rules:
        notes.append(
            "These indices follow the rules of the earlier version that analysed this night: "
            "arousals in wake and events that begin in wake are not counted, and time without an "
            "airflow signal is counted. Analyse the night again to apply the current rules."
        )
    if indices.possible_events:
        notes.append(
            "The counts may be incomplete, so no event index is given. Entries of the scoring that "
            f"are not understood and may be breathing events: {indices.possible_events:,}."
        )
    if indices.basis == "recording":
        cause = "There are no sleep stages"
        if indices.staged_share is not None:
            cause = f"Stages cover only {indices.staged_share:.0%} of the night"
        notes.append(
            f"{cause}, so indices are per hour of recording{_BOUNDS[indices.bounded_by]}. Such an "
            "index, the REI, is lower than the AHI if the patient lay awake."
        )
    elif not indices.hours:
        notes.append("The hypnogram contains no sleep, so there are no indices.")
    elif is_too_brief(3600 * indices.hours, math.inf) and indices.ahi is None:
        notes.append(
            "The hypnogram contains less than 5 min of sleep, which is too little for an index."
        )
    elif (indices.staged_share or 0) < _ALL_STAGED_SHARE:
        unstaged = 1 - (indices.staged_share or 0)
        notes.append(f"{unstaged:.0%} of the recording time has no stage, and counts as wake.")
    if lost_min := round(60 * (indices.airflow_lost_hours or 0)):
        notes.append(
            f"Airflow could not be read for {lost_min:,} min of sleep, which lowers the AHI."
            if indices.basis == "sleep"
            else f"Airflow could not be read for {lost_min:,} min, which the REI leaves out."
        )
    short = f"under {indices.shortest_event_s:g} s"
    counts = {
        f"Events outside {indices.basis}, not counted": indices.left_out,
        f"Events {short} that are counted": indices.short_events,
        f"Drawn events {short}, which are not counted": indices.short_drawn_events,
        "Unclassified apneas, counted in the obstructive AHI": (
            indices.obstructive_ahi and indices.counts[EventKind.APNEA]
        ),
        "Hypopneas without SpO2 (the 4% rule leaves them out, and the 3% rule counts them "
        "only with an arousal)": (indices.hypopneas_without_spo2),
    }
    notes += [f"{what}: {count:,}." for what, count in counts.items() if count]
    if indices.ahi_3 is not None and indices.hypopnea_index and indices.arousals is None:
        notes.append("No arousals are scored, so the 3% rule uses only SpO2.")
    return notes
