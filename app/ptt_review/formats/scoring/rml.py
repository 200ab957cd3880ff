"""The RML files of Philips Alice and Sleepware."""

import math
from dataclasses import replace
from xml.etree.ElementTree import Element

from ptt_review.formats.scoring.entries import Notation
from ptt_review.formats.scoring.times import parse_moment
from ptt_review.formats.scoring.transcript import Entry, Transcript
from ptt_review.formats.scoring.xml_tree import child_text


def read_rml(root: Element) -> Transcript:
    """Read a ``PatientStudy`` tree. Its times run on over all the EDF files of a split night."""
    entries = [
        replace(
            Notation().entry(
                event.get("type", ""),
                f"event {number}",
                event.get("start", ""),
                event.get("duration", ""),
            ),
            by_machine=event.get("machine", "").lower() == "true",
        )
        for number, event in enumerate(root.iterfind("scoringdata/events/event"), start=1)
    ]
    entries += _stages(root, "userstaging") or [
        replace(stage, by_machine=True) for stage in _stages(root, "machinestaging")
    ]
    entries += [
        Notation().entry(f"Position {item.get('position')}", f"position {n}", item.get("start", ""))
        for n, item in enumerate(root.iterfind("bodypositionstate/bodypositionitem"), start=1)
    ]
    session = "acquisition/sessions/session"
    entries += [
        Notation().entry(light, light, text)
        for light in ("lightsoff", "lightson")
        if (text := child_text(root, f"{session}/{light}"))
    ]
    start = parse_moment(child_text(root, f"{session}/recordingstart"))
    return Transcript("Philips RML", entries, start, counts_from_start=True)


def _stages(root: Element, staging: str) -> list[Entry]:
    """One hypnogram, as changes of stage. Each lasts until the next, and the last to the end."""
    for rules in root.iterfind(f"scoringdata/stagingdata/{staging}/*"):
        changes = [
            Notation().entry(stage.get("type", ""), f"stage {number}", stage.get("start", ""))
            for number, stage in enumerate(rules.iterfind("stage"), start=1)
        ]
        if any(change.label.lower() != "notscored" for change in changes):
            starts_s = sorted({each.onset for each in changes if isinstance(each.onset, float)})
            lengths_s: dict[object, float] = {
                start_s: end_s - start_s
                for start_s, end_s in zip(starts_s, [*starts_s[1:], math.inf], strict=False)
            }
            return [replace(each, duration_s=lengths_s.get(each.onset)) for each in changes]
    return []
