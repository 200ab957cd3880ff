"""The XML in which Wonambi keeps its annotations."""

from xml.etree.ElementTree import Element

from ptt_review.errors import Notice
from ptt_review.formats.scoring.entries import Notation
from ptt_review.formats.scoring.times import parse_moment
from ptt_review.formats.scoring.transcript import Entry, Transcript
from ptt_review.formats.scoring.xml_tree import child_text
from ptt_review.formats.text import listed, quoted

_NOT_STAGES = frozenset({"unknown", "undefined", "movement", "artefact"})


def read_wonambi(root: Element) -> Transcript:
    """Read an ``annotations`` tree. Raters are never blended: the one who scored most is read."""
    raters = [(rater.get("name", ""), _entries(rater)) for rater in root.iterfind("rater")]
    name, entries = max(raters, key=lambda rater: sum(e.label != "Unscored" for e in rater[1]))
    others = [other for other, theirs in raters if theirs is not entries]
    message = (
        f"Only the scoring by {quoted(name)} was read. The scoring by {listed(others)} was left "
        "out."
    )
    return Transcript(
        "Wonambi XML",
        entries,
        parse_moment(child_text(root, "dataset/start_time")),
        notices=[Notice("several_raters", message)] if others else [],
    )


def _entries(rater: Element) -> list[Entry]:
    labelled = [
        (group.get("type", ""), event)
        for group in rater.iterfind("events/event_type")
        for event in group.iterfind("event")
    ]
    for epoch in rater.iterfind("stages/epoch"):
        stage = child_text(epoch, "stage")
        labelled.append(("Unscored" if stage.lower() in _NOT_STAGES else stage, epoch))
    labelled += [
        (child_text(mark, "bookmark_name"), mark) for mark in rater.iterfind("bookmarks/bookmark")
    ]
    return [
        Notation().entry(
            label,
            f"entry {number}",
            child_text(element, f"{element.tag}_start"),
            end=child_text(element, f"{element.tag}_end"),
        )
        for number, (label, element) in enumerate(labelled, start=1)
    ]
