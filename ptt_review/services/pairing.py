"""Telling, in a heap of files, which scorings belong to which recording."""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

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


@dataclass(frozen=True)
class NightFiles:
    """The names of the files of one night."""

    recording: str
    scorings: tuple[str, ...] = ()
    companions: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return (self.recording, *self.scorings, *self.companions)


@dataclass(frozen=True)
class Pairing:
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


def list_folder(folder: Path) -> dict[str, Path]:
    """Every file in and below a folder, by its relative name. Hidden files are left out."""
    found = {path.relative_to(folder): path for path in sorted(folder.rglob("*"))}
    return {
        relative.as_posix(): path
        for relative, path in found.items()
        if path.is_file() and not any(part.startswith(".") for part in relative.parts)
    }


def night_key(fingerprints: Iterable[str]) -> str:
    """Name a night within its batch by its files: the SHA-256 of their fingerprints, sorted."""
    return hashlib.sha256("".join(sorted(fingerprints)).encode(errors="replace")).hexdigest()


def pair_files(files: Mapping[str, Path]) -> Pairing:
    """Sort files, given by name, into nights. Content tells recordings from the rest.

    A scoring goes to the recording that it is named after or, failing that, to the only
    recording in its folder. A file named like a recording that is neither one nor anyone's
    scoring becomes a night of its own, which will fail with its true cause.
    """
    recordings = [name for name, path in files.items() if is_recording(path)]
    namesakes = Namesakes(recordings)
    by_folder: dict[PurePosixPath, list[str]] = {}
    for name in recordings:
        by_folder.setdefault(PurePosixPath(name).parent, []).append(name)

    belongings: dict[str, list[str]] = {name: [] for name in recordings}
    unpaired = []
    for name in sorted(files.keys() - belongings.keys()):
        suffix = _suffix(name)
        if suffix not in _SCORING_SUFFIXES | _RECORDING_SUFFIXES | COMPANION_SUFFIXES:
            continue
        owner = namesakes.owner_of(name)
        neighbours = by_folder.get(PurePosixPath(name).parent, [])
        if owner is None and len(neighbours) == 1 and suffix not in _RECORDING_SUFFIXES:
            owner = neighbours[0]
        if owner is not None:
            belongings[owner].append(name)
        elif suffix in _RECORDING_SUFFIXES:
            belongings[name] = []
        else:
            unpaired.append(name)
    nights = (_night(name, others) for name, others in sorted(belongings.items()))
    return Pairing(tuple(nights), tuple(unpaired))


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
