"""The usual severity classes of the AHI, and when no class may be stated."""

from ptt_review.events.indices import Indices, Severity
from ptt_review.signals.scoring_rules import ScoringRules

# A rate over less time does not represent a night.
_LEAST_MIN = 120


def severity_of(per_hour: float, rules: ScoringRules) -> Severity:
    """The severity class of an adult's AHI, or of a child's obstructive AHI."""
    # Round as the index is printed, so that "15.0" is never called mild.
    index = round(per_hour, 1)
    if rules.is_paediatric:
        passed = (index >= 1, index > 5, index > 10)
    else:
        passed = (index >= 5, index >= 15, index >= 30)
    return tuple(Severity)[sum(passed)]


def grade(indices: Indices, rules: ScoringRules, doubt: str = "") -> tuple[Severity | None, str]:
    """The severity of untreated breathing, or why there is none. ``doubt`` is such a reason."""
    index = indices.obstructive_ahi if rules.is_paediatric else indices.ahi
    reasons = {
        f"The {indices.name} is partial.": indices.possible_events,
        f"There is no {indices.name}.": indices.ahi is None,
        doubt: doubt,
        f"The {rules.name} rules are not for a patient of this age.": not rules.fits_age,
        f"The {indices.name} is based on less than 2 h.": round(60 * indices.hours) < _LEAST_MIN,
        f"Airflow could not be read for most of the {indices.basis}.": lacks_airflow(indices),
    }
    if reason := next((reason for reason, holds in reasons.items() if holds), ""):
        return None, reason
    if index is None:
        return None, "Most events are unclassified apneas, so there is no obstructive AHI."
    return severity_of(index, rules), ""


def lacks_airflow(indices: Indices) -> bool:
    """Whether airflow was missing for most of the time that an index should describe."""
    lost_hours = indices.airflow_lost_hours or 0
    # The hours of an AHI include the time without airflow. The hours of an REI do not.
    return lost_hours > (indices.hours / 2 if indices.basis == "sleep" else indices.hours)
