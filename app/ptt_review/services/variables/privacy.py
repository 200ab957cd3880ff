"""Keeping names, dates and free text out of variables.

Researchers see every variable, and variables leave the lab in exports. These rules catch the usual
mistakes, such as a clinic's list that still has its column of names. They cannot catch every one.
"""

import re
from collections.abc import Collection, Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.formats.folding import folded
from ptt_review.services.access import NightList
from ptt_review.services.lab import Actor
from ptt_review.store.tables.patients import PatientRow
from ptt_review.store.tables.recordings import RecordingRow

LONGEST_GROUP = 40

_OF_PERSON = "(first|last|sur|fore|family|given|full|patient|subject|file|recording|vor|nach)"
_HEADINGS = {
    "names": (
        rf"({_OF_PERSON}s?_?)?names?|.*_{_OF_PERSON}_?name|nom|prenom|nombre|apellidos?|initials"
    ),
    "dates": (
        r"(.*_)?(dates?|dob|yob|d_o_b|birthday|birthdate|born|\w*datum|fecha|naissance)(_.*)?"
        r"|birth_?year|year_of_birth"
    ),
    "identifying numbers": (
        r"(.*_)?(mrn|ssn|nhs|passport|(hospital|insurance|record)_?(number|no|id))(_.*)?"
    ),
    "contact details": r"(.*_)?(address|street|zip|post_?code|e_?mail|(tele)?phone)(_.*)?",
    "free text": r"(.*_)?(notes?|comments?|remarks?)",
}
_MONTH = "(jan|feb|mar|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*"
_DATE = re.compile(
    r"\b\d{4}([-/.])\d\d?\1\d\d?(?!\d)|\b\d\d?([-/.]) ?\d\d?\2 ?\d\d(\d\d)?\b|\d{4}[年년]"
    r"|\b(19|20)\d\d[-/](0[1-9]|1[0-2])\b|^\d\d?/(19|20)\d\d$"
    r"|^(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])$"
    rf"|\d\d?(st|nd|rd|th)?[-./ ]*{_MONTH}[-.,/ ]*\d\d|\b{_MONTH}[-. ]+(\d\d?[a-z, ]+)?\d{{4}}"
)
_EMAIL = re.compile(r"\S@\S+\.\w")
_LONG_NUMBER = re.compile(r"\d{7,}")
_FEWEST_TO_JUDGE = 8
_FEWEST_FULL_NAMES = 3

type Identities = Collection[frozenset[str]]


def known_identities(session: Session, actor: Actor, nights: NightList) -> Identities:
    """The names and hospital numbers in the patients' records, each as a set of words.

    A researcher gets none, because a refusal would confirm a name that they had guessed.
    """
    if not actor.sees_identity:
        return ()
    codes = select(RecordingRow.patient_code).where(nights.condition)
    query = select(PatientRow.name, PatientRow.hospital_number).where(PatientRow.code.in_(codes))
    found = {_words(text) for row in session.execute(query) for text in row if text}
    # A short hospital number may also be the name of a group, such as "1".
    return {words for words in found if sum(map(len, words)) > 3}


def heading_holds(name: str) -> str:
    """What a variable of this name seems to hold that it must not hold, or else no text."""
    return next((what for what, pattern in _HEADINGS.items() if re.fullmatch(pattern, name)), "")


def value_is(text: str, identities: Identities) -> str:
    """What a value seems to be that it must not be, or else no text."""
    if len(text) > LONGEST_GROUP:
        return f"free text of over {LONGEST_GROUP} characters"
    if _DATE.search(folded(text)):
        return "a date"
    if _EMAIL.search(text):
        return "an email address"
    return "a patient's name or hospital number" if _words(text) in identities else ""


def column_holds(texts: Sequence[str], *, of_numbers: bool) -> str:
    """What a column seems to hold, judged by how its values differ from patient to patient."""
    different = len({text.casefold() for text in texts})
    if different < 0.8 * len(texts):
        return ""
    if of_numbers:
        return "identifying numbers" if all(map(_LONG_NUMBER.fullmatch, texts)) else ""
    if len(texts) >= _FEWEST_TO_JUDGE:
        return "names or free text, since nearly every row has a value of its own"
    return "names" if len(texts) >= _FEWEST_FULL_NAMES and all(map(_is_like_name, texts)) else ""


def _is_like_name(text: str) -> bool:
    words = re.findall(r"[^\s,.'-]+", text)
    return len(words) > 1 and all(word.isalpha() and word[0].isupper() for word in words)


def _words(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"[^\W_]+", folded(text)))
