"""Choosing the rules for a night from its settings and the patient's age."""

from collections.abc import Iterable
from dataclasses import replace

from ptt_review.analysis.settings import AnalysisSettings, RuleChoice
from ptt_review.errors import Notice
from ptt_review.formats.recording import Recording
from ptt_review.signals.breaths import usual_breath_s
from ptt_review.signals.scoring_rules import ADULT_YEARS, AgeSource, RuleSet, ScoringRules
from ptt_review.signals.waveform import Waveform

CHILD = "child"


def choose_rules(
    settings: AnalysisSettings,
    recording: Recording,
    breathing: Iterable[Waveform],
    record_age_years: float | None = None,
) -> ScoringRules:
    """Choose the rules by age: from the settings, else the patient's record, else the header."""
    ages = {
        AgeSource.SETTINGS: settings.age_years,
        AgeSource.RECORD: record_age_years,
        AgeSource.HEADER: recording.age_years,
    }
    age_years, source = next(
        ((int(age), source) for source, age in ages.items() if age is not None and age >= 0),
        (None, AgeSource.HEADER if recording.of_child else None),
    )
    chosen = settings.rules is not RuleChoice.BY_AGE
    is_child = recording.of_child if age_years is None else age_years < ADULT_YEARS
    by_age = RuleSet.PAEDIATRIC if is_child else RuleSet.ADULT
    rules = ScoringRules(RuleSet(settings.rules) if chosen else by_age, age_years, source, chosen)
    if not rules.is_paediatric:
        return rules
    return replace(rules, measured_breath_s=usual_breath_s(breathing))


def rules_notices(rules: ScoringRules) -> tuple[Notice, ...]:
    """Warn that the patient is a child, or that child rules apply. The age itself is not stated."""
    if rules.is_paediatric:
        why = "as the settings ask" if rules.chosen else "as the patient is under 18"
        pace = "this patient's rate" if rules.measured_breath_s else "an assumed rate"
        message = (
            f"The paediatric rules apply, {why}. An event needs two breaths, which take "
            f"{rules.shortest_event_s:g} s at {pace}, and severity is based on the obstructive AHI."
        )
    elif rules.age_source and (rules.age_years or 0) < ADULT_YEARS:
        message = (
            "The patient is under 18, but the settings ask for the adult rules, which are allowed "
            "from the age of 13. In children an event of two breaths counts, and a lower AHI is "
            "abnormal."
        )
    else:
        return ()
    return (Notice(CHILD, message),)
