"""Splitting a comparison by a variable of the nights, or by the part of the night."""

from collections.abc import Mapping
from statistics import median_high

import numpy as np
from sqlalchemy.orm import Session

from ptt_review.analysis.report.pap_tables import PART_LABELS
from ptt_review.errors import InputError
from ptt_review.events.comparison import EventTable, Ranking
from ptt_review.events.strata import StrataTest, Stratum, compare_strata, describe_stratum
from ptt_review.services.comparison.cohort import Cohort
from ptt_review.services.comparison.event_array import CHOICES
from ptt_review.services.comparison.selection import Selection
from ptt_review.services.variables.definitions import Definition, Value, find_variable
from ptt_review.services.variables.lookup import night_values
from ptt_review.shapes import View
from ptt_review.store.tables.events import SegmentRow
from ptt_review.store.tables.variables import VariableKind
from ptt_review.vocabulary import Flags

# No variable can have this name, because it has a hyphen.
BY_PART = "pap-part"

_MOST_STRATA = 12


class Split(View):
    """The comparison within each stratum, and the strata against each other."""

    variable: str
    strata: list[Stratum]
    tests: list[StrataTest]
    """Every later stratum against the first one. No p is corrected for the number of tests."""
    events_without_value: int
    """How many compared events are in no stratum, because the variable has no value for them."""


def split_comparison(
    session: Session,
    cohort: Cohort,
    selection: Selection,
    feature: str,
    *,
    by: str,
    at: float | None,
) -> Split:
    """Compare a feature in each stratum. A variable that holds numbers is cut ``at`` a value."""
    if by == BY_PART:
        parts = CHOICES[SegmentRow.part]
        members = {name: selection.parts == parts.index(each) for each, name in PART_LABELS.items()}
    else:
        members = _by_variable(session, cohort, selection, find_variable(session, by), at)
    table, strata, measures = selection.table, [], {}
    for label, rows in members.items():
        if rows.any():
            values = {feature: table.features[feature][rows]}
            ranking = Ranking.of(
                EventTable(table.patient[rows], table.central[rows], values), feature
            )
            stratum, measures[label] = describe_stratum(label, ranking)
            strata.append(stratum)
    return Split(
        variable=by,
        strata=strata,
        tests=compare_strata(measures),
        events_without_value=len(table.central) - sum(map(np.count_nonzero, members.values())),
    )


def _by_variable(
    session: Session, cohort: Cohort, selection: Selection, variable: Definition, at: float | None
) -> dict[str, Flags]:
    values, analysed = night_values(session, variable, cohort.nights), cohort.recording_ids.tolist()
    values = {night: values[night] for night in analysed if night in values}
    if variable.kind is VariableKind.NUMBER:
        strata = _cut({night: float(value) for night, value in values.items()}, at)
    else:
        strata = _grouped(variable, values)
    return {label: np.isin(selection.recording_ids, nights) for label, nights in strata.items()}


def _grouped(variable: Definition, values: Mapping[int, Value]) -> dict[str, list[int]]:
    found = sorted({str(value) for value in values.values()}, key=lambda n: (n.casefold(), n))
    if len(found) > _MOST_STRATA:
        raise InputError(
            f"The variable {variable.name} has {len(found)} groups among these nights, and a "
            f"comparison can be split into {_MOST_STRATA} at most. Filter by some of its groups."
        )
    strata: dict[str, list[int]] = {label: [] for label in (*variable.groups, *found)}
    for night, value in values.items():
        strata[str(value)].append(night)
    return strata


def _cut(values: Mapping[int, float], at: float | None) -> dict[str, list[int]]:
    """Cut the nights in two: at the given value, or else at their median."""
    if not values:
        return {}
    if at is None:
        # If the median is the lowest value, as of a variable of 0 and 1, the cut goes above it.
        lowest = min(values.values())
        second = min((value for value in values.values() if value > lowest), default=lowest)
        at = max(median_high(values.values()), second)
    return {
        f"under {at:.10g}": [night for night, value in values.items() if value < at],
        f"{at:.10g} or more": [night for night, value in values.items() if value >= at],
    }
