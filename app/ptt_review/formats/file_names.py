"""Matching files to their recordings by name."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise, takewhile
from pathlib import PurePosixPath

# Endings that say what a file is, not whose it is: "night7-PSG.edf" goes with "night7.xml".
_CONTENT_WORDS = frozenset({"psg", "eeg", "raw", "signals", "recording"})
_PART_WORDS = frozenset({"part", "file", "segment"})


class Namesakes:
    """Finds the recording that a file is named after. A night is given as its files' names."""

    def __init__(self, nights: Iterable[Sequence[str]]) -> None:
        self._by_words: dict[tuple[str, ...], list[str]] = {}
        self._by_shared_words: dict[tuple[str, ...], list[str]] = {}
        self._nights = {night[0]: night for night in nights}
        for first, night in self._nights.items():
            for name in night:
                self._by_words.setdefault(title_words(name), []).append(name)
            if len(night) > 1:
                self._by_shared_words.setdefault(_shared_words(night), []).append(first)

    def owner_of(self, name: str) -> str | None:
        """The recording with the longest name that this name starts with, word for word.

        If several recordings have that name, the one in the same folder is chosen, or else none. A
        file that is named after what the files of one night have in common goes to the first of
        those.
        """
        if owner := _look_up(name, self._by_words):
            return owner
        owner = _look_up(name, self._by_shared_words)
        return owner if owner and not is_of_other_night(name, self._nights[owner]) else None


def is_of_other_night(name: str, night: Sequence[str]) -> bool:
    """Whether a name's numbers contradict those of every file of a night.

    "night7.xml" is not the scoring of "night8.edf", even if they are alone together.
    """
    if len(night) == 1:
        own, other = (re.match(r"(\D*)(\d*)", " ".join(words_of(n))) for n in (name, night[0]))
        if own and other and own[1] == other[1] and own[2] != other[2]:
            return True
    return all(_numbers_differ(name, recording) for recording in night)


def piece_named_by(name: str, pieces: Sequence[str]) -> int | None:
    """Which of a night's files a scoring is for: by its name, else its folder, else its number."""
    if owner := Namesakes([piece] for piece in pieces).owner_of(name):
        return pieces.index(owner)
    for trait in (_folder, _last_number):
        traits = list(map(trait, pieces))
        if trait(name) is not None and traits.count(trait(name)) == 1:
            return traits.index(trait(name))
    return None


def words_of(name: str) -> tuple[str, ...]:
    """The words of a file's name in lower case, without its folder and extension."""
    return tuple(re.findall(r"[^\W_]+", PurePosixPath(name).stem.casefold()))


def _look_up(name: str, index: dict[tuple[str, ...], list[str]]) -> str | None:
    words = words_of(name)
    for length in range(len(words), 0, -1):
        if candidates := index.get(words[:length]):
            beside = [other for other in candidates if _folder(other) == _folder(name)]
            candidates = beside or candidates
            return candidates[0] if len(candidates) == 1 else None
    return None


def _numbers_differ(name: str, other: str) -> bool:
    """Whether they have different numbers after the same words, or of the same length."""
    own, theirs = _tokens(name), _tokens(other)
    unlike = next(((a, b) for a, b in zip(own, theirs, strict=False) if a != b), ("", ""))
    if all(map(str.isdecimal, unlike)) and int(unlike[0]) != int(unlike[1]):
        return True
    return any(
        before == their_before or len(number) == len(their_number) > 1
        for before, number in _numbers_not_in(own, theirs)
        for their_before, their_number in _numbers_not_in(theirs, own)
    )


def _numbers_not_in(tokens: Sequence[str], others: Sequence[str]) -> list[tuple[str, str]]:
    """Each number that the other name lacks, with what stands before it."""
    known = {int(token) for token in others if token.isdecimal()}
    return [
        (before, token)
        for before, token in pairwise(["", *tokens])
        if token.isdecimal() and int(token) not in known
    ]


def _tokens(name: str) -> list[str]:
    return re.findall(r"\d+|[^\d ]+", " ".join(words_of(name)))


def _last_number(name: str) -> int | None:
    return next((int(token) for token in reversed(_tokens(name)) if token.isdecimal()), None)


def _folder(name: str) -> PurePosixPath:
    return PurePosixPath(name).parent


def _shared_words(night: Sequence[str]) -> tuple[str, ...]:
    columns = zip(*map(words_of, night), strict=False)
    words = tuple(column[0] for column in takewhile(lambda each: len({*each}) == 1, columns))
    return words[:-1] if words and words[-1] in _PART_WORDS | _CONTENT_WORDS else words


def title_words(name: str) -> tuple[str, ...]:
    """The words with which the name of a recording's scoring begins."""
    words = words_of(name)
    return words[:-1] if len(words) > 1 and words[-1] in _CONTENT_WORDS else words
