"""Scorings in rows and columns: RemLogic, Noxturnal, BIDS, NCH, STAGES and a lab's own tables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from ptt_review.errors import InputError, Notice
from ptt_review.formats.scoring.columns import Column, find_columns
from ptt_review.formats.scoring.entries import Notation, is_blank
from ptt_review.formats.scoring.labels import Aside, built_in_meaning, label_key, names_mechanism
from ptt_review.formats.scoring.numbers import NumberStyle, parse_number
from ptt_review.formats.scoring.times import Moment, WrittenDate, parse_date, parse_moment
from ptt_review.formats.scoring.transcript import EPOCH_S, Entry, Transcript
from ptt_review.formats.text import counted, printable, quoted
from ptt_review.vocabulary import EventKind, EventSource, Stage, Verdict

# A row's number in its file, and its trimmed cells.
Row: TypeAlias = tuple[int, Sequence[str]]

HEADER_SEARCH_ROWS = 300
MOST_COLUMNS = 100
_RECORDING_DATE = frozenset(
    {"recording date", "study date", "date d enregistrement", "date de l enregistrement"}
    | {"aufnahmedatum", "aufzeichnungsdatum"}
)
# Stage numbers differ between systems. These are documented for the Bitbrain data set's columns.
_BITBRAIN_COLUMNS = frozenset({"stage hum", "stage ai"})
_BITBRAIN_STAGES = {0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "REM", 8: "Unscored", -2: "Unscored"}
_LABELS_COMPARED = 200


def tidy_cells(cells: Sequence[str]) -> list[str]:
    """Cells without outer spaces, a spreadsheet's marks for text, or empty ones at the end."""
    tidy = [printable(cell) for cell in cells[:MOST_COLUMNS]]
    tidy = [cell[2:-1] if cell[:2] + cell[-1:] == '=""' else cell.lstrip("'") for cell in tidy]
    while tidy and not tidy[-1]:
        tidy.pop()
    return tidy


def header_position(rows: Sequence[Row]) -> int | None:
    """The position of the first row that names a time column and a label or stage column."""
    head = rows[:HEADER_SEARCH_ROWS]
    return next((index for index, (_, cells) in enumerate(head) if find_columns(cells)), None)


def read_table(
    rows: Sequence[Row], header: int, *, name: str, delimiter: str = "", place: str = "row"
) -> Transcript:
    """Read the rows below the one at position ``header``. ``place`` precedes a row's number."""
    headings = rows[header][1]
    body = [row for row in rows[header + 1 :] if row[1] != headings and not _is_units(row[1])]
    table = _Table(headings, find_columns(headings), body, delimiter)
    entries, notices = table.entries(place), table.notices()
    table.check(entries, name)
    preamble = [cells for _, cells in rows[:header]]
    format_name = _format(preamble, rows[header : header + 2])
    if format_name == "STAGES table":  # a stage of no duration is one epoch there
        entries = [_as_epoch(entry) for entry in entries]
    return Transcript(format_name, entries, day=_recording_date(preamble), notices=notices)


def read_epoch_list(labels: Sequence[str]) -> Transcript:
    """Read a hypnogram that gives a stage per line and no times."""
    numeric = all(parse_number(label) is not None for label in labels)
    entries = [
        Entry(_stage_label(label, "Stage", numeric=numeric), f"epoch {n + 1}", n * EPOCH_S, EPOCH_S)
        for n, label in enumerate(labels)
    ]
    return Transcript("List of epochs", entries, notices=[_epoch_notice()])


@dataclass(frozen=True)
class _Table:
    headings: Sequence[str]
    columns: dict[str, list[Column]]
    body: Sequence[Row]
    delimiter: str

    def first(self, sort: str) -> Column | None:
        return next(iter(self.columns.get(sort, ())), None)

    def cell(self, sort: str, cells: Sequence[str]) -> str:
        column = self.first(sort)
        return column.cell(cells) if column else ""

    def cells(self, *sorts: str) -> list[str]:
        return [self.cell(sort, cells) for sort in sorts for _, cells in self.body]

    def entries(self, place: str) -> list[Entry]:
        notation, labels, onsets = self._notation(), self._labels(), self._onsets()
        entries = []
        for (number, cells), label, onset in zip(self.body, labels, onsets, strict=True):
            if self.cell("verdict", cells).lower() == Verdict.REJECTED:
                continue
            times = self.cell("duration", cells), self.cell("end", cells)
            entry = notation.entry(label, f"{place} {number}", onset, *times)
            if self._is_shifted(cells):
                fault = (
                    f"it has more cells than the header has columns; a number or a text with "
                    f"{quoted(self.delimiter)} in it needs quotation marks"
                )
                known = next((cell for cell in cells if built_in_meaning(cell)), label)
                entry = Entry(known, entry.where, fault=fault)
            elif "onset" not in self.columns and entry.duration_s is None:
                entry = replace(entry, duration_s=EPOCH_S)
            entries.append(entry)
        return entries

    def notices(self) -> list[Notice]:
        notices = [] if "onset" in self.columns else [_epoch_notice()]
        proposals = sum(
            source.lower() == EventSource.PROPOSAL
            and verdict.lower() not in {Verdict.CONFIRMED, Verdict.REJECTED}
            for source, verdict in zip(self.cells("source"), self.cells("verdict"), strict=True)
        )
        if proposals:
            message = (
                f"The scoring includes {counted(proposals, 'unconfirmed automatic proposal')}."
            )
            notices.append(Notice("machine_scoring", message))
        return notices

    def check(self, entries: list[Entry], name: str) -> None:
        """Refuse a table whose rows can be read but whose columns cannot be what they seem."""
        labels = {label: built_in_meaning(label) for label in {each.label for each in entries}}
        events = [e for e in entries if isinstance(labels[e.label], EventKind) and not e.fault]
        if events and not {"duration", "end"} & {*self.columns}:
            raise InputError(
                f"{name} lists breathing events but no column says how long they last. "
                'Add one headed "Duration" or "End".',
                code="bad_scoring",
            )
        clocked = [each for each in events if isinstance(each.onset, Moment)]
        counted_events = [each for each in events if not isinstance(each.onset, Moment)]
        if clocked and counted_events:
            odd = min(clocked, counted_events, key=len)[0]
            raise InputError(
                f"{name}, {odd.where}: the start column mixes clock times with plain numbers. "
                "Write all of them in one way.",
                code="scoring_ambiguous",
            )
        seconds = {each.onset for each in counted_events if isinstance(each.onset, float)}
        if len(seconds) > 2 and max(seconds) - min(seconds) < 1:
            raise InputError(
                f"{name}, {events[0].where}: all events start within one second, so the times are "
                "probably a spreadsheet's days. Format the column as hh:mm:ss and save it again.",
                code="scoring_ambiguous",
            )

    def _notation(self) -> Notation:
        onset, duration, end = (self.first(sort) for sort in ("onset", "duration", "end"))
        in_seconds = duration is not None and duration.unit_s >= 1
        return Notation(
            numbers=NumberStyle.of(
                self.cells("onset", "end", *([] if in_seconds else ["duration"])),
                self.cells("duration") if in_seconds else [],
                usual_mark="," if self.delimiter == ";" else ".",
            ),
            onset_unit_s=onset.unit_s if onset else 1.0,
            duration_unit_s=duration.unit_s if duration else 1.0,
            end_unit_s=end.unit_s if end else 1.0,
            elapsed=bool(onset and onset.is_elapsed),
        )

    def _onsets(self) -> list[str]:
        if "onset" not in self.columns:
            epochs = [parse_number(text) for text in self.cells("epoch")]
            first = 0 if 0 in epochs else 1
            return ["" if each is None else f"{(each - first) * EPOCH_S:.1f}" for each in epochs]
        onsets = self.cells("onset")
        if "date" not in self.columns:
            return onsets
        # A workbook gives a date as its midnight. One date throughout names the night, not the day.
        days = [day.removesuffix(" 00:00:00") for day in self.cells("date")]
        dated = [f"{day} {onset}" for day, onset in zip(days, onsets, strict=True)]
        if len({*days}) == 1 and _passes_midnight(onsets):
            return onsets
        return [new if parse_moment(new) else old for new, old in zip(dated, onsets, strict=True)]

    def _labels(self) -> list[str]:
        stages = self._stage_labels()
        candidates = self.columns.get("label")
        if not candidates:
            return stages
        best = max(candidates, key=self._understood)
        others = [column for column in candidates if column is not best]
        labels = []
        for (_, cells), stage in zip(self.body, stages, strict=True):
            label = best.cell(cells)
            if best.index == len(self.headings) - 1:  # a note may hold unquoted delimiters
                label = f"{self.delimiter} ".join(filter(None, cells[best.index :]))
            # "Apnea" in one column may be typed as "Obstructive" in another.
            for mechanism in filter(names_mechanism, (column.cell(cells) for column in others)):
                if built_in_meaning(f"{mechanism} {label}"):
                    label = f"{mechanism} {label}"
            labels.append(stage if is_blank(label) else label)
        return labels

    def _understood(self, column: Column) -> int:
        counts = Counter(column.cell(cells) for _, cells in self.body)
        return sum(
            count
            for label, count in counts.most_common(_LABELS_COMPARED)
            if built_in_meaning(label) not in {None, Aside.IGNORE}
        )

    def _stage_labels(self) -> list[str]:
        column, texts = self.first("stage"), self.cells("stage")
        if column is None:
            return texts
        numeric = not any(built_in_meaning(text) for text in {*texts})
        labels = {text: _stage_label(text, column.heading, numeric=numeric) for text in {*texts}}
        return [labels[text] for text in texts]

    def _is_shifted(self, cells: Sequence[str]) -> bool:
        """Whether a delimiter within a cell, such as a decimal comma, has moved those after it."""
        width = len(self.headings)
        if not self.delimiter or not any(cells[width:]):
            return False
        return all(cell[:1].isdigit() for cell in cells[width - 1 : width + 1]) or (
            cells[width - 1][:1].isdigit() and any(built_in_meaning(cell) for cell in cells[width:])
        )


def _is_units(cells: Sequence[str]) -> bool:
    return all(not cell or (cell[0] in "[(" and cell[-1] in "])") for cell in cells)


def _passes_midnight(onsets: list[str]) -> bool:
    hours = {moment.seconds // 3600 for text in onsets if (moment := parse_moment(text))}
    return bool(hours) and max(hours) - min(hours) > 12


def _stage_label(text: str, heading: str, *, numeric: bool) -> str:
    """A stage cell as a label. Numbers among letters are N1 to N3; alone, they must be mapped."""
    number = parse_number(text)
    if number is None:
        return "Unscored" if is_blank(text) else text
    if label_key(heading) in _BITBRAIN_COLUMNS and number in _BITBRAIN_STAGES:
        return _BITBRAIN_STAGES[int(number)]
    return f"{heading} code {number:g}" if numeric else f"Stage {number:g}"


def _epoch_notice() -> Notice:
    message = (
        f"The scoring has no times. Its epochs were taken to last {EPOCH_S:g} s and to begin with "
        "the recording."
    )
    return Notice("epoch_length_assumed", message)


def _as_epoch(entry: Entry) -> Entry:
    meaning = None if entry.duration_s else built_in_meaning(entry.label)
    is_stage = meaning is Aside.UNSCORED or isinstance(meaning, Stage)
    return replace(entry, duration_s=EPOCH_S) if is_stage else entry


def _format(preamble: list[Sequence[str]], head: Sequence[Row]) -> str:
    names = [label_key(cell) for cell in head[0][1]]
    if any("remlogic" in cell.lower() for cells in preamble for cell in cells):
        return "RemLogic text"
    if len(head) > 1 and "[]" in head[1][1]:
        return "Noxturnal table"
    if names == ["start time", "duration seconds", "event"]:
        return "STAGES table"
    return "BIDS or NCH table" if names[:2] == ["onset", "duration"] else "Table"


def _recording_date(preamble: list[Sequence[str]]) -> WrittenDate | None:
    for cells in preamble:
        key, _, value = " ".join(cells).partition(":")
        if label_key(key) in _RECORDING_DATE:
            moment = parse_moment(value)
            return moment.day if moment else parse_date(value)
    return None
