"""Telling, in a heap of files, which scorings belong to which recording."""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ptt_review.errors import InputError
from ptt_review.formats.content import Content, identify
from ptt_review.formats.recording import is_recording

# The data and marker files of a BrainVision header.
COMPANION_SUFFIXES = frozenset({".eeg", ".vmrk", ".dat"})
# A file of these that is not a readable recording must fail by name, not be passed over.
_RECORDING_SUFFIXES = frozenset({".edf", ".bdf", ".rec", ".fif", ".vhdr"})
_SCORING_SUFFIXES = frozenset(
    {".edf", ".bdf", ".xml", ".rml", ".txt", ".csv", ".tsv", ".xlsx", ".annot", ".eannot"}
)
# Endings that say what a file is, not whose it is: "night7-PSG.edf" goes with "night7.xml".
_CONTENT_WORDS = frozenset({"psg", "eeg", "raw", "signals", "recording"})
_MAX_NAME_LENGTH = 200


@dataclass(frozen=True)
class NightFiles:
    """The names of the files of one night."""

    recording: str
    scorings: tuple[str, ...] = ()
    companions: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return (self.recording, *self.scorings, *self.companions)

    @property
    def subfolder(self) -> str:
        """The first folder on the way to the recording, if there is one."""
        return self.recording.partition("/")[0] if "/" in self.recording else ""


@dataclass(frozen=True)
class SortedFiles:
    """Files sorted into nights, and the scorings for which no one recording was found."""

    nights: tuple[NightFiles, ...]
    unpaired: tuple[str, ...]


class Namesakes:
    """Finds the recording that a file is named after."""

    def __init__(self, recordings: Iterable[str]) -> None:
        self._by_words: dict[tuple[str, ...], list[str]] = {}
        for name in recordings:
            self._by_words.setdefault(_identity(name), []).append(name)

    def owner_of(self, name: str) -> str | None:
        """The recording with the longest name that begins this one, word for word.

        Of several with that name it is the one in the same folder, or else none.
        """
        words, folder = _words(name), PurePosixPath(name).parent
        for length in range(len(words), 0, -1):
            if candidates := self._by_words.get(words[:length]):
                beside = [other for other in candidates if PurePosixPath(other).parent == folder]
                candidates = beside or candidates
                return candidates[0] if len(candidates) == 1 else None
        return None


def night_key(fingerprints: Iterable[str]) -> str:
    """Name a night within its batch by its files: the SHA-256 of their fingerprints, sorted."""
    return hashlib.sha256("".join(sorted(fingerprints)).encode(errors="replace")).hexdigest()


def shown_name(name: str) -> str:
    """A file's name as it is stored and shown: printable, and no longer than its telling end."""
    letters = (letter if letter.isprintable() else " " for letter in name.replace("\\", "/"))
    return "".join(letters)[-_MAX_NAME_LENGTH:]


def why_without_night(name: str) -> str:
    """What to tell the sender of a scoring that belongs to no recording."""
    return (
        f"{name} does not match exactly one recording by name, so it was not used. Begin its name "
        "with that of its recording, such as night7.xml for night7.edf."
    )


def sort_into_nights(files: Mapping[str, Path]) -> SortedFiles:
    """Sort files, given by name, into nights. Content tells recordings from the rest.

    A scoring goes to the recording that it is named after or, failing that, to the only
    recording in its folder. In doubt it goes to none: one patient's events on another's night
    would be worse. A file that is only named like a recording is a night too, which keeps its
    scorings and will fail with its true cause.
    """
    recordings = [name for name, path in files.items() if _stands_for_night(name, path)]
    namesakes = Namesakes(recordings)
    by_folder: dict[PurePosixPath, list[str]] = {}
    for name in recordings:
        by_folder.setdefault(PurePosixPath(name).parent, []).append(name)

    belongings: dict[str, list[str]] = {name: [] for name in recordings}
    unpaired = []
    for name in sorted(files.keys() - belongings.keys()):
        if _suffix(name) not in _SCORING_SUFFIXES | _RECORDING_SUFFIXES | COMPANION_SUFFIXES:
            continue
        neighbours = by_folder.get(PurePosixPath(name).parent, [])
        if owner := _choose_owner(name, namesakes.owner_of(name), neighbours):
            belongings[owner].append(name)
        elif _suffix(name) in _RECORDING_SUFFIXES:
            belongings[name] = []
        else:
            unpaired.append(name)
    nights = (_night(name, others) for name, others in sorted(belongings.items()))
    return SortedFiles(tuple(nights), tuple(unpaired))


def _stands_for_night(name: str, path: Path) -> bool:
    named_so = _suffix(name) in _RECORDING_SUFFIXES
    try:
        return is_recording(path) or (named_so and identify(path) is not Content.EDF)
    except InputError:  # it cannot be opened, which must not stop the others
        return named_so


def _choose_owner(name: str, namesake: str | None, neighbours: Sequence[str]) -> str | None:
    if len(neighbours) != 1 or namesake in neighbours:
        return namesake
    if namesake is not None:
        return None
    # "night7.xml" is not the scoring of "night8.edf", even if they are alone together.
    own, other = (re.match(r"(\D*)(\d*)", " ".join(_words(n))) for n in (name, neighbours[0]))
    renumbered = own and other and own[1] == other[1] and own[2] != other[2]
    return None if renumbered else neighbours[0]


def _night(recording: str, others: Sequence[str]) -> NightFiles:
    companions = tuple(name for name in others if _suffix(name) in COMPANION_SUFFIXES)
    scorings = tuple(name for name in others if name not in companions)
    return NightFiles(recording, scorings, companions if _suffix(recording) == ".vhdr" else ())


def _identity(name: str) -> tuple[str, ...]:
    words = _words(name)
    return words[:-1] if len(words) > 1 and words[-1] in _CONTENT_WORDS else words


def _words(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", PurePosixPath(name).stem.casefold()))


def _suffix(name: str) -> str:
    return PurePosixPath(name).suffix.lower()
