"""What every study returns: tables. Pages, figures, the API and CSV files all read these."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from ptt_review.analysis.studies.names import Study
from ptt_review.analysis.studies.periods import Period
from ptt_review.errors import NotFoundError, Notice
from ptt_review.formats.recording import Origin
from ptt_review.formats.text import quoted
from ptt_review.formats.wording import UNKNOWN, p_value
from ptt_review.shapes import View
from ptt_review.vocabulary import Span

type Cell = bool | int | float | str | None
type Row = dict[str, Any]
# Groups of rows, each paired with the name of its table.
type Parts = Iterator[tuple[str, Iterable[Row]]]

# This is finer than anything measured, and far shorter to write than a full float.
_KEPT_DECIMALS = 6
# A small value, such as a p, keeps significant digits instead, and so never becomes zero.
_SMALL = 0.001


class Column(View):
    """A column of a table."""

    name: str
    """The column's key in each row, and its heading in a CSV file."""
    label: str
    decimals: int | None
    """The number of decimals to show.

    It is null for text, for yes or no, and for data that is not shown.
    """
    group: str
    """A heading that the column shares with its neighbours, if any."""

    @property
    def full_label(self) -> str:
        return f"{self.group}: {self.label}" if self.group else self.label

    @property
    def is_p(self) -> bool:
        return self.name == "p" or self.name.endswith("_p")

    def show(self, cell: Cell) -> str:
        """A cell as a reader sees it."""
        if cell is None or isinstance(cell, str):
            return UNKNOWN if cell is None else cell
        if self.decimals is None:
            return "Yes" if cell else "No"
        return p_value(cell) if self.is_p else f"{cell:z.{self.decimals}f}".replace("-", "−")


class Table(View):
    """Rows of one kind. What could not be measured is null."""

    name: str
    title: str
    note: str
    detail: bool
    """Whether the table has a row per beat, breath or sample, and so is for drawing or export."""
    columns: list[Column]
    rows: list[dict[str, Cell]]
    origin_at: SkipJsonSchema[int] = Field(default=0, exclude=True)
    """The position of the column `origin` in the table's CSV file."""

    @property
    def measured_columns(self) -> list[Column]:
        """The columns to show a reader: all but `reason`, and no group that is wholly empty."""
        filled = {
            each.group for each in self.columns for row in self.rows if row[each.name] is not None
        }
        shown = [
            each
            for each in self.columns
            if each not in (REASON, STATISTIC) and each.group in {"", *filled}
        ]
        # A column that was added later goes to its group.
        places = [each.group or each.name for each in shown]
        return sorted(shown, key=lambda each: places.index(each.group or each.name))

    @property
    def shown_rows(self) -> list[list[str]]:
        """`measured_columns` as a reader sees them. A mean, its SD and its n make one cell."""
        columns = self.measured_columns
        if STATISTIC not in self.columns:
            return [[each.show(row[each.name]) for each in columns] for row in self.rows]
        statistics = (self.where(statistic=name) for name in ("mean", "sd", "n"))
        return [
            [_summed_up(each, mean[each.name], sd[each.name], n[each.name]) for each in columns]
            for mean, sd, n in zip(*statistics, strict=True)
        ]

    @property
    def remarks(self) -> list[str]:
        """Each distinct `reason`, prefixed by the periods that it applies to."""
        periods: dict[str, dict[str, None]] = {}
        for row in self.rows:
            if reason := row.get("reason"):
                periods.setdefault(str(reason), {})[str(row.get("period", ""))] = None
        return [
            f"{', '.join(labels)}: {reason}".removeprefix(": ")
            for reason, labels in periods.items()
        ]

    def where(self, **wanted: Cell) -> list[Row]:
        """The rows that have these values."""
        return [row for row in self.rows if all(row[name] == wanted[name] for name in wanted)]


class StudyReport(View):
    """One study of one recording."""

    study: Study
    recording_id: int
    origin: Origin
    """Where the signals come from.

    It is `recorded` only if that is true of every recording in the study.
    """
    periods: list[Period]
    warnings: list[Notice]
    tables: list[Table]

    def table(self, name: str) -> Table:
        for table in self.tables:
            if table.name == name:
                return table
        names = ", ".join(table.name for table in self.tables)
        raise NotFoundError(f"This study has no table {quoted(name)}. Its tables are: {names}.")

    def csv_table(self, name: str) -> tuple[list[str], list[list[Cell]]]:
        """A table's header and rows. The column `origin` says if the signals were synthetic."""
        table = self.table(name)
        names = [each.name for each in table.columns]
        names.insert(table.origin_at, "origin")
        rows = (row | {"origin": self.origin.value} for row in table.rows)
        return names, [[row[name] for name in names] for row in rows]

    def file_name(self, table: str) -> str:
        """The name of one table's CSV file."""
        return f"recording-{self.recording_id}-{self.study}-{table}.csv"


@dataclass(frozen=True)
class StudyTables:
    """The part of a report that a study itself provides."""

    tables: list[Table]
    notices: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class TableLayout:
    """A table before it has rows.

    Columns that are ``added`` to a released table come last, in a CSV file even after `origin`.
    """

    name: str
    title: str
    columns: Sequence[Column]
    note: str = ""
    detail: bool = False
    added: Sequence[Column] = ()

    def fill(self, rows: Iterable[Mapping[str, Any]]) -> Table:
        """Make the table. A value that is absent or NaN becomes null."""
        columns = [*self.columns, *self.added]
        names = [each.name for each in columns]
        return Table(
            name=self.name,
            title=self.title,
            note=self.note,
            detail=self.detail,
            columns=columns,
            origin_at=len(self.columns),
            rows=[{name: _cell(row.get(name)) for name in names} for row in rows],
        )


def column(name: str, label: str = "", decimals: int | None = None, group: str = "") -> Column:
    """A column, labelled by its name unless it is meant to be read."""
    return Column(name=name, label=label or name, decimals=decimals, group=group)


def detail_layout(name: str, title: str, *names: str, added: Iterable[str] = ()) -> TableLayout:
    """The layout of a table that is drawn or exported, and so needs no labels."""
    return TableLayout(name, title, [*map(column, names)], detail=True, added=[*map(column, added)])


def statistic_name(series: str, statistic: str, *, unit: str = "") -> str:
    """The column for a statistic of a series, named as in ``events.csv``: ``rr_sd_ms``."""
    quantity, _, own_unit = series.rpartition("_")
    return f"{quantity}_{statistic}_{unit or own_unit}"


def rows_of(shared: Mapping[str, Any], **columns: Iterable[Any]) -> Iterator[Row]:
    """Turn equally long columns into rows, each of which also has the ``shared`` values."""
    for values in zip(*columns.values(), strict=True):
        yield {**shared, **dict(zip(columns, values, strict=True))}


def tables_by_period(
    layouts: Sequence[TableLayout], periods: Sequence[Period], study: Callable[[Span], Parts]
) -> list[Table]:
    """Study each period by itself, and gather the rows of each table."""
    gathered: dict[str, list[Row]] = {layout.name: [] for layout in layouts}
    for period in periods:
        for table, rows in study(period.span):
            gathered[table] += [{PERIOD.name: period.label} | row for row in rows]
    return [layout.fill(gathered[layout.name]) for layout in layouts]


QUARTILES = ("lower_quartile", "median", "upper_quartile")
PERIOD = column("period", "Period")
STATISTIC = column("statistic", "Statistic")
REASON = column("reason", "Remark")


def _summed_up(column: Column, mean: Cell, sd: Cell, n: Cell) -> str:
    if mean is None or isinstance(mean, str):
        return column.show(mean)
    if column.name.endswith("_subjects"):
        return f"{mean} of {n}"
    spread = "" if sd is None else f" ± {column.show(sd)}"
    return f"{column.show(mean)}{spread} (n = {n})"


def _cell(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        return None
    return float(f"{value:.4g}") if abs(value) < _SMALL else round(value, _KEPT_DECIMALS)
