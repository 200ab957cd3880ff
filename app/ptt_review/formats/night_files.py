"""Sorting a set of files into nights, and matching scorings to them."""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ptt_review.errors import InputError
from ptt_review.formats.content import Content, identify
from ptt_review.formats.edf.opening import is_recording
from ptt_review.formats.file_names import Namesakes, is_of_other_night, piece_named_by, words_of
from ptt_review.formats.succession import find_nights
from ptt_review.formats.text import decode_file
from ptt_review.vocabulary import Bounds
lazy from ptt_review.formats.scoring.read import read_scoring

# The data and marker files of a BrainVision header.
COMPANION_SUFFIXES = frozenset({".eeg", ".vmrk", ".dat"})
# A file with one of these suffixes that is not a readable recording must be reported by name, not
# skipped.
_RECORDING_SUFFIXES = frozenset({".edf", ".bdf", ".rec", ".fif", ".vhdr"})
_SCORING_SUFFIXES = frozenset(
    {".edf", ".bdf", ".xml", ".rml", ".txt", ".csv", ".tsv", ".xlsx", ".annot", ".eannot"}
)
_NOTE_WORDS = frozenset(
    {"note", "notes", "notizen", "notas", "readme", "comments", "license", "licence"}
)
_LONGEST_NOTE_BYTES = 100_000
_MAX_NAME_LENGTH = 200

# The names of a night's recordings, in time order.
type _Night = tuple[str, ...]


@dataclass(frozen=True)
class NightFiles:
    """The names of the files of one night."""

    recording: str
    scorings: tuple[str, ...] = ()
    companions: tuple[str, ...] = ()
    continuations: tuple[str, ...] = ()
    """The later files of a night that the recorder cut into several, in time order."""

    @property
    def names(self) -> tuple[str, ...]:
        return (self.recording, *self.continuations, *self.scorings, *self.companions)

    def renamed(self, rename: Callable[[str], str]) -> NightFiles:
        """The same night, with another name for each of its files."""
        groups = (self.scorings, self.companions, self.continuations)
        return NightFiles(rename(self.recording), *(tuple(map(rename, each)) for each in groups))

    @property
    def scored_files(self) -> dict[str, str]:
        """For each scoring that belongs to one of several recordings, that recording's name."""
        pieces = (self.recording, *self.continuations) if self.continuations else ()
        places = {name: piece_named_by(name, pieces) for name in self.scorings}
        return {name: pieces[place] for name, place in places.items() if place is not None}

    @property
    def subfolder(self) -> str:
        """The first folder on the way to the recording, if there is one."""
        return self.recording.partition("/")[0] if "/" in self.recording else ""


@dataclass(frozen=True)
class SortedFiles:
    """Files sorted into nights, and the scorings that match no single recording."""

    nights: tuple[NightFiles, ...]
    unpaired: tuple[str, ...]


def night_key(fingerprints: Iterable[str]) -> str:
    """Name a night within its batch by its files: the SHA-256 of their fingerprints, sorted."""
    return hashlib.sha256("".join(sorted(fingerprints)).encode(errors="replace")).hexdigest()


def shown_name(name: str) -> str:
    """A file's name as it is stored and shown: printable, and cut to its end if it is too long."""
    letters = (letter if letter.isprintable() else " " for letter in name.replace("\\", "/"))
    return "".join(letters)[-_MAX_NAME_LENGTH:]


def why_without_night(name: str) -> str:
    """What to tell the sender of a scoring that belongs to no recording."""
    return (
        f"{name} does not match exactly one recording by name, so it was not used. Start the "
        "scoring's name with the recording's name, such as night7.xml for night7.edf."
    )


def sort_into_nights(
    files: Mapping[str, Path], *, join: bool = True, sizes: Mapping[str, int] | None = None
) -> SortedFiles:
    """Sort files, given by name, into nights. Content tells recordings from the rest.

    With ``join``, consecutive recordings are one night: see `find_nights`, also for ``sizes``. A
    scoring goes to the night that it is named after or else to the only night in its folder. In
    case of doubt it goes to no night: one patient's events on another's night would be worse. A
    file that is only named like a recording is a night too, which keeps its scorings and will fail
    with its true cause. Notes are left out.
    """
    recordings = {name: path for name, path in files.items() if _stands_for_night(name, path)}
    # A WFDB header is refused by name, unless it only describes an EDF file beside it.
    stems = {_stem(name) for name in recordings}
    recordings |= {n: p for n, p in files.items() if _suffix(n) == ".hea" and _stem(n) not in stems}
    nights = find_nights(recordings, sizes) if join else [(name,) for name in recordings]
    night_of = {name: night for night in nights for name in night}
    namesakes = Namesakes(nights)
    by_folder: dict[PurePosixPath, set[_Night]] = {}
    for name, night in night_of.items():
        by_folder.setdefault(PurePosixPath(name).parent, set()).add(night)

    belongings: dict[_Night, list[str]] = {night: [] for night in nights}
    unpaired = []
    for name in sorted(files.keys() - recordings.keys()):
        if _suffix(name) not in _SCORING_SUFFIXES | _RECORDING_SUFFIXES | COMPANION_SUFFIXES:
            continue
        namesake = night_of.get(namesakes.owner_of(name) or "")
        if _is_note(name, files[name], is_namesake=namesake is not None):
            continue
        neighbours = list(by_folder.get(PurePosixPath(name).parent, ()))
        if owner := _choose_owner(name, namesake, neighbours):
            belongings[owner].append(name)
        elif _suffix(name) in _RECORDING_SUFFIXES:
            belongings[name,] = []
        else:
            unpaired.append(name)
    found = (_night(night, others) for night, others in sorted(belongings.items()))
    return SortedFiles(tuple(found), tuple(unpaired))


def _stands_for_night(name: str, path: Path) -> bool:
    named_so = _suffix(name) in _RECORDING_SUFFIXES
    try:
        return is_recording(path) or (named_so and identify(path) is not Content.EDF)
    except InputError:  # it cannot be opened, which must not stop the others
        return named_so


def _is_note(name: str, path: Path, *, is_namesake: bool) -> bool:
    """Whether a file is a note: a text that is not a scoring and does not look meant as one."""
    is_called_note = not _NOTE_WORDS.isdisjoint(words_of(name))
    try:
        if _suffix(name) != ".txt" or path.stat().st_size > _LONGEST_NOTE_BYTES:
            return False
        if not is_called_note:
            text = decode_file(path.read_bytes())
            # A damaged scoring must fail by name, and it is full of times.
            if is_namesake or sum(map(str.isdigit, text)) > sum(map(str.isalpha, text)) / 10:
                return False
    except OSError:
        return False
    try:
        scoring = read_scoring(path, clock=None)
    except InputError as error:
        return error.code == "not_a_scoring" or is_called_note
    held = (scoring.events, scoring.marks, scoring.stages, scoring.positions)
    return is_called_note and not (any(held) or scoring.bounds != Bounds())


def _choose_owner(
    name: str, namesake: _Night | None, neighbours: Sequence[_Night]
) -> _Night | None:
    if len(neighbours) != 1 or namesake in neighbours:
        return namesake
    return None if namesake or is_of_other_night(name, neighbours[0]) else neighbours[0]


def _night(recordings: _Night, others: Sequence[str]) -> NightFiles:
    first, *later = recordings
    companions = tuple(name for name in others if _suffix(name) in COMPANION_SUFFIXES)
    scorings = tuple(name for name in others if name not in companions)
    return NightFiles(first, scorings, companions if _suffix(first) == ".vhdr" else (), (*later,))


def _stem(name: str) -> str:
    return name[: len(name) - len(_suffix(name))]


def _suffix(name: str) -> str:
    return PurePosixPath(name).suffix.lower()
