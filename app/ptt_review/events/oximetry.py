"""The figures that come from SpO2."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Oximetry:
    """SpO2 over sleep, or over the recording time without stages.

    Attributes
    ----------
    hours
        The part of that time in which the oximeter gave readings. Rates are per hour of it.
    below_90_min, below_90_share
        The time under 90%, and its share of ``hours``.
    odi_3, odi_4
        Falls of at least 3 and 4 points, per hour.
    hypoxic_burden
        The area of the desaturations that follow apneas and hypopneas, in %·min/h.
    reason
        Why there are no figures; empty if there are.
    """

    hours: float | None = None
    mean_percent: float | None = None
    nadir_percent: float | None = None
    below_90_min: float | None = None
    below_90_share: float | None = None
    odi_3: float | None = None
    odi_4: float | None = None
    hypoxic_burden: float | None = None
    reason: str = ""
