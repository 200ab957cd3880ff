"""The analysed nights of a comparison, their patients, and the warnings about them."""

import json
from collections import Counter
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Text, cast, func, select
from sqlalchemy.orm import Session

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.errors import Notice
from ptt_review.formats.recording import Origin
from ptt_review.services.access import NightList, Purpose, list_nights
from ptt_review.services.identity import numbered_name
from ptt_review.services.lab import Actor, Lab
from ptt_review.store.tables.recordings import AnalysisRow, RecordingRow
from ptt_review.vocabulary import Integers


@dataclass(frozen=True)
class Cohort:
    """The analysed nights among those of a `NightList`.

    Attributes
    ----------
    recording_ids, patients
        The nights in rising order, and the number of each one's patient, counted from 0.
    patient_names
        The code of each patient. A night without a code is a patient called "Recording 12".
    event_count
        How many events of any kind the nights have.
    settings
        How many nights were analysed with each set of settings, apart from a typed age.
    """

    nights: NightList
    recording_ids: Integers
    patients: Integers
    patient_names: list[str]
    event_count: int
    settings: Counter[AnalysisSettings]
    warnings: list[Notice]

    def patients_of(self, recording_ids: Integers) -> Integers:
        """Give the number of the patient of each of these nights."""
        by_id = np.zeros(self.recording_ids.max(initial=0) + 1, np.int32)
        by_id[self.recording_ids] = self.patients
        return np.asarray(by_id[recording_ids])


def load_cohort(session: Session, nights: NightList) -> Cohort:
    """Load the nights that `Nights.listed` has found."""
    query = (
        select(
            RecordingRow.id,
            RecordingRow.patient_code,
            RecordingRow.origin,
            RecordingRow.scored,
            RecordingRow.event_count,
            cast(AnalysisRow.settings, Text),
        )
        .join(AnalysisRow, AnalysisRow.id == RecordingRow.analysis_id)
        .where(nights.condition)
        .order_by(RecordingRow.id)
    )
    rows = session.connection().execute(query).all()
    ids, codes, origins, scored, counts, stored = zip(*rows, strict=True) if rows else [()] * 6
    numbers: dict[str | int, int] = {}
    patients = [
        numbers.setdefault(code or night, len(numbers))
        for night, code in zip(ids, codes, strict=True)
    ]
    settings: Counter[AnalysisSettings] = Counter()
    # Settings are compared as they are read, because an earlier version stored fewer of them.
    for text, count in Counter(stored).items():
        settings[without_age(AnalysisSettings.model_validate(json.loads(text)))] += count
    asked = session.execute(select(func.count()).select_from(nights.ids.subquery())).scalar_one()
    warnings = _warnings(
        len(ids),
        invented=sum(origin != Origin.RECORDED for origin in origins),
        settings=len(settings),
        waiting=asked - len(ids),
        unscored=scored.count(False),
        uncoded=codes.count(""),
    )
    return Cohort(
        nights,
        np.array(ids, dtype=np.int64),
        np.array(patients, dtype=np.int64),
        [key if isinstance(key, str) else numbered_name(key) for key in numbers],
        sum(counts),
        settings,
        [*nights.warnings, *warnings],
    )


def without_age(settings: AnalysisSettings) -> AnalysisSettings:
    """Remove the age from the settings. It is a variable of the night, not part of the method."""
    return settings.model_copy(update={"age_years": None})


def has_recorded_nights(lab: Lab, actor: Actor) -> bool:
    """Say whether the actor has any analysed night that is neither synthetic nor simulated."""
    recorded = (RecordingRow.origin == Origin.RECORDED, RecordingRow.analysis_id.is_not(None))
    with lab.database.reading() as session:
        nights = list_nights(session, actor, Purpose.LIST, *recorded)
        return session.scalar(nights.ids.limit(1)) is not None


def _warnings(
    nights: int, *, invented: int, settings: int, waiting: int, unscored: int, uncoded: int
) -> list[Notice]:
    notices = []
    if invented:
        message = (
            f"{_some_nights_are(invented, nights)} synthetic or simulated, "
            "and such figures say nothing about patients."
        )
        notices.append(Notice("synthetic", message))
    if settings > 1:
        message = "These nights were analysed with different settings, which can shift PTT."
        notices.append(Notice("mixed_settings", message))
    if waiting:
        message = f"Nights that are left out because they have no analysis: {waiting}."
        notices.append(Notice("not_analysed", message))
    if unscored:
        message = (
            f"{_some_nights_are(unscored, nights)} not scored for breathing, "
            "which leaves only proposed or drawn events."
        )
        notices.append(Notice("not_scored", message))
    if nights > 1 and uncoded:
        message = (
            f"Nights without a patient code: {uncoded}. Each counts as a separate patient. If some "
            "belong to the same patient, the intervals are too narrow."
        )
        notices.append(Notice("no_patient_code", message))
    return notices


def _some_nights_are(count: int, nights: int) -> str:
    if nights == 1:
        return "This night is"
    return f"{count:,} of the {nights:,} nights {'is' if count == 1 else 'are'}"
