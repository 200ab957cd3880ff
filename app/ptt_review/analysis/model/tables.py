"""A fit and a screening as tables, for a download or a folder of results."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, fields
from typing import NamedTuple

from ptt_review.analysis.model.fit import PatientFit
from ptt_review.analysis.model.rankings import Rankings
from ptt_review.model.morris import Effect


class CsvTable(NamedTuple):
    """The names of the columns, and the rows."""

    header: Sequence[str]
    rows: Iterator[Sequence[object]]


def rankings_table(rankings: Rankings) -> CsvTable:
    """Make a row for each feature and parameter, the most influential parameter first."""
    return CsvTable(
        ("feature", "rank", *(field.name for field in fields(Effect))),
        (
            (feature, place, *astuple(effect))
            for feature, effects in rankings.features.items()
            for place, effect in enumerate(effects, 1)
        ),
    )


def parameters_table(fit: PatientFit) -> CsvTable:
    """Make a row for each parameter. One that is not determined has a reason and no value."""
    names = ("name", "label", "unit", "calibrated", "value", "low", "high", "reason")
    return CsvTable(names, ([getattr(each, name) for name in names] for each in fit.parameters))


def curves_table(fit: PatientFit) -> CsvTable:
    """Make a row for each signal and second, with the patient's mean and the fitted model's."""
    return CsvTable(
        ("signal", "unit", "time_s", "measured", "standard_error", "fitted"),
        (
            (curve.signal, curve.unit, *point)
            for curve in fit.curves
            for point in zip(
                fit.time_s, curve.measured, curve.standard_error, curve.fitted, strict=True
            )
        ),
    )
