"""The choices that an analysis leaves to its user."""

from enum import StrEnum

from pydantic import ConfigDict, Field, ValidationError, field_validator

from ptt_review.errors import InputError
from ptt_review.events.selection import SelectionRules
from ptt_review.shapes import describe_problems
from ptt_review.vocabulary import Arrival


class RuleChoice(StrEnum):
    """How the rules for a night are chosen."""

    BY_AGE = "by_age"
    ADULT = "adult"
    PAEDIATRIC = "paediatric"


class AnalysisSettings(SelectionRules):
    """How pulses are timed, events proposed and segments selected."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"arrival": "half", "isolation_s": 20}]}
    )

    arrival: Arrival = Field(
        default=Arrival.FOOT,
        title="Pulse arrival",
        description="The foot by intersecting tangents, half of the upstroke, or the peak.",
    )
    propose_events: bool = Field(
        default=True,
        title="Propose events",
        description="On a night without a scoring, propose events from airflow and SpO2.",
    )
    min_desaturation_percent: float = Field(
        default=3,
        ge=1,
        le=10,
        title="Desaturation for a hypopnea (%)",
        description="The fall in SpO2 that a proposed hypopnea needs. With less than 4%, an "
        "arousal is accepted instead.",
    )
    rules: RuleChoice = Field(
        default=RuleChoice.BY_AGE,
        title="Scoring rules",
        description="“By age” uses the paediatric rules under 18 years, and the adult rules "
        "otherwise or if the age is not known.",
    )
    age_years: float | None = Field(
        default=None,
        ge=0,
        le=120,
        title="Age (years)",
        description="If empty, it comes from the patient's record, or else from the file's header.",
    )

    @field_validator("age_years", mode="before")
    @classmethod
    def _empty_is_unknown(cls, value: object) -> object:
        return None if value == "" else value


def parse_settings(values: dict[str, object] | str) -> AnalysisSettings:
    """Read settings from a command line, as a mapping, or from an upload, as JSON."""
    try:
        if isinstance(values, str):
            return AnalysisSettings.model_validate_json(values)
        return AnalysisSettings.model_validate(values)
    except ValidationError as error:
        raise InputError(
            f"The settings cannot be used. {describe_problems(error.errors())} "
            f"The settings are {', '.join(AnalysisSettings.model_fields)}.",
            code="bad_settings",
        ) from error
