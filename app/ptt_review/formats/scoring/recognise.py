"""Telling which format a scoring file is in, by its content."""

import re
from dataclasses import replace
from pathlib import Path

from ptt_review.errors import InputError
from ptt_review.formats.code_pages import guess_code_page
from ptt_review.formats.content import Content, identify
from ptt_review.formats.edf.opening import open_recording
from ptt_review.formats.limits import Limits, check_limit, check_size
from ptt_review.formats.scoring.deidentified import read_deidentified
from ptt_review.formats.scoring.delimited import read_bare_text, read_delimited
from ptt_review.formats.scoring.domino import is_domino, read_domino
from ptt_review.formats.scoring.edf import read_annotations
from ptt_review.formats.scoring.gamma import is_gamma, read_gamma
from ptt_review.formats.scoring.luna import has_luna_header, has_luna_rows, read_luna
from ptt_review.formats.scoring.nsrr import read_nsrr
from ptt_review.formats.scoring.profusion import read_profusion
from ptt_review.formats.scoring.remlogic import read_remlogic_xml
from ptt_review.formats.scoring.rml import read_rml
from ptt_review.formats.scoring.transcript import Transcript
from ptt_review.formats.scoring.ucddb import is_ucddb, read_ucddb
from ptt_review.formats.scoring.wonambi import read_wonambi
from ptt_review.formats.scoring.workbook import read_workbook
from ptt_review.formats.scoring.xml_tree import parse_xml
from ptt_review.formats.text import decode_file, quoted

_XML_READERS = {
    "psgannotation": read_nsrr,
    "cmpstudyconfig": read_profusion,
    "patientstudy": read_rml,
    "eventexport": read_remlogic_xml,
    "annotations": read_wonambi,
}
_EXPORT = "Export the events from your sleep system as a table (CSV or .xlsx), or as EDF+."
_AS_RECORDING = "Give it as the recording: its annotations are then read as a scoring."
_REMEDIES = {
    Content.EMPTY: "Copy or export it again.",
    Content.FIF: _AS_RECORDING,
    Content.BRAINVISION: _AS_RECORDING,
    Content.BRAINVISION_MARKERS: "Give it with its .vhdr and .eeg files, as the recording.",
    Content.ARCHIVE: "Unpack it first.",
    Content.OLD_OFFICE: "Save it as .xlsx or CSV, without a password.",
}
# No header row would make a table of these.
_STRUCTURED = re.compile(r'\s*(\{\s*["\\]|\[\s*[{\[])')
# A control character beside a digit may stand where another digit was.
_CONTROL = r"[\x00-\x08\x0b\x0e-\x1f\x7f-\x9f]"
_LOST_DIGIT = re.compile(rf"(?<=[\d.]){_CONTROL}|{_CONTROL}(?=[\d.])")
_ONE_NIGHT = "Export the events and stages of one night alone."
_LONGEST_LINE = 100_000


def transcribe(path: Path, *, name: str, limits: Limits) -> Transcript:
    """The entries of a scoring file, from the reader that its content calls for."""
    transcript = _by_content(path, name, limits)
    check_limit(len(transcript.entries), limits.entries, "entries", name=name, remedy=_ONE_NIGHT)
    return transcript


def _by_content(path: Path, name: str, limits: Limits) -> Transcript:
    content = identify(path, name=name)
    if content is Content.EDF:
        recording = open_recording(path, name=name, limits=limits)
        transcript = read_annotations(recording)
        repairs = [] if recording.channels else recording.notices
        return replace(transcript, notices=[*repairs, *transcript.notices])
    if content not in {Content.XML, Content.ZIP, Content.TEXT}:
        raise _not_a_scoring(name, f"it is {content.value}", _REMEDIES.get(content, _EXPORT))
    check_size(path.stat().st_size, limits.scoring_bytes, name=name, remedy=_ONE_NIGHT)
    if deidentified := read_deidentified(path, name=name):
        return deidentified.transcript()
    data = path.read_bytes()
    if content is Content.XML:
        root = parse_xml(data, name=name, limits=limits)
        if root.tag not in _XML_READERS or (
            root.tag == "annotations" and root.find("rater") is None
        ):
            raise _not_a_scoring(name, f"it is XML or HTML with the root {quoted(root.tag)}")
        return _XML_READERS[root.tag](root)
    if content is Content.ZIP:
        table = read_workbook(data, name=name, limits=limits)
    else:
        code_page, notices = guess_code_page(data)
        text = decode_file(data, fallback=code_page)
        # A single NUL is not padding, although decoding would remove it.
        if data.find(0) == len(data) - 1:
            text += "\0"
        table = _transcribe_text(text, name, limits)
        table = table and replace(table, notices=[*notices, *table.notices])
    if table is None:
        raise _not_a_scoring(
            name,
            "no row names a column for the start and one for the event, and the contents do not "
            "show them",
            'If it lists events, give it a header row such as "Start, Duration, Event", with '
            "times in seconds or as hh:mm:ss.",
        )
    return table


def _transcribe_text(text: str, name: str, limits: Limits) -> Transcript | None:
    if _STRUCTURED.match(text):
        raise _not_a_scoring(name, "it is JSON or rich text")
    check_limit(text.count("\n"), limits.entries, "rows", name=name, remedy=_ONE_NIGHT)
    lines = _LOST_DIGIT.sub("\ufffd", text).replace("\0", " ").split("\n")
    longest = max(map(len, lines))
    check_limit(longest, _LONGEST_LINE, "characters in one line", name=name, remedy=_EXPORT)
    if is_domino(lines):
        return read_domino(lines, name=name)
    if is_ucddb(lines):
        return read_ucddb(lines)
    if has_luna_header(lines):
        return read_luna(lines)
    if is_gamma(lines):
        return read_gamma(lines)
    if table := read_delimited(lines, name=name):
        return table
    return read_luna(lines) if has_luna_rows(lines) else read_bare_text(lines, name=name)


def _not_a_scoring(name: str, cause: str, remedy: str = _EXPORT) -> InputError:
    return InputError(
        f"{name} is not a scoring that can be read: {cause}. {remedy}", code="not_a_scoring"
    )
