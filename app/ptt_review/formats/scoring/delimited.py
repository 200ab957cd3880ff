"""Scoring tables in text files, whatever their delimiter."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from ptt_review.formats.scoring.columns import find_columns, heading_sort
from ptt_review.formats.scoring.headerless import read_bare_rows
from ptt_review.formats.scoring.labels import is_stage, read_label
from ptt_review.formats.scoring.table import (
    HEADER_SEARCH_ROWS,
    Row,
    header_position,
    read_epoch_list,
    read_table,
    tidy_cells,
)
from ptt_review.formats.scoring.table_labels import LUNA_STAGES
from ptt_review.formats.scoring.transcript import Transcript

DELIMITERS = ("\t", ";", ",", "|")
# Columns that are aligned with spaces.
_WIDE_SPACE, _SPACE = "  ", " "
_LOGGED = re.compile(r"(\d\d?:\d\d:[\d.,]+(?: ?[AaPp][Mm])?) +(\D.*)")


def read_delimited(lines: Sequence[str], *, name: str) -> Transcript | None:
    """Read a table with a header row, or a bare list of stages; None if the text is neither."""
    return _table(lines, name) or _table(list(map(unwrapped, lines)), name) or _epoch_list(lines)


def read_bare_text(lines: Sequence[str], *, name: str) -> Transcript | None:
    """Read a list without a header; None if its columns cannot be identified by their content."""
    for texts in (lines, list(map(unwrapped, lines))):
        for delimiter in (*DELIMITERS, _WIDE_SPACE):
            if table := read_bare_rows(
                split_rows(texts, 0, delimiter), name=name, delimiter=delimiter
            ):
                return table
    # A log: a time, and after it a text with spaces of its own.
    logged = [(number, _LOGGED.fullmatch(line.strip())) for number, line in enumerate(lines, 1)]
    return read_bare_rows([(n, match.groups()) for n, match in logged if match], name=name)


def unwrapped(line: str) -> str:
    """Restore a line that a spreadsheet read as one cell, and so saved in quotation marks."""
    cells = next(csv.reader([line.rstrip(";,\t ")]), [])
    return cells[0] if len(cells) == 1 else line


def _table(lines: Sequence[str], name: str) -> Transcript | None:
    headers: list[tuple[int, list[Row], str]] = []
    for delimiter in (*DELIMITERS, _WIDE_SPACE, _SPACE):
        if delimiter in DELIMITERS or not headers:
            head = list(islice(_loose_rows(lines, delimiter), HEADER_SEARCH_ROWS))
            if (position := header_position(head)) is not None:
                found = len(find_columns(head[position][1]))
                headers.append((found, head[: position + 1], delimiter))
    if not headers:
        return None
    _, head, delimiter = max(headers, key=lambda each: each[0])
    body = split_rows(lines, head[-1][0], delimiter)
    if _has_row_names(head[-1][1], body):
        body = [(number, cells[1:]) for number, cells in body]
    return read_table([*head, *body], len(head) - 1, name=name, delimiter=delimiter)


def _has_row_names(headings: Sequence[str], body: Sequence[Row]) -> bool:
    """Whether the rows are numbered in a first column that has no heading, as R writes them."""
    return len(body) > 1 and all(
        len(cells) == len(headings) + 1 and cells[0] == str(count)
        for count, (_, cells) in enumerate(body, start=1)
    )


def split_cells(line: str, delimiter: str) -> list[str]:
    """The tidy cells of one line."""
    if delimiter == _WIDE_SPACE:
        return tidy_cells(re.split(r"\s{2,}", line.strip()))
    return tidy_cells(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))


def _loose_rows(lines: Sequence[str], delimiter: str, skip: int = 0) -> Iterator[Row]:
    """Split line by line, so that a stray quotation mark affects its own line only."""
    for number, line in enumerate(islice(lines, skip, None), start=skip + 1):
        if cells := split_cells(line, delimiter):
            yield number, cells


def split_rows(lines: Sequence[str], skip: int, delimiter: str) -> list[Row]:
    """Split the body, where a quoted cell may run over several lines."""
    if delimiter == _WIDE_SPACE:
        return list(_loose_rows(lines, delimiter, skip))
    source = (f"{line}\n" for line in lines[skip:])
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[Row] = []
    number = skip + 1
    try:
        for cells in reader:
            if tidy := tidy_cells(cells):
                rows.append((number, tidy))
            number = skip + reader.line_num + 1
    except csv.Error:
        return list(_loose_rows(lines, delimiter, skip))
    return rows


def _epoch_list(lines: Sequence[str]) -> Transcript | None:
    labels = [text for line in lines if (text := line.strip(' \t",;')) and text[0] != "#"]
    if labels and heading_sort(labels[0]) == "stage":
        labels = labels[1:]
    stages = {label: _is_bare_stage(label) for label in {*labels}}
    mostly_stages = sum(stages[label] for label in labels) > 0.8 * len(labels)
    return read_epoch_list(labels) if len(labels) > 1 and mostly_stages else None


def _is_bare_stage(text: str) -> bool:
    """Whether a line is a stage alone. A number beside it may be its time."""
    meaning, is_phrase, _ = read_label(LUNA_STAGES.get(text, text))
    return (is_stage(meaning) and not is_phrase) or (len(text) == 1 and text in "0123456789")
