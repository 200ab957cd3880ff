"""Scorings in rows and columns: RemLogic, Noxturnal, BIDS, NCH, STAGES and a lab's own tables."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from ptt_review.errors import InputError, Notice
from ptt_review.events.epochs import EPOCH_S
from ptt_review.formats.limits import check_limit
from ptt_review.formats.scoring.columns import ScoringColumn, find_columns, with_units
from ptt_review.formats.scoring.entries import SPREADSHEET_DAYS, Notation, as_position
from ptt_review.formats.scoring.labels import (
    built_in_meaning,
    is_stage,
    label_key,
    stated_duration_s,
)
from ptt_review.formats.scoring.lexicon import BY_MACHINE
from ptt_review.formats.scoring.numbers import NumberStyle, parse_number
from ptt_review.formats.scoring.row_shape import RowShape, check_header
from ptt_review.formats.scoring.table_labels import row_labels, stage_labels
from ptt_review.formats.scoring.times import DAY_S, Moment, WrittenDate, parse_date, parse_moment
from ptt_review.formats.scoring.transcript import Entry, Transcript
from ptt_review.formats.text import counted, printable, quoted
from ptt_review.vocabulary import EventKind, EventSource, Verdict

# A row's number in its file, and its trimmed cells.
type Row = tuple[int, Sequence[str]]

HEADER_SEARCH_ROWS = 300
MOST_COLUMNS = 100
_MOST_TABLES = 100
_RECORDING_DATE = frozenset(
    {"recording date", "study date", "date d enregistrement", "date de l enregistrement"}
    | {"aufnahmedatum", "aufzeichnungsdatum"}
)
_SUMMARY_TITLES = frozenset(
    {"summary", "event summary", "statistics", "totals", "resume", "statistiques", "totaux"}
    | {"zusammenfassung", "statistik"}
)
# MNE saves the seconds from an unknown start as times on this day.
_MNE_HEADINGS, _MNE_NO_START = ["onset", "duration", "description"], "1970-01-01 "
_YES = frozenset({"1", "true", "yes", "oui", "ja", "si", "sim"})
_NO = frozenset({"0", "false", "no", "non", "nein", "nee", "nao"})
_TIME_SORTS = ("onset", "duration", "end")
_GENERAL, _STAGES = "Table", "STAGES table"
# With fewer decimals, a number of days is coarser than a second.
_FEWEST_DAY_DECIMALS = 5
_EPOCHS_ASSUMED = Notice(
    "epoch_length_assumed",
    f"The scoring has no times. Its epochs were taken to last {EPOCH_S:g} s and to begin with the "
    "recording.",
)
_EPOCH_MARKS = Notice(
    "epoch_marks",
    "A scoring marks events by epoch, with no onset or duration, so only its stages were read.",
)


def tidy_cells(cells: Sequence[str]) -> list[str]:
    """Cells without outer spaces, a spreadsheet's marks for text, or empty ones at the end."""
    tidy = [printable(cell) for cell in cells[:MOST_COLUMNS]]
    tidy = [cell[2:-1] if cell[:2] + cell[-1:] == '=""' else cell.lstrip("'") for cell in tidy]
    while tidy and not tidy[-1]:
        tidy.pop()
    return tidy


def header_position(rows: Sequence[Row]) -> int | None:
    """The position of the first row that names a scoring's columns, if one does."""
    head = rows[:HEADER_SEARCH_ROWS]
    return next((index for index, (_, cells) in enumerate(head) if find_columns(cells)), None)


def read_table(
    rows: Sequence[Row], header: int, *, name: str, delimiter: str = "", place: str = "row"
) -> Transcript:
    """Read the rows below the one at position ``header``. ``place`` precedes a row's number.

    A later header that differs, as where stages follow events, starts a table of its own.
    """
    starts = [header]
    for index, (_, cells) in enumerate(rows[header:], start=header):
        wordy = not any(cell[:1].isdigit() for cell in cells)
        if wordy and cells != rows[starts[-1]][1] and find_columns(cells):
            starts.append(index)
    remedy = "Save the scoring as one table."
    check_limit(len(starts), _MOST_TABLES, "different header rows", name=name, remedy=remedy)
    preamble = [cells for _, cells in rows[: min(starts[-1], HEADER_SEARCH_ROWS)]]
    parts = [
        _read_part(rows[start:stop], name, delimiter, place)
        for start, stop in pairwise([*starts, len(rows)])
    ]
    table = replace(joined(parts), day=_recording_date(_stated(preamble, _RECORDING_DATE)))
    # MNE's text annotations count from this time, and a cropped recording starts later.
    if start := parse_moment(_stated(preamble, {"orig time"})):
        return replace(table, start=start, counts_from_start=True)
    if any("remlogic" in cell.lower() for cells in preamble for cell in cells):
        return replace(table, format="RemLogic text", may_be_elapsed=False)
    return table


def joined(tables: Sequence[Transcript]) -> Transcript:
    """Join several tables into one, which takes its other properties from the longest."""
    return replace(
        max(tables, key=lambda table: len(table.entries)),
        entries=[entry for table in tables for entry in table.entries],
        notices=list(dict.fromkeys(notice for table in tables for notice in table.notices)),
    )


def _read_part(rows: Sequence[Row], name: str, delimiter: str, place: str) -> Transcript:
    headings, below = rows[0][1], rows[1][1] if len(rows) > 1 else []
    check_header(headings, name=name, where=f"{place} {rows[0][0]}")
    headings_with_units = with_units(headings, below)
    repeats = (headings, below) if headings_with_units else (headings,)
    below_header = [row for row in rows[1:] if row[1] not in repeats]
    body = list(takewhile(lambda row: not _heads_summary(row[1]), below_header))
    columns = find_columns(headings_with_units or headings)
    if not columns:
        raise InputError(
            f"{name}, {place} {rows[1][0]}: the times are in a unit that cannot be used. "
            "Give them in seconds or as hh:mm:ss.",
            code="bad_scoring",
        )
    table = _Table(headings, columns, body, delimiter)
    table.check_one_night(name, place)
    notation = table.notation(name)
    entries = table.entries(notation, place)
    if "stage" in columns and not {"duration", "end"} & {*columns} and _are_marked_epochs(entries):
        table = replace(table, stages_only=True)
        entries = table.entries(notation, place)
    _check_one_notation(entries, name)
    format_name = _format(headings, below)
    return Transcript(
        format_name,
        [_as_epoch(entry) for entry in entries] if format_name == _STAGES else entries,
        may_be_elapsed=format_name == _GENERAL,
        notices=[*table.notices(notation), *_summary_notices(below_header[len(body) :], place)],
    )


def _heads_summary(cells: Sequence[str]) -> bool:
    """Whether a row is the title of a summary, whose counts would be mistaken for times."""
    return sum(map(bool, cells)) == 1 and label_key(cells[-1]) in _SUMMARY_TITLES


def _summary_notices(rows: Sequence[Row], place: str) -> list[Notice]:
    if not rows:
        return []
    message = f"Skipped the summary: {counted(len(rows), 'row')} from {place} {rows[0][0]} on."
    return [Notice("rows_skipped", message)]


def read_epoch_list(texts: Sequence[str]) -> Transcript:
    """Read a hypnogram that gives a stage per line and no times."""
    entries = [
        Entry(label, f"epoch {index + 1}", index * EPOCH_S, EPOCH_S)
        for index, label in enumerate(stage_labels(texts, "Stage"))
    ]
    return Transcript("List of epochs", entries, notices=[_EPOCHS_ASSUMED])


@dataclass(frozen=True)
class _Table:
    headings: Sequence[str]
    columns: dict[str, list[ScoringColumn]]
    body: Sequence[Row]
    delimiter: str
    stages_only: bool = False

    def check_one_night(self, name: str, place: str) -> None:
        """Refuse a cohort's table, whose nights would be laid over each other."""
        rows = zip(self.body, self._onsets(), strict=True)
        timed = [row for row, onset in rows if any(map(str.isdigit, onset))]
        for column in self.columns.get("night", ()):
            first_rows: dict[str, int] = {}
            for number, cells in timed:
                if text := column.cell(cells).casefold():
                    first_rows.setdefault(text, number)
            if len(first_rows) > 1:
                raise InputError(
                    f"{name}, {place} {list(first_rows.values())[1]}: the column "
                    f"{quoted(column.heading)} changes, so the table holds several nights. "
                    "Save the rows of this night alone.",
                    code="scoring_ambiguous",
                )

    def notation(self, name: str) -> Notation:
        onset, duration, end = (self._column(sort) for sort in _TIME_SORTS)
        times, durations = self._cells("onset") + self._cells("end"), self._cells("duration")
        if duration and duration.unit_s < 1:  # milliseconds do run to thousands
            times, durations = times + durations, []
        in_days = self._is_in_days(name)
        durations_in_days = in_days and all((parse_number(text) or 0) < 0.1 for text in durations)
        return Notation(
            numbers=NumberStyle.of(times, durations, usual_mark=self._usual_mark()),
            onset_unit_s=onset.unit_s if onset else 1.0,
            duration_unit_s=DAY_S if durations_in_days else duration.unit_s if duration else 1.0,
            end_unit_s=end.unit_s if end else 1.0,
            elapsed=bool(onset and onset.is_elapsed) or self._is_from_mne(),
            spreadsheet_days=in_days,
        )

    def entries(self, notation: Notation, place: str) -> list[Entry]:
        rows = [cells for _, cells in self.body]
        if self.stages_only:
            labels = stage_labels(self._cells("stage"), self.columns["stage"][0].heading)
        else:
            labels = row_labels(self.headings, self.columns, rows, delimiter=self.delimiter)
        times = zip(self._onsets(), self._cells("duration"), self._cells("end"), strict=True)
        shape = RowShape.of(self.headings, self.columns, rows, self.delimiter)
        is_timed, position = self._is_timed(), self._column("position")
        entries = []
        for (number, cells), label, texts in zip(self.body, labels, times, strict=True):
            entry = notation.entry(label, f"{place} {number}", *texts)
            if self._is_by_machine(cells):
                entry = replace(entry, by_machine=True)
            entry = shape.damage(cells, entry) or entry
            if self._word("verdict", cells) != Verdict.REJECTED and not self._is_deleted(cells):
                entries.append(entry if is_timed else _as_epoch(entry))
                # Positions beside events would not tell how long each was held.
                if position and position.cell(cells) and _is_stage(entry) and not entry.fault:
                    entries += as_position(entries[-1], position.cell(cells))
        return entries

    def notices(self, notation: Notation) -> list[Notice]:
        notices = [] if self._is_timed() else [_EPOCHS_ASSUMED]
        if self.stages_only:
            notices.append(_EPOCH_MARKS)
        if notation.spreadsheet_days:
            message = "The scoring's times were read as a spreadsheet's serial times, in days."
            notices.append(Notice("spreadsheet_times", message))
        if deleted := sum(self._is_deleted(cells) for _, cells in self.body):
            message = f"Skipped {counted(deleted, 'row')} that the scoring marks as deleted."
            notices.append(Notice("rows_skipped", message))
        return notices

    def _is_timed(self) -> bool:
        return "onset" in self.columns or all(map(parse_moment, self._cells("epoch")))

    def _is_deleted(self, cells: Sequence[str]) -> bool:
        return self._word("deleted", cells) in _YES

    def _is_by_machine(self, cells: Sequence[str]) -> bool:
        source = self._word("source", cells)
        return self._word("verdict", cells) != Verdict.CONFIRMED and (
            source == EventSource.PROPOSAL
            or not BY_MACHINE.isdisjoint(f"{source} {self._word('scorer', cells)}".split())
            or self._word("by_machine", cells) in _YES
            or self._word("validated", cells) in _NO
            # YASA writes its hypnograms this way.
            or ("confidence" in self.columns and "label" not in self.columns)
        )

    def _word(self, sort: str, cells: Sequence[str]) -> str:
        return label_key(self.columns[sort][0].cell(cells)) if sort in self.columns else ""

    def _column(self, sort: str) -> ScoringColumn | None:
        return self.columns[sort][0] if sort in self.columns else None

    def _cells(self, sort: str) -> list[str]:
        column = self._column(sort)
        return [column.cell(cells) if column else "" for _, cells in self.body]

    def _usual_mark(self) -> str:
        return "," if self.delimiter == ";" else "."

    def _is_in_days(self, name: str) -> bool:
        """Whether the starts are in days.

        Read as seconds, all rows would begin within one second.
        """
        column = self._column("onset")
        numbers = {n for text in {*self._cells("onset")} if (n := parse_number(text)) is not None}
        if not column or column.unit_s != 1 or len(numbers) < 2 or max(numbers) - min(numbers) >= 1:
            return False
        if not (0 <= min(numbers) < 2 or int(min(numbers)) in SPREADSHEET_DAYS):
            return False
        if all(number == round(number, _FEWEST_DAY_DECIMALS - 1) for number in numbers):
            raise InputError(
                f"{name}, column {quoted(column.heading)}: all rows start within one second, so "
                "these are probably a spreadsheet's serial times in days, rounded. Format the "
                "column as hh:mm:ss.",
                code="scoring_ambiguous",
            )
        return True

    def _is_from_mne(self) -> bool:
        return list(self.headings[: len(_MNE_HEADINGS)]) == _MNE_HEADINGS and all(
            onset.startswith(_MNE_NO_START) for onset in self._cells("onset")
        )

    def _onsets(self) -> list[str]:
        if "onset" not in self.columns:
            texts = self._cells("epoch")
            if all(map(parse_moment, texts)):  # the index of a hypnogram that knows its start
                return texts
            epochs = [parse_number(text) for text in texts]
            first = 0 if 0 in epochs else 1
            return ["" if each is None else f"{(each - first) * EPOCH_S:.0f}" for each in epochs]
        onsets = self._cells("onset")
        if self._is_from_mne():
            return [onset.removeprefix(_MNE_NO_START) for onset in onsets]
        if "date" not in self.columns:
            return onsets
        days = [day.removesuffix(" 00:00:00") for day in self._cells("date")]  # from a workbook
        dated = [f"{day} {onset}" for day, onset in zip(days, onsets, strict=True)]
        return [new if parse_moment(new) else old for new, old in zip(dated, onsets, strict=True)]


def _are_marked_epochs(entries: list[Entry]) -> bool:
    """Whether the rows are epochs that name their events, but not how long those last."""
    events = [each for each in entries if isinstance(built_in_meaning(each.label), EventKind)]
    if not events or any(stated_duration_s(each.label) for each in events):
        return False
    onsets = [each.onset for each in entries if not each.fault]
    seconds = [onset.seconds if isinstance(onset, Moment) else onset for onset in onsets]
    steps_s = {round((later - earlier) % DAY_S, 2) for earlier, later in pairwise(seconds)} - {0}
    return EPOCH_S in steps_s and all(step_s % EPOCH_S == 0 for step_s in steps_s)


def _check_one_notation(entries: list[Entry], name: str) -> None:
    """Refuse a column in which a spreadsheet or a typist has turned some times into numbers."""
    events = [
        e for e in entries if not e.fault and isinstance(built_in_meaning(e.label), EventKind)
    ]
    clocked = [each for each in events if isinstance(each.onset, Moment)]
    plain = [each for each in events if not isinstance(each.onset, Moment)]
    if clocked and plain:
        raise InputError(
            f"{name}, {min(plain, clocked, key=len)[0].where}: the start column mixes clock times "
            "with plain numbers. Write all of them in one way.",
            code="scoring_ambiguous",
        )


def _as_epoch(entry: Entry) -> Entry:
    """A stage of no duration as one epoch."""
    return entry if entry.duration_s or not _is_stage(entry) else replace(entry, duration_s=EPOCH_S)


def _is_stage(entry: Entry) -> bool:
    return is_stage(built_in_meaning(entry.label))


def _format(headings: Sequence[str], below: Sequence[str]) -> str:
    names = [label_key(cell) for cell in headings]
    if "[]" in below:
        return "Noxturnal table"
    if names == ["start time", "duration seconds", "event"]:
        return _STAGES
    return _GENERAL


def _stated(preamble: list[Sequence[str]], keys: Collection[str]) -> str:
    """The value in the first row that reads ``key: value``."""
    rows = (" ".join(cells).partition(":") for cells in preamble)
    return next((value for key, _, value in rows if label_key(key) in keys), "")


def _recording_date(text: str) -> WrittenDate | None:
    moment = parse_moment(text)
    return parse_date(text) or (moment.day if moment else None)
