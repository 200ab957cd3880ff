"""The XML of the National Sleep Research Resource, in its present and its early dialect."""

from xml.etree.ElementTree import Element

from ptt_review.formats.scoring.entries import Notation
from ptt_review.formats.scoring.labels import label_key, on_channel
from ptt_review.formats.scoring.times import parse_moment
from ptt_review.formats.scoring.transcript import Transcript
from ptt_review.formats.scoring.xml_tree import child_text


def read_nsrr(root: Element) -> Transcript:
    """Read a ``PSGAnnotation`` tree, whose times count from the start of its EDF file."""
    entries, start, notation = [], None, Notation()
    for number, event in enumerate(root.iterfind("scoredevents/scoredevent"), start=1):
        label = child_text(event, "eventconcept")
        if label_key(label) == "recording start time":
            start = parse_moment(child_text(event, "clocktime"))
        else:
            times = child_text(event, "start"), child_text(event, "duration")
            label = on_channel(label, child_text(event, "signallocation"))
            entries.append(notation.entry(label, f"event {number}", *times))
    return Transcript("NSRR XML", entries, start)
