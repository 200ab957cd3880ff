"""Embla RemLogic's XML export. Its text export is a table, which `table` reads."""

from xml.etree.ElementTree import Element

from ptt_review.formats.scoring.entries import Notation
from ptt_review.formats.scoring.transcript import Transcript
from ptt_review.formats.scoring.xml_tree import child_text


def read_remlogic_xml(root: Element) -> Transcript:
    """Read an ``EventExport`` tree."""
    notation = Notation()
    entries = [
        notation.entry(
            child_text(event, "type"),
            f"event {number}",
            child_text(event, "starttime"),
            end=child_text(event, "stoptime"),
        )
        for number, event in enumerate(root.iterfind("events/event"), start=1)
    ]
    return Transcript("RemLogic XML", entries)
