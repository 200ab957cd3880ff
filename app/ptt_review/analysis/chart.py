"""The details from a patient's chart about the person and the study."""

from dataclasses import dataclass, field
from enum import StrEnum

from ptt_review.formats.folding import folded
from ptt_review.formats.identity import Identity

_LABELS = {
    "name": "name",
    "hospital_number": "hospital number",
    "birth_date": "birth date",
    "sex": "sex",
}


class StudyType(StrEnum):
    """The kind of study that was ordered."""

    DIAGNOSTIC = "diagnostic"
    SPLIT_NIGHT = "split_night"
    PAP_TITRATION = "pap_titration"
    TREATMENT_CHECK = "treatment_check"
    HOME_TEST = "home_test"

    @property
    def label(self) -> str:
        """The type as a clinician writes it."""
        return self.value.replace("_", " ").capitalize().replace("Pap", "PAP")


@dataclass(frozen=True)
class Chart:
    """The patient and the referral of one night. Only the report may show the identity."""

    identity: Identity = field(default_factory=Identity)
    study_type: StudyType | None = None
    indication: str = ""
    referrer: str = ""
    height_cm: float | None = None
    weight_kg: float | None = None

    @property
    def bmi(self) -> float | None:
        """The body mass index, in kg/m²."""
        if self.height_cm and self.weight_kg:
            return self.weight_kg / (self.height_cm / 100) ** 2
        return None


def describe(identity: Identity) -> str:
    """Describe a person in one line."""
    number, born = identity.hospital_number, identity.birth_date
    parts = (identity.name, number and f"no. {number}", born and f"born {born}", identity.sex)
    return ", ".join(part for part in parts if isinstance(part, str) and part)


def names_someone(identity: Identity) -> bool:
    """Whether these details could identify a person. The sex alone cannot."""
    return bool(identity.name or identity.hospital_number or identity.birth_date)


def contradictions(first: Identity, second: Identity) -> list[str]:
    """The details in which two identities differ. An extra given name is not a difference."""
    return [
        label
        for name, label in _LABELS.items()
        if (own := getattr(first, name)) and (other := getattr(second, name))
        if not (_may_be_same_name(own, other) if name == "name" else _plain(own) == _plain(other))
    ]


def _plain(value: object) -> str:
    return "".join(filter(str.isalnum, folded(str(value))))


def _may_be_same_name(first: str, second: str) -> bool:
    own, other = _words(first), _words(second)
    return own <= other or other <= own


def _words(text: str) -> set[str]:
    """The words of a name, for comparing. Headers are ASCII, and give names in any order."""
    return set("".join(each if each.isalnum() else " " for each in folded(text)).split())
