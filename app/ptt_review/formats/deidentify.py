"""Removing names, dates and free text from scorings, file names and messages.

Nothing is searched for and blanked. Only what is understood is written again, in standard words.
`edf/deidentify.py` does the same for recordings.
"""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import PurePosixPath

from ptt_review.errors import Notice
from ptt_review.formats.edf_writer import event_annotations
from ptt_review.formats.scoring.deidentified import DeidentifiedScoring
from ptt_review.formats.scoring.labels import label_key
from ptt_review.formats.scoring.scoring import Scoring
from ptt_review.formats.text import counted
from ptt_review.vocabulary import MarkKind

# Reads one scoring with the given meanings of labels.
type ScoringReader = Callable[[Mapping[str, str]], Scoring]

_CODE_LENGTH = 12
# Each unknown label that is kept apart costs one more reading of the file.
_MOST_LABELS_APART = 20
# An unknown entry without any duration would be mistaken for a note, and no longer make the AHI
# partial.
_SHORTEST_ENTRY_S = 0.001
# Messages put a file's own text in quotation marks, and write dates in this way.
_FROM_FILE = re.compile(r'["“]|\d{4}-\d\d-\d\d')
_LEFT_OUT = "… The rest of this message quoted the file, and was removed."
# Reading the de-identified scoring gives these warnings again.
_REPEATED = frozenset(
    {"unknown_labels", "scoring_empty", "events_overlap", "events_without_duration"}
    | {"events_too_long", "events_too_short"}
)
_REWORDED = {
    "scoring_other_night": "The scoring states another date or start than the recording. Check "
    "that they are of the same night.",
    "scoring_clock_assumed": "The scoring's times were read as times of day. Check that events "
    "line up with the signals.",
    "scoring_file_assumed": "The scoring's times were counted from the start of the night, and "
    "all fall within its first file. Check that it is not the scoring of a later file.",
    "several_raters": "The file held the work of several scorers, and only one was read.",
}


def name_hash(name: str) -> str:
    """The SHA-256 of a name, by which it can be recognised without being stored."""
    return hashlib.sha256(name.encode(errors="surrogateescape")).hexdigest()


def coded_name(kind: str, sha256: str) -> str:
    """A name such as ``night-3fa9c2d41b07``, which is made of the start of a hash."""
    return f"{kind}-{sha256[:_CODE_LENGTH]}"


def alias_of(name: str) -> str:
    """What a file that was not stored is called in place of its name."""
    return coded_name("file", name_hash(name))


def deidentify_message(message: str, new_names: Mapping[str, str]) -> str:
    """Replace the file names in a message, and end it where it would quote a file."""
    short = {PurePosixPath(name).name: new for name, new in new_names.items()}
    names = {name: new for name, new in (short | dict(new_names)).items() if name}
    if names:
        pattern = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
        message = re.sub(rf"(?<!\w)(?:{pattern})(?!\w)", lambda found: names[found[0]], message)
    quotation = _FROM_FILE.search(message)
    return message[: quotation.start()].rstrip("( ") + _LEFT_OUT if quotation else message


def deidentify_notices(notices: Iterable[Notice], new_names: Mapping[str, str]) -> list[Notice]:
    """The warnings about an original file, in words that may be stored."""
    return [
        Notice(each.code, _REWORDED.get(each.code) or deidentify_message(each.message, new_names))
        for each in notices
    ]


def deidentify_scoring(
    scoring: Scoring,
    read: ScoringReader,
    label_map: Mapping[str, str],
    new_names: Mapping[str, str],
) -> DeidentifiedScoring:
    """Write a scoring again in standard labels. ``read`` gave it with the lab's ``label_map``."""
    others = event_annotations((), scoring.stages, scoring.marks, scoring.positions, scoring.bounds)
    kept = (each for each in scoring.notices if each.code not in _REPEATED)
    notices = deidentify_notices(kept, new_names)
    if removed := sum(scoring.unknown_labels.values()) - sum(scoring.possible_events.values()):
        message = f"Removed as free text: {counted(removed, 'annotation')} with an unknown label."
        notices.append(Notice("free_text_removed", message))
    return DeidentifiedScoring(
        entries=[
            *((e.kind.label, e.onset_s, e.duration_s, e.by_machine) for e in scoring.events),
            *((each.text, each.onset_s, each.duration_s, False) for each in others),
            *_possible_events(scoring, read, label_map),
        ],
        scores_breathing=scoring.scores_breathing,
        covers_s=scoring.covers,
        notices=notices,
    )


def _possible_events(
    scoring: Scoring, read: ScoringReader, label_map: Mapping[str, str]
) -> Iterator[tuple[str, float, float, bool]]:
    """Keep the unknown entries that may be breathing events, under a code in place of the label.

    Without them the AHI would be too low and would not say so. A label has the same code in every
    night, so that the lab can give it a meaning once.
    """
    labels = list(scoring.possible_events)
    groups = [[label] for label in labels[:_MOST_LABELS_APART]]
    if rest := labels[_MOST_LABELS_APART:]:
        groups.append(rest)
    for group in groups:
        # A scoring has no times for unknown labels, so they are read once more as marks.
        marked = read({**label_map, **dict.fromkeys(group, MarkKind.SPO2_ARTEFACT.value)})
        code = name_hash("\n".join(map(label_key, group)))[:4]
        found = set(marked.marks) - set(scoring.marks)
        # An entry that lies outside the recording made the AHI partial too, and still must.
        times_s = sorted((mark.onset_s, mark.duration_s) for mark in found) or [(-1.0, 0.0)]
        for onset_s, duration_s in times_s:
            label = f"Removed breathing label {code}"
            yield label, onset_s, max(duration_s, _SHORTEST_ENTRY_S), False
