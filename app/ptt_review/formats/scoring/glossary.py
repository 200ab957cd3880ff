"""Giving each entry of a file its meaning, and keeping account of those that have none."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ptt_review.errors import InputError, Notice
from ptt_review.events.epochs import EPOCH_S
from ptt_review.formats.scoring.entries import is_blank
from ptt_review.formats.scoring.labels import (
    Aside,
    Meaning,
    Reading,
    check_meanings,
    label_key,
    read_label,
    stated_duration_s,
    suggests_breathing,
    without_values,
)
from ptt_review.formats.scoring.transcript import Entry, Transcript
from ptt_review.formats.text import counted, printable, quoted
from ptt_review.vocabulary import EventKind, MarkKind, Position, Stage

_LONGEST_LABEL = 200
# A stage or a position that is shorter marks a moment: BrainVision gives each marker one sample.
POINT_S = 1.0
# An entry that lasts this long may be a breathing event, whatever its label is.
_EVENT_LIKE_S = (8, 180)


@dataclass(frozen=True)
class Understanding:
    """The entries that are kept, each with its meaning, and the counts of the unknown labels."""

    kept: list[tuple[Entry, Meaning]]
    unknown_labels: dict[str, int]
    possible_events: dict[str, int]
    notices: list[Notice]
    label_keys: frozenset[str]


def understand(transcript: Transcript, label_map: Mapping[str, str], *, name: str) -> Understanding:
    """Look up every entry, first among a lab's own labels. One that matters must be readable."""
    mapped = {label_key(label): meaning for label, meaning in check_meanings(label_map).items()}
    labels = {entry.label for entry in transcript.entries}
    keys = {label: _keys(label[:_LONGEST_LABEL]) for label in labels}
    readings = {label: _reading(label[:_LONGEST_LABEL], keys[label], mapped) for label in labels}
    stated_s = {label: stated_duration_s(label[:_LONGEST_LABEL]) for label in labels}
    # In a log whose labels state their durations, a label without a duration is a typed note.
    is_log = any(stated_s[each.label] and not each.duration_s for each in transcript.entries)
    kept: list[tuple[Entry, Meaning]] = []
    unknown, skipped = [], []
    for written in transcript.entries:
        reading = readings[written.label]
        entry, meaning = _completed(written, reading, stated_s[written.label]), reading.meaning
        fault = entry.fault
        if isinstance(meaning, EventKind) and not (entry.duration_s or fault):
            if reading.is_phrase or is_log:
                meaning = None
            elif entry.duration_s is None:
                fault = "it has no duration and no end"
        if fault and isinstance(meaning, EventKind | MarkKind | Stage):
            raise InputError(
                f"{name}, {entry.where} ({quoted(entry.label.partition('@@')[0])}): {fault}. "
                "Correct it and add the file again.",
                code="bad_scoring_row",
            )
        if meaning is Aside.IGNORE:
            continue
        if fault or is_blank(entry.label):
            skipped.append(entry)
        elif meaning is None:
            unknown.append(entry)
        else:
            kept.append((entry, meaning))
    groups = _by_label(unknown)
    return Understanding(
        _without_calibrations(kept),
        {label: len(entries) for label, entries in groups.items()},
        {label: len(entries) for label, entries in groups.items() if _may_be_events(entries)},
        _skipped_notices(skipped, len(transcript.entries), name),
        frozenset(key for own in keys.values() for key in own),
    )


def _keys(label: str) -> tuple[str, str]:
    """The keys under which a lab may have given a label its meaning, the more exact one first."""
    return label_key(label), label_key(without_values(label))


def _reading(label: str, keys: Sequence[str], mapped: Mapping[str, Meaning]) -> Reading:
    own = next((mapped[key] for key in keys if key in mapped), None)
    built_in = read_label(label)
    return Reading(own, by_machine=built_in.by_machine) if own else built_in


def _completed(entry: Entry, reading: Reading, stated_s: float | None) -> Entry:
    """An entry with what its label says of its duration and its scorer."""
    duration_s = entry.duration_s
    if (duration_s or 0) < POINT_S:
        lasts = isinstance(reading.meaning, Stage | Position | Aside)
        duration_s = stated_s or (None if lasts else duration_s)
    if duration_s == entry.duration_s and not reading.by_machine:
        return entry
    return replace(entry, duration_s=duration_s, by_machine=entry.by_machine or reading.by_machine)


def _without_calibrations(kept: list[tuple[Entry, Meaning]]) -> list[tuple[Entry, Meaning]]:
    """Drop a bare "Left" or "Right" unless a supine position is scored too.

    It may be an eye calibration.
    """
    if any(meaning is Position.SUPINE for _, meaning in kept):
        return kept
    return [
        (entry, meaning)
        for entry, meaning in kept
        if meaning not in (Position.LEFT, Position.RIGHT)
        or entry.duration_s
        or not entry.label.partition("@@")[0].isalpha()
    ]


def _by_label(entries: Sequence[Entry]) -> dict[str, list[Entry]]:
    """Group the entries by label, each under its first spelling, the largest group first."""
    texts = {
        label: printable(without_values(label[:_LONGEST_LABEL].partition("@@")[0]))
        for label in dict.fromkeys(entry.label for entry in entries)
    }
    spellings: dict[str, str] = {}
    shown = {label: spellings.setdefault(label_key(text), text) for label, text in texts.items()}
    groups = defaultdict(list)
    for entry in entries:
        groups[shown[entry.label]].append(entry)
    return dict(sorted(groups.items(), key=lambda group: -len(group[1])))


def _may_be_events(entries: Sequence[Entry]) -> bool:
    """Whether the entries under an unknown label may be breathing events, by words or lengths."""
    label = entries[0].label[:_LONGEST_LABEL]
    lengths_s = [entry.duration_s for entry in entries if entry.duration_s]
    suggestive = suggests_breathing(label)
    if not lengths_s:
        # A note occurs only once or twice, and has its own wording.
        return bool(suggestive) and (len(entries) > 2 or bool(read_label(label).meaning))
    if suggestive is not None:
        return suggestive
    shortest_s, longest_s = _EVENT_LIKE_S
    alike = sum(shortest_s <= length_s <= longest_s for length_s in lengths_s)
    are_epochs = all(length_s % EPOCH_S == 0 for length_s in lengths_s)
    return not are_epochs and alike >= len(lengths_s) / 2


def _skipped_notices(skipped: Sequence[Entry], total: int, name: str) -> list[Notice]:
    if not skipped:
        return []
    cause = f"{skipped[0].where}: {skipped[0].fault or 'it has no label'}"
    if len(skipped) == total:
        raise InputError(
            f"No row of {name} can be read. The first is {cause}. Each needs a start, a duration "
            "and a label.",
            code="bad_scoring_row",
        )
    message = (
        f"Skipped {counted(len(skipped), 'row')} that could not be read. The first is {cause}."
    )
    return [Notice("rows_skipped", message)]
