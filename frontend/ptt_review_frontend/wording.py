"""The pages' words for numbers, times and features. Most are shared with the report."""

from datetime import datetime, time
from typing import TYPE_CHECKING

from ptt_review.formats.moments import local_moment
from ptt_review.formats.wording import UNKNOWN as UNKNOWN
from ptt_review.formats.wording import capitalised as capitalised
from ptt_review.formats.wording import clock as clock
from ptt_review.formats.wording import length as length
from ptt_review.formats.wording import number as number
from ptt_review.formats.wording import p_value as p_value
from ptt_review.formats.wording import percent as percent
from ptt_review.formats.wording import start as start
from ptt_review.signals.beats import Rejection
from ptt_review.vocabulary import Event, EventKind, Stage

if TYPE_CHECKING:  # a notebook draws its figures without the services
    from ptt_review.services.recordings.catalogue import RecordingSummary
    from ptt_review.services.review.events import EventState

REJECTION_LABELS = {each.reason: each.label for each in Rejection}
SIGNAL_LABELS = {"ptt": "PTT", "dptt": "ΔPTT"}
DPTT_MEANING = "ΔPTT is the swing of PTT with each breath, and grows with effort."

_STATISTICS = {"mean": "Mean", "sd": "SD of", "range": "Range of"}
WITHHELD = "withheld"
IDENTITY_WITHHELD = "Names, dates and notes are not shown to a researcher."


def moment(value: datetime | None) -> str:
    """Write when something was done, such as "2026-07-01 14:05 CEST"."""
    return UNKNOWN if value is None else local_moment(value)


def stage_name(stage: Stage) -> str:
    """Name a sleep stage, such as "Wake", "REM" or "N2"."""
    return {Stage.WAKE: "Wake", Stage.REM: "REM"}.get(stage, stage.value)


def event_name(start_time: time | None, event: EventState | Event) -> str:
    """Name an event, such as "02:15:30 Central apnea, 18 s"."""
    return f"{clock(start_time, event.onset_s)} {event.kind.label}, {length(event.duration_s)}"


def feature_label(feature: str) -> str:
    """Name a feature, such as "Mean ΔPTT during"."""
    signal, statistic, period, _ = feature.split("_")
    if statistic == "relative":
        return f"{SIGNAL_LABELS[signal]} {period} / usual swing"
    return f"{_STATISTICS[statistic]} {SIGNAL_LABELS[signal]} {period}"


def meaning_label(meaning: str) -> str:
    """What a scoring's label means, such as "Central apnea" or "Stage N2"."""
    if meaning in EventKind:
        return EventKind(meaning).label
    words = meaning.replace("_", " ").capitalize().replace("Spo2", "SpO2")
    return f"Stage {meaning}" if meaning in Stage else words


def night_name(recording: RecordingSummary) -> str:
    """Name a night so that it can be told from the patient's other nights."""
    return f"{recording.start_date} · {recording.name}" if recording.start_date else recording.name


def index_qualifiers(recording: RecordingSummary) -> str:
    """The qualifiers that a list must show beside a night's AHI."""
    part = {"split": "off PAP", "whole": "on PAP", None: ""}[recording.pap_extent]
    return " ".join(filter(None, ["REI" * (recording.ahi_basis == "recording"), part]))


def listed_index(recording: RecordingSummary) -> str:
    """A night's AHI in a list, saying if it is a lower limit."""
    return f"{'≥ ' if recording.ahi_is_partial else ''}{number(recording.ahi)}"
