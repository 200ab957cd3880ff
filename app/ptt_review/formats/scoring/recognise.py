"""Telling which format a scoring file is in, by its content."""

from dataclasses import replace
from pathlib import Path

from ptt_review.errors import InputError
from ptt_review.formats.content import Content, identify
from ptt_review.formats.limits import Limits, check_limit, check_size
from ptt_review.formats.recording import open_recording
from ptt_review.formats.scoring.delimited import read_delimited
from ptt_review.formats.scoring.domino import is_domino, read_domino
from ptt_review.formats.scoring.edf import read_annotations
from ptt_review.formats.scoring.luna import has_luna_header, has_luna_rows, read_luna
from ptt_review.formats.scoring.nsrr import read_nsrr
from ptt_review.formats.scoring.profusion import read_profusion
from ptt_review.formats.scoring.remlogic import read_remlogic_xml
from ptt_review.formats.scoring.rml import read_rml
from ptt_review.formats.scoring.transcript import Transcript
from ptt_review.formats.scoring.ucddb import is_ucddb, read_ucddb
from ptt_review.formats.scoring.workbook import read_workbook
from ptt_review.formats.scoring.xml_tree import parse_xml
from ptt_review.formats.text import decode_file, quoted

_XML_READERS = {
    "psgannotation": read_nsrr,
    "cmpstudyconfig": read_profusion,
    "patientstudy": read_rml,
    "eventexport": read_remlogic_xml,
}
_EXPORT = "Export the events from your sleep system as text, CSV, .xlsx, XML or EDF+."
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
        raise _not_a_scoring(name, f"it is {content.value}")
    check_size(path.stat().st_size, limits.scoring_bytes, name=name, remedy=_ONE_NIGHT)
    data = path.read_bytes()
    if content is Content.XML:
        root = parse_xml(data, name=name, limits=limits)
        if root.tag not in _XML_READERS:
            raise _not_a_scoring(name, f"it is XML or HTML with the root {quoted(root.tag)}")
        return _XML_READERS[root.tag](root)
    if content is Content.ZIP:
        table = read_workbook(data, name=name, limits=limits)
    else:
        table = _transcribe_text(decode_file(data), name, limits)
    if table is None:
        raise InputError(
            f"{name} is not a scoring that can be read: no row of it names a column for the start "
            'and one for the event. Give it a header row such as "Start, Duration, Event".',
            code="not_a_scoring",
        )
    return table


def _transcribe_text(text: str, name: str, limits: Limits) -> Transcript | None:
    check_limit(text.count("\n"), limits.entries, "rows", name=name, remedy=_ONE_NIGHT)
    lines = text.replace("\0", " ").split("\n")
    longest = max(map(len, lines))
    check_limit(longest, _LONGEST_LINE, "characters in one line", name=name, remedy=_EXPORT)
    if is_domino(lines):
        return read_domino(lines, name=name)
    if is_ucddb(lines):
        return read_ucddb(lines)
    if has_luna_header(lines):
        return read_luna(lines)
    return read_delimited(lines, name=name) or (read_luna(lines) if has_luna_rows(lines) else None)


def _not_a_scoring(name: str, cause: str) -> InputError:
    return InputError(
        f"{name} is not a scoring that can be read: {cause}. {_EXPORT}", code="not_a_scoring"
    )
