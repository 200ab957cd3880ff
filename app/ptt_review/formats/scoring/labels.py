"""What the labels of scorings mean, in English, French and German.

Only whole labels match, so that a note which mentions an apnea is not taken for one.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from enum import StrEnum
from functools import lru_cache
from itertools import product
from typing import TypeAlias

from ptt_review.errors import InputError
from ptt_review.formats.text import quoted, without_accents
from ptt_review.vocabulary import EventKind, MarkKind, Stage


class Aside(StrEnum):
    """Labels that are understood but not kept. An unscored epoch still ends the stage before it."""

    IGNORE = "ignore"
    UNSCORED = "unscored"


Meaning: TypeAlias = EventKind | Stage | MarkKind | Aside

_CHOICES: tuple[Meaning, ...] = (*EventKind, *Stage, *MarkKind, Aside.IGNORE)
MEANINGS: tuple[str, ...] = tuple(choice.value for choice in _CHOICES)

_WORD = re.compile(r"(?<!\S)-\d+|[^\W_]+|\?")
# Some systems put the family before the name: "Respiratory Event - Central Apnea".
_FAMILY = re.compile(r"^(respiratory|respiratoire|resp)(event)?")
_SCORED_BY = re.compile(r"(manual|manuel|automatic|auto)$")

# The words below are written as they are looked up: without accents, spaces or punctuation.
_APNEA = "apnea apnoea apnee apnoe sleepapnea sleepapnoea apneas apnoeas apnees apnoen"
_HYPOPNEA = (
    "hypopnea hypopnoea hypopnee hypopnoe hyp hypop hypopneas hypopnoeas hypopnees hypopnoen"
)
_OBSTRUCTIVE = "obstructive obstructives obstructif obstruktive obstruktiv obstr obst obs o"
_CENTRAL = "central centrale centrales zentrale zentral centr zentr cent cen c"
_MIXED = "mixed mixte mixtes gemischte gemischt gem mix"
_UNTYPED = "unclassified unspecified unknown nonclassee indeterminee unklassifizierte"
_STAGE = "stage sleepstage sleep stade stadium schlafstadium stadedesommeil sommeil"
_AROUSAL = "arousal arousals microarousal microeveil microeveils microreveil weckreaktion"
_AROUSAL_CAUSE = (
    "eeg asda aro res resp respiratory respiratoire respiratorische respiratorisches spont "
    "spontaneous spontane spontanes apnea hypopnea rera desat snore lm plm limb leg movement "
    "autonome autonomic cortical external standard w with flow limitation cardiac bruxism "
    "schnarch flusslimitation herzfrequenz herzraten spo2 mj ronflement"
)
_DESATURATION = "desat desaturation entsattigung sauerstoffentsattigung oxygensaturationdrop"
_OTHER_FINDINGS = (
    "debutdelanalyse findelanalyse artifact artefact artefakt channelfail comment newsegment "
    "supine prone left right upright dos ventre gauche droite debout "
    "ruckenlage bauchlage links rechts aufrecht movement mouvement bewegung bodyevent "
    "snore snoring ronflement schnarchen lm plm plms mj limbmovement legmovement "
    "flowlimitation flusslimitation flusslimitationen notification avertissement warning "
    "mcapa1 mcapa2 mcapa3 periodicbreathing pbevent cheynestokesrespiration csrstart csrend"
)


def _joined(first: str, second: str) -> list[str]:
    """Each word of one list with each of the other, in both orders."""
    return [text for a, b in product(first.split(), second.split()) for text in (a + b, b + a)]


def _stage(names: str, numbers: str) -> list[str]:
    return [*names.split(), *(a + b for a, b in product(_STAGE.split(), (names + numbers).split()))]


_SPELLINGS: dict[Meaning, list[str]] = {
    EventKind.OBSTRUCTIVE_APNEA: [
        *_joined(f"{_APNEA} a", _OBSTRUCTIVE),
        "obstructivesleepapneafinding",
    ],
    EventKind.CENTRAL_APNEA: _joined(f"{_APNEA} a", _CENTRAL),
    EventKind.MIXED_APNEA: [*_joined(f"{_APNEA} a", _MIXED), *_joined(_APNEA, "m")],
    EventKind.APNEA: [*_APNEA.split(), *_joined(_APNEA, _UNTYPED)],
    EventKind.OBSTRUCTIVE_HYPOPNEA: _joined(f"{_HYPOPNEA} h", _OBSTRUCTIVE),
    EventKind.CENTRAL_HYPOPNEA: _joined(f"{_HYPOPNEA} h", _CENTRAL),
    EventKind.HYPOPNEA: [
        *_HYPOPNEA.split(),
        *_joined(_HYPOPNEA, f"{_UNTYPED} m"),
        *_joined(f"{_HYPOPNEA} h", _MIXED),
    ],
    EventKind.RERA: ["rera", "respiratoryeffortrelatedarousal", "meler"],
    MarkKind.AROUSAL: ["sleeparousal"],
    MarkKind.DESATURATION: [
        *_joined(
            _DESATURATION,
            "spo2 sao2 o2 oxygen relative absolute wrespiratory hemoglobinoxygen enoxygene",
        ),
        *_DESATURATION.split(),
    ],
    Stage.WAKE: _stage("w wake awake wakestate eveil veille wach s0", " 0"),
    Stage.N1: _stage("n1 s1 nrem1 nonrem1 stage1sleep nonrapideyemovementsleepn1", " 1 i"),
    Stage.N2: _stage("n2 s2 nrem2 nonrem2 stage2sleep nonrapideyemovementsleepn2", " 2 ii"),
    Stage.N3: _stage(
        "n3 s3 nrem3 nonrem3 stage3sleep nonrapideyemovementsleepn3 sws "
        "n4 s4 nrem4 nonrem4 stage4sleep nonrapideyemovementsleepn4",
        " 3 4 iii iv",
    ),
    Stage.REM: _stage("r rem remsleep rapideyemovementsleep sommeilparadoxal", ""),
    Aside.UNSCORED: _stage(
        "? mt movementtime unscored notscored unknownstage nostage nonscore", " unknown a"
    ),
    Aside.IGNORE: [
        *_joined("lights light licht lumiere lumieres", "on off out an aus allumee eteinte"),
        *_joined("recording analysis analyse", "start starts starttime end ends stop"),
        *_joined("artifact artefact artefakt", "spo2 signal respiratory ecg ekg"),
        *_joined("position pos bodyposition", "supine prone left right upright"),
        *_joined("limbmovement legmovement plm lm periodiclegmovement", "left right"),
        *_OTHER_FINDINGS.split(),
    ],
}
_BUILT_IN = {text: meaning for meaning, texts in _SPELLINGS.items() for text in texts}
_AROUSAL_WORDS = frozenset(_AROUSAL.split())
_AROUSAL_LABEL_WORDS = _AROUSAL_WORDS | frozenset(_AROUSAL_CAUSE.split())
_MECHANISMS = frozenset(f"{_OBSTRUCTIVE} {_CENTRAL} {_MIXED}".split())


def label_key(text: str) -> str:
    """A label without its case, accents, punctuation and ``@@channel`` suffix."""
    if not text.isascii():
        with suppress(UnicodeError):  # UTF-8 that a spreadsheet once opened as Windows-1252
            text = text.encode("cp1252").decode("utf-8")
    plain = without_accents(text.partition("@@")[0]).casefold()
    return " ".join(_WORD.findall(plain) or plain.split())


def check_meanings(label_map: Mapping[str, str]) -> dict[str, Meaning]:
    """A lab's own labels, each with the meaning that one of `MEANINGS` stands for."""
    for label, value in label_map.items():
        if value not in MEANINGS:
            raise InputError(
                f"{quoted(label)} cannot mean {quoted(value)}. Choose from: {', '.join(MEANINGS)}."
            )
    return {label: _CHOICES[MEANINGS.index(value)] for label, value in label_map.items()}


@lru_cache(maxsize=1024)
def built_in_meaning(label: str) -> Meaning | None:
    """What a label means, if it is one that is known without being told."""
    # NSRR writes "standard name|vendor's name", and once wrote "SDO:NameFinding".
    key = label_key(label.partition("|")[0])
    compact = key.replace(" ", "").removeprefix("sdo")
    for text in (compact, compact.removesuffix("finding"), _SCORED_BY.sub("", compact)):
        if text in _BUILT_IN:
            return _BUILT_IN[text]
    if isinstance(event := _BUILT_IN.get(_FAMILY.sub("", compact)), EventKind):
        return event
    words = set(_SCORED_BY.sub("", key).replace("micro ", "micro").split())
    if key.startswith("arousal resulting from") or (
        words & _AROUSAL_WORDS and words <= _AROUSAL_LABEL_WORDS
    ):
        return MarkKind.AROUSAL
    return None


def names_mechanism(text: str) -> bool:
    """Whether a text is just "obstructive", "central" or "mixed"."""
    return label_key(text) in _MECHANISMS
