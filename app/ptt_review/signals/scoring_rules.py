"""Whether a night follows the AASM's rules for adults or for children (Berry et al., 2012).

A child's event needs two breaths where an adult's needs 10 s. Departure: a breath is the median one
of the whole night, not of the minutes before each event.
"""

from dataclasses import dataclass
from enum import StrEnum

ADULT_YEARS = 18
# From this age a lab may choose the rules for adults.
ADULT_RULES_FROM_YEARS = 13

_ADULT_SHORTEST_EVENT_S = 10.0
# The windows in which breathing is read are sized for such a breath, and shrink for quicker ones.
_ADULT_BREATH_S = 4.0
_QUICKEST_BREATH_S = 1.0
# Each pair is an upper age in years and a typical breath length in sleep. It is used when no breath
# can be measured.
_USUAL_BREATHS_S = ((1, 1.75), (3, 2.5), (13, 3.0))


class RuleSet(StrEnum):
    """The rules by which events are proposed, counted and graded."""

    ADULT = "adult"
    PAEDIATRIC = "paediatric"


class AgeSource(StrEnum):
    """Where the patient's age was taken from."""

    SETTINGS = "settings"
    RECORD = "record"
    HEADER = "header"


@dataclass(frozen=True)
class ScoringRules:
    """The rules that a night was analysed by, and what they rest on.

    Attributes
    ----------
    age_years, age_source
        Completed years on the night, so that they do not give the birth date away.
    chosen
        Whether the settings name the rules. Otherwise they go by age, and are adult without one.
    measured_breath_s
        A child's median breath; None by the adult rules, and where no sensor shows it.
    """

    name: RuleSet = RuleSet.ADULT
    age_years: int | None = None
    age_source: AgeSource | None = None
    chosen: bool = False
    measured_breath_s: float | None = None

    @property
    def is_paediatric(self) -> bool:
        return self.name is RuleSet.PAEDIATRIC

    @property
    def is_of_infant(self) -> bool:
        return self.is_paediatric and self.age_years == 0

    @property
    def fits_age(self) -> bool:
        """Whether the AASM allows these rules at the patient's age, as far as that is known."""
        if self.age_years is None:
            return self.is_paediatric or self.age_source is None
        if self.is_paediatric:
            return self.age_years < ADULT_YEARS
        return self.age_years >= ADULT_RULES_FROM_YEARS

    @property
    def shortest_event_s(self) -> float:
        """The minimum length of an event: two breaths for a child, and at most an adult's 10 s."""
        if not self.is_paediatric:
            return _ADULT_SHORTEST_EVENT_S
        return min(round(2 * self._breath_s, 1), _ADULT_SHORTEST_EVENT_S)

    @property
    def time_scale(self) -> float:
        """A breath as a share of an adult's, up to 1."""
        return min(self._breath_s / _ADULT_BREATH_S, 1.0) if self.is_paediatric else 1.0

    @property
    def _breath_s(self) -> float:
        if self.measured_breath_s is not None:
            return max(self.measured_breath_s, _QUICKEST_BREATH_S)
        age_years = ADULT_RULES_FROM_YEARS - 1 if self.age_years is None else self.age_years
        usual = (breath_s for below, breath_s in _USUAL_BREATHS_S if age_years < below)
        return next(usual, _ADULT_BREATH_S)


ADULT_RULES = ScoringRules()
