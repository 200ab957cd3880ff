"""Compumedics Profusion XML."""

from xml.etree.ElementTree import Element

from ptt_review.errors import Notice
from ptt_review.events.epochs import EPOCH_S
from ptt_review.formats.scoring.entries import Notation
from ptt_review.formats.scoring.labels import on_channel
from ptt_review.formats.scoring.numbers import parse_number
from ptt_review.formats.scoring.transcript import Entry, Transcript
from ptt_review.formats.scoring.xml_tree import child_text

_STAGES = {0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "N3", 5: "REM", 6: "Unscored", 9: "Unscored"}


def read_profusion(root: Element) -> Transcript:
    """Read a ``CMPStudyConfig`` tree. It has no clock time by which to check its recording."""
    notation, notices = Notation(), []
    entries = [
        notation.entry(
            on_channel(child_text(event, "name"), child_text(event, "input")),
            f"event {number}",
            child_text(event, "start"),
            child_text(event, "duration"),
        )
        for number, event in enumerate(root.iterfind("scoredevents/scoredevent"), start=1)
    ]
    codes = [child_text(stage, ".") for stage in root.iterfind("sleepstages/sleepstage")]
    epoch_s = parse_number(child_text(root, "epochlength")) or 0
    if epoch_s <= 0:
        epoch_s = EPOCH_S
        if codes:
            message = f"The scoring gives no usable epoch length; {EPOCH_S:g} s was assumed."
            notices.append(Notice("epoch_length_assumed", message))
    entries += [
        Entry(_stage_label(code), f"epoch {index + 1}", index * epoch_s, epoch_s)
        for index, code in enumerate(codes)
    ]
    return Transcript("Profusion XML", entries, epoch_s=epoch_s, notices=notices)


def _stage_label(code: str) -> str:
    number = parse_number(code)
    if number is None:
        return code or "Unscored"
    return _STAGES.get(int(number), f"Profusion stage code {code}")
