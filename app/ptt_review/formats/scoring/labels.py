"""What the labels of scorings mean.

A label is a phrase: a head that names the thing, and around it qualifiers, values and codes. Every
word must be known, so that a note which mentions an apnea is not taken for one.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from enum import StrEnum
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

from ptt_review.errors import InputError
from ptt_review.formats.scoring import lexicon
from ptt_review.formats.text import quoted, with_lost_letters, without_accents
from ptt_review.vocabulary import EventKind, MarkKind, Mechanism, Position, Stage


class Aside(StrEnum):
    """Labels that are understood but not kept. All but the first still end the run before them."""

    IGNORE = "ignore"
    UNSCORED = "unscored"
    LIT = "lit"  # an epoch with the lights on, in place of its stage
    NO_POSITION = "no_position"


class Boundary(StrEnum):
    """A moment that bounds the night."""

    LIGHTS_OFF = "lights_off"
    LIGHTS_ON = "lights_on"
    ANALYSIS_START = "analysis_start"
    ANALYSIS_STOP = "analysis_stop"


type Meaning = EventKind | Stage | MarkKind | Position | Boundary | Aside

_CHOICES: tuple[Meaning, ...] = (*EventKind, *Stage, *MarkKind, *Position, *Boundary, Aside.IGNORE)
MEANINGS: tuple[str, ...] = tuple(choice.value for choice in _CHOICES)

_NAMES: dict[str, Meaning] = {
    text: meaning for meaning in (*_CHOICES, *Aside) for text in lexicon.NAMES[meaning]
}
_QUALIFIERS = {
    *lexicon.NEUTRAL,
    *lexicon.LINKS,
    *lexicon.RESPIRATORY,
    *lexicon.DETAILS,
    *lexicon.MECHANISMS,
}
_MOST_WORDS_IN_A_NAME = 7

_WORD = re.compile(r"(?<!\S)-\d+|[^\W_]+|\?")
_SPACED_WORD = re.compile(r"([\W_]*?)([^\W_]+|\?)")
# Between "Central" and "Apnea" in "CentralApnea", and before the digits of "hypopnea30".
_GLUE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])|(?<=[A-Za-z]{4})(?=\d)")
_NUMBER = re.compile(r"\d+(s|sec|pct)?|[a-z]\d{2,}")
_DURATION = re.compile(
    r"\b(?:dur\w*|dauer|duur)\W{0,3}(\d+(?:[.,]\d+)?)(?![\d.,]*\s*(?:[:\d]|ms|min))"
    r"|(?<![<>≥≤=\w.,])(?<![<>≥≤=] )(\d+(?:[.,]\d+)?) ?(?:s|secs?|seconds?|sek|seg)\b",
    re.IGNORECASE,
)
_VALUES = re.compile(
    r"[-–, ]*\b(dur\w*|dauer|duur|desat|min|drop)\b[:= ]*[\d.,]+ ?(%|sec\b\.?|s\b)?", re.IGNORECASE
)


class Reading(NamedTuple):
    """What a label says. One that ``is_phrase`` has more than a name, as a note may have."""

    meaning: Meaning | None
    is_phrase: bool = False
    by_machine: bool = False


class _Term(NamedTuple):
    """A name or a qualifier. One that is ``set_off`` follows a link or a punctuation mark."""

    text: str
    set_off: bool


def label_key(text: str) -> str:
    """A label without its case, accents, punctuation and ``@@channel`` suffix."""
    plain = _plain(text).casefold()
    return " ".join(_WORD.findall(plain) or plain.split())


def check_meanings(label_map: Mapping[str, str]) -> dict[str, Meaning]:
    """A lab's own labels, each with the meaning that one of `MEANINGS` stands for."""
    for label, value in label_map.items():
        if value not in MEANINGS:
            raise InputError(
                f"{quoted(label)} cannot mean {quoted(value)}. Choose from: {', '.join(MEANINGS)}."
            )
    return {label: _CHOICES[MEANINGS.index(value)] for label, value in label_map.items()}


def built_in_meaning(label: str) -> Meaning | None:
    """The built-in meaning of a label, if it has one."""
    return read_label(label).meaning


@lru_cache(maxsize=1024)
def read_label(label: str) -> Reading:
    """Read a label without using the lab's own meanings."""
    # NSRR writes "standard name|vendor's name".
    for part in dict.fromkeys([label.partition("|")[0], label]):
        for text in with_lost_letters(_plain(part)):
            if (terms := _terms(text)) and (meaning := _meaning(terms)):
                words = {term.text for term in terms}
                is_phrase = len(words - lexicon.NEUTRAL) > 1
                meaning = _by_signal(meaning, terms, label)
                return Reading(meaning, is_phrase, by_machine=bool(words & lexicon.BY_MACHINE))
    # A vendor's name for the lights is clear by itself. Those for events are not.
    meaning = built_in_meaning(label.rpartition("|")[2]) if "|" in label else None
    return Reading(meaning if isinstance(meaning, Boundary) else None)


def on_channel(label: str, channel: str) -> str:
    """A label with the channel that it was scored on, as EDF+ writes the two."""
    return f"{label}@@{channel}" if label and channel else label


def is_stage(meaning: Meaning | None) -> bool:
    """Whether it belongs in a hypnogram: a stage, or an epoch that is not scored."""
    return isinstance(meaning, Stage) or meaning in (Aside.UNSCORED, Aside.LIT)


def stated_duration_s(label: str) -> float | None:
    """The duration within a label, as in ``Dur: 18.0 sec.`` or ``Hypopnea (18 s)``."""
    match = _DURATION.search(label)
    return float((match[1] or match[2]).replace(",", ".")) if match else None


def without_values(label: str) -> str:
    """A label that states its duration, without that and the other values that differ each time."""
    return _VALUES.sub("", label).strip() or label if _DURATION.search(label) else label


def names_mechanism(text: str) -> bool:
    """Whether a text is just "obstructive", "central" or "mixed", or the initial of one."""
    return label_key(text) in {*lexicon.MECHANISMS, "o", "c", "m"}


def suggests_breathing(label: str) -> bool | None:
    """Whether an unknown label has a word for breathing; False if it names something else."""
    key = label_key(label)
    words = key.split()
    if words[:1] == ["position"] and "apn" not in key:
        return False
    has_stem = any(without_accents(stem) in key for stem in lexicon.BREATHING_STEMS)
    if has_stem or not lexicon.BREATHING_CODES.isdisjoint(words):
        return True
    # Words after "with" or "without" do not say what the entry itself is.
    head = takewhile(lambda word: word not in lexicon.WITH | lexicon.WITHOUT, words)
    others = (_NAMES.get(word) for word in head if len(word) > 1)
    if any(each is Aside.IGNORE or isinstance(each, MarkKind | Position) for each in others):
        return False
    return None


def _by_signal(meaning: Meaning, terms: Sequence[_Term], label: str) -> Meaning:
    """Refine the meaning of an arousal or an artefact by the signal in which it was seen."""
    name, _, channel = label.partition("@@")
    words = {term.text for term in terms}
    signals = {*words, *label_key(channel).split(), *label_key(_GLUE.sub(" ", channel)).split()}
    if meaning is MarkKind.AROUSAL:
        # NSRR's standard name may be plain where the vendor's, after it, is not.
        signals.update(label_key(name).split())
        if signals & lexicon.AUTONOMIC and not words & lexicon.CORTICAL:
            return MarkKind.AUTONOMIC_AROUSAL
    if meaning not in (Aside.IGNORE, MarkKind.DESATURATION):
        return meaning
    named = {term.text: each for term, each in _affirmed(terms)}
    is_artefact = any(word.endswith((*lexicon.ARTEFACT, "channelfail")) for word in named)
    of_oximetry = signals & lexicon.OXIMETRY or MarkKind.DESATURATION in named.values()
    return MarkKind.SPO2_ARTEFACT if is_artefact and of_oximetry else meaning


def _plain(text: str) -> str:
    if not text.isascii():
        with suppress(UnicodeError):  # UTF-8 that a spreadsheet once opened as Windows-1252
            text = text.encode("cp1252").decode("utf-8")
    return without_accents(text.partition("@@")[0])


def _terms(text: str) -> list[_Term] | None:
    """Group the words into the longest terms that are known; None if a word is in none."""
    spaced = _SPACED_WORD.findall(_GLUE.sub(" ", text).casefold())
    words = [word for _, word in spaced]
    terms: list[_Term] = []
    at = 0
    while at < len(words):
        stop = next(_term_ends(words, at), None)
        if stop is None:
            return None
        set_off = bool(spaced[at][0].strip() or (terms and terms[-1].text in lexicon.LINKS))
        terms.append(_Term("".join(words[at:stop]), set_off))
        at = stop
    return terms


def _term_ends(words: Sequence[str], first: int) -> Iterator[int]:
    for stop in range(min(first + _MOST_WORDS_IN_A_NAME, len(words)), first, -1):
        text = "".join(words[first:stop])
        if text in _NAMES or text in _QUALIFIERS or (stop == first + 1 and _NUMBER.fullmatch(text)):
            yield stop


def _affirmed(terms: Sequence[_Term]) -> Iterator[tuple[_Term, Meaning]]:
    """The names, except those that are negated, as in "without desaturation or arousal"."""
    denying = just_denied = False
    for term in terms:
        if term.text in lexicon.WITHOUT or (just_denied and term.text in lexicon.CONJUNCTIONS):
            denying, just_denied = True, False
        elif term.text in _NAMES:
            if not denying:
                yield term, _NAMES[term.text]
            denying, just_denied = False, denying
        else:
            just_denied = False


def _meaning(terms: Sequence[_Term]) -> Meaning | None:
    named = list(_affirmed(terms))
    if any(meaning is Aside.UNSCORED for _, meaning in named) and len(named) > 1:
        return None  # a label in doubt, such as "Apnea?"
    # Beside a finding, a stage or a position only says when it was.
    findings = [
        (term, meaning)
        for term, meaning in named
        if isinstance(meaning, EventKind | MarkKind) or meaning is Aside.IGNORE
    ]
    if not findings:
        return _lone_name(terms)
    (first, head), others = findings[0], findings[1:]
    kinds = [meaning for _, meaning in findings if isinstance(meaning, EventKind)]
    arousal = next((term for term, meaning in others if meaning is MarkKind.AROUSAL), None)
    if arousal and not arousal.set_off and not any(each.set_off for each in terms[1:]):
        # "Snore arousal" is an arousal, but systems differ on "Hypopnea arousal".
        return None if {*kinds} - {EventKind.RERA} else MarkKind.AROUSAL
    if isinstance(head, EventKind):
        spoilt = any(
            term.text.startswith("art") or meaning is MarkKind.SPO2_ARTEFACT
            for term, meaning in others
        )
        return None if spoilt else _kind(kinds, terms)
    before = {term.text for term in terms[: terms.index(first)]}
    if head is Aside.IGNORE:
        if kinds or before & lexicon.MECHANISMS.keys():
            return None
        return MarkKind.AROUSAL if arousal else head
    # "Respiratory event with arousal" and "Obstructive, arousal" name no arousal but an event.
    is_event = before & {*lexicon.MECHANISMS, "event", "respevent", "respiratoryevent", "reduction"}
    return None if is_event and first.set_off else head


def _lone_name(terms: Sequence[_Term]) -> Meaning | None:
    """The meaning of a stage, position or boundary.

    It may have a code or duration, but no qualifier.
    """
    texts = [term.text for term in terms if term.text not in lexicon.NEUTRAL]
    words = [text for text in texts if not _NUMBER.fullmatch(text)]
    meanings = {_NAMES.get(word) for word in words}
    # "R 1" is a trigger.
    return meanings.pop() if len(meanings) == 1 and (words == texts or words != ["r"]) else None


def _kind(kinds: Sequence[EventKind], terms: Sequence[_Term]) -> EventKind | None:
    """The one kind that all the names and types in a phrase agree on."""
    families = {kind.value.rpartition("_")[2] for kind in kinds}
    mechanisms = {kind.mechanism for kind in kinds if kind.mechanism}
    mechanisms |= {lexicon.MECHANISMS[t.text] for t in terms if t.text in lexicon.MECHANISMS}
    if len(families) > 1 or len(mechanisms) > 1:
        return None
    family = EventKind(families.pop())
    if not mechanisms or family is EventKind.RERA:
        return family
    if family is EventKind.HYPOPNEA and Mechanism.MIXED in mechanisms:
        return family
    return EventKind(f"{mechanisms.pop()}_{family}")
