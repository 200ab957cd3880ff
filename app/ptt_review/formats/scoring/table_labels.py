"""What each row of a scoring table is called, from whichever columns say so."""

from collections import Counter
from collections.abc import Sequence

from ptt_review.events.epochs import EPOCH_S
from ptt_review.formats.scoring.columns import ScoringColumn
from ptt_review.formats.scoring.entries import is_blank
from ptt_review.formats.scoring.labels import built_in_meaning, label_key, names_mechanism
from ptt_review.formats.scoring.numbers import parse_number
from ptt_review.vocabulary import EventKind, MarkKind, Stage

# Stage numbers differ between systems. They are known under these headings: the Bitbrain data
# set's, and Grass Gamma's.
_BITBRAIN_STAGES = {0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "REM", 8: "Unscored", -2: "Unscored"}
_GAMMA_STAGES = dict(enumerate(["W", "N1", "N2", "N3", "N3", "REM", "Unscored", "Unscored"]))
_STAGE_CODES = {
    "stage hum": _BITBRAIN_STAGES,
    "stage ai": _BITBRAIN_STAGES,
    "user defined stage": _GAMMA_STAGES,
}
LUNA_STAGES = {"L": "Lights on epoch", "M": "Movement time", "U": "Unscored"}
_LABELS_COMPARED = 200


def row_labels(
    headings: Sequence[str],
    columns: dict[str, list[ScoringColumn]],
    rows: Sequence[Sequence[str]],
    *,
    delimiter: str,
) -> list[str]:
    """A label per row. Beside a column of events, one of stages only fills rows that lack one."""
    stages = [""] * len(rows)
    if "stage" in columns:
        column = columns["stage"][0]
        stages = stage_labels([column.cell(row) for row in rows], column.heading)
    candidates = columns.get("label") or _unheaded_candidates(headings, columns, rows)
    if not candidates:
        return stages
    best = max(candidates, key=lambda column: _understood(column, rows))
    others = [column for column in candidates if column is not best]
    labels = []
    for row, stage in zip(rows, stages, strict=True):
        label = best.cell(row)
        if delimiter and best.index == len(headings) - 1:  # a note may hold unquoted delimiters
            label = f"{delimiter} ".join(filter(None, row[best.index :]))
        for other in others:
            label = _combined(label, other.cell(row))
        labels.append(stage if is_blank(label) and _is_epoch(row, columns) else label)
    return labels


def _combined(label: str, other: str) -> str:
    """Add what another column says: "Apnea" may be typed there as "Obstructive", or the reverse."""
    if not other or parse_number(other) is not None:
        return label
    meaning = built_in_meaning(label)
    for kind, mechanism in ((label, other), (other, label)):
        if names_mechanism(mechanism) and built_in_meaning(f"{mechanism} {kind}"):
            return f"{mechanism} {kind}"
    # The family may be the better name: "Arousal" with the subtype "Spontaneous", or with none.
    whole = other if is_blank(label) else f"{other} - {label}"
    return whole if meaning is None and built_in_meaning(whole) else label


def stage_labels(texts: Sequence[str], heading: str) -> list[str]:
    """Stage cells as labels. Numbers among letters are N1 to N3; alone, they must be mapped."""
    lettered = any(isinstance(built_in_meaning(text), Stage) for text in {*texts})
    labels = {text: _stage_label(text, heading, lettered=lettered) for text in {*texts}}
    return with_luna_stages([labels[text] for text in texts])


def with_luna_stages(labels: Sequence[str]) -> list[str]:
    """Spell out Luna's letters. Where no stage is N1 or N2, ``L`` may be light sleep instead."""
    meanings = {built_in_meaning(label) for label in {*labels}}
    own = LUNA_STAGES if meanings & {Stage.N1, Stage.N2} else {}
    return [own.get(label, label) for label in labels]


def _stage_label(text: str, heading: str, *, lettered: bool) -> str:
    number = parse_number(text)
    if number is None:
        return "Unscored" if is_blank(text) else text
    if number in (codes := _STAGE_CODES.get(label_key(heading), {})):
        return codes[int(number)]
    return f"Stage {number:g}" if lettered else f"{heading} code {number:g}"


def _unheaded_candidates(
    headings: Sequence[str], columns: dict[str, list[ScoringColumn]], rows: Sequence[Sequence[str]]
) -> list[ScoringColumn]:
    """Columns under unknown headings that name events or, without stages, hold any words."""
    taken = {column.index for each in columns.values() for column in each}
    free = [ScoringColumn(index, text) for index, text in enumerate(headings) if index not in taken]
    # A column headed "Manual" or "Auto" may hold that scorer's events in place of yes and no.
    flags = [*columns.get("validated", ()), *columns.get("by_machine", ())]
    with_events = [each for each in free + flags if _understood(each, rows, (EventKind, MarkKind))]
    if with_events or "stage" in columns:
        return with_events
    return [column for column in free if any(column.cell(row)[:1].isalpha() for row in rows)]


def _understood(
    column: ScoringColumn,
    rows: Sequence[Sequence[str]],
    sorts: tuple[type, ...] = (EventKind, MarkKind, Stage),
) -> int:
    """A score for the cells that are known labels. An event that has a type counts double."""
    counts = Counter(column.cell(row) for row in rows).most_common(_LABELS_COMPARED)
    return sum(
        count * (2 if isinstance(meaning, EventKind) and meaning.mechanism else 1)
        for label, count in counts
        if isinstance(meaning := built_in_meaning(label), sorts)
    )


def _is_epoch(row: Sequence[str], columns: dict[str, list[ScoringColumn]]) -> bool:
    duration = columns["duration"][0].cell(row) if "duration" in columns else ""
    return (parse_number(duration) or 0) % EPOCH_S == 0
