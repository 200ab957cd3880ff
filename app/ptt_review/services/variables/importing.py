"""Importing variables from a researcher's table. A preview is the same work without the saving."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from unicodedata import normalize

from pydantic import Field
from sqlalchemy.orm import Session

from ptt_review.errors import InputError, Notice
from ptt_review.formats.keyed_table import KeyedTable, read_keyed_table, variable_name
from ptt_review.formats.scoring.numbers import AmbiguousNumberError, NumberStyle
from ptt_review.formats.text import listed, quoted
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.variables import privacy
from ptt_review.services.variables.catalogue import RESERVED_NAMES, NewVariable, insert_variable
from ptt_review.services.variables.definitions import (
    COLUMN_PREFIX,
    Definition,
    Value,
    find_variable,
    own_variables,
)
from ptt_review.services.variables.values import Owners, Spellings, read_number, store_values
from ptt_review.shapes import Request, ShortText, View
from ptt_review.store.files import ReceivedFile
from ptt_review.store.tables.variables import VariableKind, VariableLevel
from ptt_review.vocabulary import UserRole

# What spreadsheets and statistics programs write for a missing value. "None" can be a group.
_MISSING = frozenset(
    {"", "-", "–", "—", ".", "?", "na", "n/a", "n.a.", "nan", "null", "<na>", "#n/a", "#null!"}
    | {"#value!", "#div/0!", "#ref!", "#num!", "#name?"}
)
# A number and a unit, such as "71.5 kg". But "20s" and "2b" are names of groups.
_WITH_UNIT = re.compile(r"[-+−]?[\d.,]+(?: +|(?=\D{2}))([^\W\d_][\w/²]*|°[CF])")
_EXAMPLES = 4


class ImportChoices(Request):
    """What the user has decided about a table. Columns are named by their headings."""

    code_column: ShortText = ""
    skip: list[ShortText] = Field(default=[], max_length=100)
    as_groups: list[ShortText] = Field(default=[], max_length=100)


class ColumnPlan(View):
    """What becomes of one column."""

    heading: str
    variable: str
    level: VariableLevel | None = None
    kind: VariableKind | None = None
    is_new: bool = False
    left_out: str = ""
    """Why the column is not imported. It is empty for a column that is."""
    examples: list[Value] = []  # noqa: RUF012
    added: int = 0
    replaced: int = 0
    unchanged: int = 0


class RowProblem(View):
    """A row or a cell that is not imported."""

    row: int
    """The row's number in the file."""
    key: str
    """Its patient code or recording id, as the file has it."""
    message: str


class ImportReport(View):
    """What an import would do, or has done. An empty cell never removes a stored value."""

    saved: bool
    headings: list[str]
    key_column: str
    level: VariableLevel
    """Whether the rows of the table are patients or nights."""
    matched_rows: int
    absent: int
    """How many of your patients or nights have no row in the table."""
    columns: list[ColumnPlan]
    unmatched: list[RowProblem]
    """The rows that belong to no patient or night."""
    problems: list[RowProblem]
    """The single cells that cannot be used."""
    warnings: list[Notice]


@dataclass(frozen=True)
class _Match:
    row: int
    key: str
    cells: Sequence[str]
    patient_id: int | None
    recording_id: int | None = None


class _Codes:
    """Finds a patient code, even if a spreadsheet has changed its case or dropped its zeros."""

    def __init__(self, codes: Mapping[str, int]) -> None:
        self._exact = codes
        self._similar: dict[str, list[str]] = defaultdict(list)
        for code in codes:
            self._similar[self._loosely(code)].append(code)

    def find(self, text: str) -> str | None:
        if text in self._exact:
            return text
        similar = self._similar.get(self._loosely(text), [])
        return similar[0] if len(similar) == 1 else None

    @staticmethod
    def _loosely(text: str) -> str:
        text = " ".join(normalize("NFC", text).casefold().split())
        digits = text.removesuffix(".0")
        return digits.lstrip("0") or "0" if digits.isdecimal() else text


@dataclass
class _Import:
    """The plan for one table, made within one transaction."""

    session: Session
    actor: Actor
    table: KeyedTable
    choices: ImportChoices
    matches: list[_Match] = field(default_factory=list)
    unmatched: list[RowProblem] = field(default_factory=list)
    problems: list[RowProblem] = field(default_factory=list)
    values: dict[str, dict[int, Value]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._owners = Owners.of(self.session, self.actor)
        self._identities = privacy.known_identities(self.session, self.actor, self._owners.nights)
        self._known = {variable.name: variable for variable in own_variables(self.session)}
        self._codes, self._respelt = _Codes(self._owners.patient_ids), dict[str, str]()
        by_night = self.table.night_column is not None
        self._level = VariableLevel.NIGHT if by_night else VariableLevel.PATIENT

    def plan(self, *, saved: bool) -> ImportReport:
        table, key = self.table, self.table.key_column
        for number, cells in table.rows:
            self._match(number, cells[key], cells)
        columns = [
            self._plan_column(place, heading)
            for place, heading in enumerate(table.headings)
            if place not in (table.code_column, table.night_column)
        ]
        owners = self._owners
        everyone = owners.night_codes if self._level is VariableLevel.NIGHT else owners.patient_ids
        present = {match.recording_id or match.patient_id for match in self.matches}
        return ImportReport(
            saved=saved,
            headings=list(table.headings),
            key_column=table.headings[key],
            level=self._level,
            matched_rows=len(self.matches),
            absent=len(everyone) - len(present),
            columns=columns,
            unmatched=self.unmatched,
            problems=sorted(self.problems, key=lambda problem: problem.row),
            warnings=[*table.notices, *self._respellings()],
        )

    def _match(self, number: int, key: str, cells: Sequence[str]) -> None:
        written = "" if self.table.code_column is None else cells[self.table.code_column]
        code, night, message = self._codes.find(written), None, ""
        if self._level is VariableLevel.NIGHT:
            digits = key.removesuffix(".0")
            night = int(digits) if digits.isdecimal() and len(digits) < 12 else 0
            if night not in self._owners.night_codes:
                message = "There is no recording with this id."
            elif written and code != self._owners.night_codes[night]:
                message = f"This recording does not have the patient code {quoted(written)}."
            code = self._owners.night_codes.get(night)
        elif code is None:
            message = "No night has this patient code." if key else "The row has no patient code."
        if message:
            self.unmatched.append(RowProblem(row=number, key=key, message=message))
            return
        if written and code and written != code:
            self._respelt[written] = code
        patient_id = self._owners.patient_ids.get(code or "")
        self.matches.append(_Match(number, key, cells, patient_id, night))

    def _respellings(self) -> Iterator[Notice]:
        if self._respelt:
            pairs = listed(f"{written} as {code}" for written, code in self._respelt.items())
            message = f"Some codes match only if case and leading zeros are ignored: {pairs}."
            yield Notice("codes_respelt", message)

    def _plan_column(self, place: int, heading: str) -> ColumnPlan:
        texts = [text for _, cells in self.table.rows if not _is_missing(text := cells[place])]
        name = _name_for(heading)
        is_known_group = name in self._known and self._known[name].kind is VariableKind.GROUP
        as_groups = is_known_group or variable_name(heading) in map(
            variable_name, self.choices.as_groups
        )
        # The unit goes into the name, so that pounds never end up among kilograms.
        unit = "" if as_groups else _common_unit(texts)
        if name and unit and not name.endswith(f"_{variable_name(unit)}"):
            name = variable_name(f"{name} {unit}")
        variable = self._known.get(name)
        numbers = sum(
            read_number(_without(unit, text), NumberStyle()) is not None for text in texts
        )
        is_number = numbers > len(texts) / 2 and not as_groups
        found_kind = VariableKind.NUMBER if is_number else VariableKind.GROUP
        kind = variable.kind if variable else found_kind
        if why := self._why_left_out(heading, name, variable) or self._why_unsafe(place, kind):
            return ColumnPlan(heading=heading, variable=name, left_out=why)
        level = variable.level if variable else self._level
        stored = self._owners.stored(self.session, variable) if variable else {}
        values = self._read_column(place, level, kind, unit, Spellings.of(stored))
        if not values:
            why = "It has no usable value in the rows that match."
            return ColumnPlan(heading=heading, variable=name, left_out=why)
        self.values[name] = values
        unchanged = sum(stored.get(owner) == value for owner, value in values.items())
        added = len(values.keys() - stored.keys())
        return ColumnPlan(
            heading=heading,
            variable=name,
            level=level,
            kind=kind,
            is_new=variable is None,
            examples=list(dict.fromkeys(values.values()))[:_EXAMPLES],
            added=added,
            replaced=len(values) - added - unchanged,
            unchanged=unchanged,
        )

    def _why_left_out(self, heading: str, name: str, variable: Definition | None) -> str:
        if not name:
            return "It has no heading."
        if variable_name(heading) in map(variable_name, self.choices.skip):
            return "You chose to leave it out."
        if name in RESERVED_NAMES:
            return "It is a built-in variable, which the product works out itself."
        if name in self.values:
            return f"An earlier column is also called {name}. Give this one another heading."
        if variable and (variable.level, self._level) == (
            VariableLevel.NIGHT,
            VariableLevel.PATIENT,
        ):
            return (
                f"The variable {name} describes nights, so the table needs a recording_id column."
            )
        what = privacy.heading_holds(name)
        return what and f"By its heading it holds {what}, which could identify a patient."

    def _why_unsafe(self, place: int, kind: VariableKind) -> str:
        by_patient: dict[str, str] = {}
        key = self.table.key_column if self.table.code_column is None else self.table.code_column
        for number, cells in self.table.rows:
            if not _is_missing(text := cells[place]):
                if what := privacy.value_is(text, self._identities):
                    return f"Row {number} seems to hold {what}, which could identify a patient."
                by_patient[cells[key] or str(number)] = text
        if not by_patient:
            return "It is empty."
        what = privacy.column_holds([*by_patient.values()], of_numbers=kind is VariableKind.NUMBER)
        return what and f"It seems to hold {what}. That could identify a patient."

    def _read_column(
        self, place: int, level: VariableLevel, kind: VariableKind, unit: str, spelt: Spellings
    ) -> dict[int, Value]:
        heading = quoted(self.table.headings[place])
        found: dict[int, list[tuple[_Match, Value]]] = defaultdict(list)
        for match in self.matches:
            if _is_missing(text := match.cells[place]):
                continue
            owner = match.patient_id if level is VariableLevel.PATIENT else match.recording_id
            try:
                is_group, digits = kind is VariableKind.GROUP, _without(unit, text)
                value = spelt(text) if is_group else read_number(digits, self.table.numbers)
            except AmbiguousNumberError as error:
                self._note(match, f"In {heading}, {error}.")
                continue
            if value is None:
                self._note(match, f"{heading} holds numbers, and {quoted(text)} is not a number.")
            elif owner is None:
                self._note(match, f"{heading} describes patients, and this night has no code.")
            else:
                found[owner].append((match, value))
        values = {}
        for owner, ((first, value), *others) in found.items():
            if other := next((match for match, each in others if each != value), None):
                remedy = " For a value per night, add a recording_id column."
                self._note(
                    other,
                    f"Row {first.row} gives the same {level} another value of {heading}, so "
                    f"neither is imported.{remedy * (self._level is VariableLevel.PATIENT)}",
                )
            else:
                values[owner] = value
        return values

    def _note(self, match: _Match, message: str) -> None:
        self.problems.append(RowProblem(row=match.row, key=match.key, message=message))


def preview_import(
    lab: Lab, actor: Actor, file: ReceivedFile, choices: ImportChoices
) -> ImportReport:
    """Say what importing a table would do. Nothing is stored."""
    table = _read(lab, actor, file, choices)
    with lab.database.reading() as session:
        return _Import(session, actor, table, choices).plan(saved=False)


def import_table(
    lab: Lab, actor: Actor, file: ReceivedFile, choices: ImportChoices
) -> ImportReport:
    """Store the values of a table, and add the variables that are new. The file is not kept."""
    table = _read(lab, actor, file, choices)
    with lab.database.writing(alone=True) as session:
        work = _Import(session, actor, table, choices)
        report = work.plan(saved=True)
        if not work.values:
            raise InputError(
                f"Nothing in {file.name} can be imported: {report.matched_rows} of its "
                f"{len(table.rows)} rows match, and no column has a usable value in them. The "
                "preview gives the reasons.",
                code="nothing_to_use",
            )
        for column in report.columns:
            if column.level and column.kind:
                if column.is_new:
                    described = column.heading if column.heading != column.variable else ""
                    new = NewVariable(
                        name=column.variable,
                        level=column.level,
                        kind=column.kind,
                        description=described[:200],
                    )
                    insert_variable(session, actor, new)
                variable = find_variable(session, column.variable)
                store_values(session, actor, variable, work.values[column.variable])
    return report


def _read(lab: Lab, actor: Actor, file: ReceivedFile, choices: ImportChoices) -> KeyedTable:
    actor.require(UserRole.RESEARCHER)
    with lab.database.reading() as session:
        codes = _Codes(Owners.of(session, actor).patient_ids)
    return read_keyed_table(
        file.path,
        name=file.name,
        limits=lab.config.limits,
        is_code=lambda text: codes.find(text) is not None,
        code_heading=choices.code_column,
    )


def _name_for(heading: str) -> str:
    """A column of an export keeps its variable. Any other is kept apart from built-in ones."""
    name = variable_name(heading)
    if name.startswith(COLUMN_PREFIX):
        return variable_name(name.removeprefix(COLUMN_PREFIX))
    return f"imported_{name}" if name in RESERVED_NAMES else name


def _common_unit(texts: Sequence[str]) -> str:
    """The unit that follows the number in every cell, if there is one."""
    units = {match[1] if (match := _WITH_UNIT.fullmatch(text)) else "" for text in texts}
    return units.pop() if len(units) == 1 else ""


def _without(unit: str, text: str) -> str:
    return text.removesuffix(unit).rstrip()


def _is_missing(text: str) -> bool:
    return text.casefold() in _MISSING
