"""Scorings in EDF+ annotations, within a recording or in a file of their own."""

from ptt_review.errors import Notice
from ptt_review.formats.recording import Recording
from ptt_review.formats.scoring.entries import is_blank
from ptt_review.formats.scoring.glossary import POINT_S
from ptt_review.formats.scoring.labels import built_in_meaning
from ptt_review.formats.scoring.times import Moment, WrittenDate, seconds_of_day
from ptt_review.formats.scoring.transcript import Entry, Transcript
from ptt_review.vocabulary import Stage

_FEWEST_STAGE_MARKS = 5


def read_annotations(recording: Recording) -> Transcript:
    """The annotations of a file, counted from that file's own start."""
    if _is_resmed(recording):
        return _resmed(recording)
    entries = [
        Entry(each.text, f"annotation {number}", each.onset_s, each.duration_s)
        for number, each in enumerate(recording.annotations, start=1)
        if not is_blank(each.text)
    ]
    entries = _without_stage_notes(entries)
    return Transcript("EDF+ annotations", entries, _start(recording), counts_from_start=True)


def _without_stage_notes(entries: list[Entry]) -> list[Entry]:
    """Drop words such as "REM" or "Awake" as notes, unless they form a hypnogram."""
    points = [each for each in entries if (each.duration_s or 0) < POINT_S and each.label.isalnum()]
    notes = {each for each in points if isinstance(built_in_meaning(each.label), Stage)}
    stages = {built_in_meaning(each.label) for each in notes}
    if len(notes) >= _FEWEST_STAGE_MARKS and stages - {Stage.WAKE, Stage.REM}:
        return entries
    return [each for each in entries if each not in notes]


def _start(recording: Recording) -> Moment | None:
    clock = recording.clock
    day = WrittenDate.certain(clock.start_date) if clock.start_date else None
    return None if clock.start_time is None else Moment(seconds_of_day(clock.start_time), day)


def _is_resmed(recording: Recording) -> bool:
    opening = [each.text for each in recording.annotations[:1]]
    return (
        recording.format == "EDF+D" and not recording.channels and opening == ["Recording starts"]
    )


def _resmed(recording: Recording) -> Transcript:
    """A CPAP machine's own log, which stamps each event at its end and calls a RERA an arousal."""
    entries = [
        Entry(
            "RERA" if each.text == "Arousal" else each.text,
            f"annotation {number}",
            each.onset_s - each.duration_s,
            each.duration_s,
            by_machine=True,
        )
        for number, each in enumerate(recording.annotations, start=1)
    ]
    message = (
        "The scoring looks like a ResMed machine's own log. Its time stamps were taken as the ends "
        "of events, and the machine's clock may differ from the recorder's."
    )
    return Transcript(
        "ResMed event log",
        entries,
        _start(recording),
        counts_from_start=True,
        notices=[Notice("machine_scoring", message)],
    )
