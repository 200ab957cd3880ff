"""Two nights of one patient side by side, such as before and on treatment."""

from collections.abc import Iterator
from dataclasses import dataclass

from ptt_review.analysis.figure_table import FIGURES, HOURS, SHARE, TEXT, Figure
from ptt_review.analysis.findings import Findings
from ptt_review.formats.wording import UNKNOWN, number
from ptt_review.vocabulary import EventSource

# Elsewhere these stand under a heading that completes their labels.
_LABELS = {"central_share": "Central share"}
_OF_PARTS = ("diagnostic_ahi", "pap_ahi")
_COMPARED = (
    *("hours", "ahi", "obstructive_ahi", "central_ahi", "ahi_rem", "ahi_supine", "central_share"),
    *("odi_3", "spo2_nadir_percent", "spo2_below_90_min", "hypoxic_burden", "arousal_index"),
    *("heart_rate_mean_bpm", "drop_index", "respiratory_swing_ms", "ptt_reliability"),
)


@dataclass(frozen=True)
class FigureChange:
    """A figure of two nights and its change, as a reader sees them. ``name`` is its CSV column."""

    name: str
    label: str
    first: str
    second: str
    change: str


def figure_changes(first: Findings, second: Findings) -> Iterator[FigureChange]:
    """The figures that either night has."""
    is_split = "split" in (first.pap.extent, second.pap.extent)
    for figure in (FIGURES[name] for name in _OF_PARTS * is_split + _COMPARED):
        values = [figure.value(each) if figure.has_line(each) else None for each in (first, second)]
        if values != [None, None]:
            before, after = (
                UNKNOWN if value is None else figure.text(each)
                for value, each in zip(values, (first, second), strict=True)
            )
            label = _LABELS.get(figure.name) or figure.label_for(first, second)
            yield FigureChange(figure.name, label, before, after, _change(figure, *values))


def unlike_conditions(first: Findings, second: Findings) -> Iterator[str]:
    """The differences between the two nights that make a comparison less reliable."""
    if first.indices.basis != second.indices.basis:
        yield "One night counts per hour of sleep and the other per hour of recording."
    if first.rules.name != second.rules.name:
        yield "One night is counted by the paediatric rules and the other by the adult rules."
    for ordinal, night in (("first", first), ("second", second)):
        if night.pap.extent == "whole":
            yield f"The {ordinal} night is on PAP."
        elif night.pap.extent == "split":
            yield f"The {ordinal} night is split. Its whole-night figures mix both parts."
        if night.events_by_source[EventSource.PROPOSAL]:
            yield f"The events of the {ordinal} night were proposed by ptt-review, not scored."


def _change(figure: Figure, before: float | None, after: float | None) -> str:
    if before is None or after is None or figure.unit == TEXT:
        return ""
    scale, unit = {SHARE: (100, "points"), "%": (1, "points"), HOURS: (60, "min")}.get(
        figure.unit, (1, figure.unit)
    )
    decimals = 0 if figure.unit == HOURS else figure.decimals
    # The change is calculated from the printed values, so that the row adds up.
    change = round(after * scale, decimals) - round(before * scale, decimals)
    return f"{'+' if change > 0 else ''}{number(change, decimals, unit)}"
