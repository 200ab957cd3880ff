"""What the studies of all apneas share: a row for each apnea, and the medians of each type."""

from collections.abc import Iterable, Iterator, Sequence

from ptt_review.analysis.snapshot import NightEvent
from ptt_review.analysis.studies.report import REASON, Column, Row, TableLayout, column
from ptt_review.studies.groups import median
from ptt_review.vocabulary import EventKind

BY_KIND = (column("kind_label", "Type"), column("apneas", "Apneas", 0))
_NAMING = ("event_id", "onset_s", "duration_s", "kind")


def apneas_layout(measures: Iterable[Column]) -> TableLayout:
    """The table with a row per apnea."""
    return TableLayout(
        "apneas", "Each apnea", (*map(column, _NAMING), *measures, REASON), detail=True
    )


def apnea_rows(apneas: Sequence[NightEvent], results: Iterable[Row]) -> list[Row]:
    """Each apnea's result, after the cells that name it."""
    return [
        dict(zip(_NAMING, (each.id, each.onset_s, each.duration_s, each.kind.value), strict=True))
        | result
        for each, result in zip(apneas, results, strict=True)
    ]


def by_kind(apneas: Sequence[Row], counted: str, measures: Sequence[Column]) -> Iterator[Row]:
    """A row per type of apnea: the number of apneas, the number with a result, and the medians."""
    for kind in EventKind:
        if rows := [row for row in apneas if row["kind"] == kind]:
            found = [row for row in rows if "reason" not in row]
            medians = {each.name: median([row[each.name] for row in found]) for each in measures}
            yield {"kind_label": kind.label, "apneas": len(rows), counted: len(found), **medians}
