"""Deciding which new files of the inbox make a night, which join one, and which must wait."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import timedelta
from enum import Enum, auto
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from sqlalchemy import select

from ptt_review.errors import InputError
from ptt_review.formats.completeness import Shortfall
from ptt_review.formats.content import Content, identify
from ptt_review.formats.deidentify import name_hash
from ptt_review.formats.edf.opening import is_recording
from ptt_review.formats.file_names import Namesakes, words_of
from ptt_review.formats.night_files import (
    COMPANION_SUFFIXES,
    NightFiles,
    night_key,
    sort_into_nights,
    why_without_night,
)
from ptt_review.services.inbox.files import InboxFile, team_of, title_hash
from ptt_review.services.lab import Lab
from ptt_review.store.tables.base import now
from ptt_review.store.tables.folders import InboxFileRow

# In a folder with more files than this, an old file is opened only if a new file may belong to it.
_SMALL_FOLDER_FILES = 50
_NEXT_PIECE_WITHIN = timedelta(days=2)
# A scoring whose name has only these words does not show which night it belongs to.
_GENERAL_WORDS = frozenset(
    {"scoring", "scored", "event", "events", "annotation", "annotations", "hypnogram", "stages"}
    | {"sleep", "profile", "flow", "arousals", "respiratory", "export", "manual"}
)


class Phase(Enum):
    """The state of a file that has not been imported."""

    WAITING = auto()
    READY = auto()
    # The file is incomplete, and has not changed for a long time.
    SHORT = auto()


class NewFile(NamedTuple):
    """A file that has not been imported. ``is_old`` says whether it has waited long enough."""

    phase: Phase
    shortfall: Shortfall | None
    is_old: bool


@dataclass(frozen=True)
class Order:
    """A job that the inbox should have. With an ``error`` it is shown as failed, and not run."""

    key: str
    # The job is named after the first of these files.
    names: tuple[str, ...]
    payload: dict[str, Any] = field(default_factory=dict)
    error: InputError | None = None


@dataclass
class InboxPlan:
    """The jobs for the new files of one folder."""

    lab: Lab
    files: Mapping[str, InboxFile]
    new: Mapping[str, NewFile]
    taken: Mapping[str, InboxFileRow]
    orders: list[Order] = field(default_factory=list)
    # New files that are not part of any night, such as letters and notes.
    others: set[str] = field(default_factory=set)

    def make(self) -> None:
        """Fill in `orders` and `others`."""
        paths = {name: self.files[name].path for name in self._relevant()}
        sizes = {
            name: each.shortfall.full_bytes
            for name, each in self.new.items()
            if each.shortfall and each.shortfall.full_bytes
        }
        found = sort_into_nights(paths, sizes=sizes)
        unpaired = [name for name in found.unpaired if name in self.new]
        for night in found.nights:
            if night.recording in self.new and self._is_lone_scoring(night.recording):
                unpaired += [name for name in night.names if name in self.new]
                continue
            scorings = [name for name in night.scorings if name in self.new]
            own = [name for name in scorings if self._belongs(name, night)]
            unpaired += [name for name in scorings if name not in own]
            self.orders += self._orders_for(night, own)
        self.orders += (self._without_recording(name) for name in unpaired if self.new[name].is_old)
        used = {name for night in found.nights for name in night.names} | {*found.unpaired}
        self.others = {
            name
            for name, each in self.new.items()
            if name not in used and each.phase is Phase.READY
            if PurePosixPath(name).suffix.lower() not in COMPANION_SUFFIXES
        }

    def _relevant(self) -> list[str]:
        first_words = {words_of(name)[:1] for name in self.new}
        recently = now() - _NEXT_PIECE_WITHIN
        return [*self.new] + [
            name
            for name, row in self.taken.items()
            if row.title_sha256
            if len(self.files) <= _SMALL_FOLDER_FILES
            or row.created_at > recently
            or words_of(name)[:1] in first_words
        ]

    def _is_lone_scoring(self, name: str) -> bool:
        """Whether a file is an EDF with only annotations, whose recording may arrive later."""
        path = self.files[name].path
        try:
            return identify(path) is Content.EDF and not is_recording(path)
        except InputError:
            return False

    def _belongs(self, scoring: str, night: NightFiles) -> bool:
        """Whether a scoring belongs to this night, and not to a recording that may arrive later.

        A batch gives a scoring to the only night in its folder. Here that is safe only if the
        folder was made for the night.
        """
        if Namesakes([(night.recording, *night.continuations)]).owner_of(scoring):
            return True
        is_shared = str(self.files[scoring].folder) in (".", team_of(self.lab, scoring))
        if is_shared or len(self.files) > _SMALL_FOLDER_FILES:
            return False
        return night.recording in self.new or _GENERAL_WORDS.issuperset(words_of(scoring))

    def _orders_for(self, night: NightFiles, scorings: Sequence[str]) -> Iterator[Order]:
        signals = (night.recording, *night.continuations, *night.companions)
        arriving = [name for name in signals if name in self.new]
        if not arriving:
            pieces = (night.recording, *night.continuations)
            for name in scorings:
                if self.new[name].phase is not Phase.WAITING:
                    piece = night.scored_files.get(name)
                    night_id = self.taken[piece or night.recording].night_id
                    yield self._late(
                        name, night_id, pieces.index(piece) if piece else None, signals
                    )
        elif all(self.new[name].phase is not Phase.WAITING for name in (*arriving, *scorings)):
            # A scoring that stays incomplete gets a job of its own once the night is stored.
            whole = tuple(name for name in scorings if self.new[name].phase is Phase.READY)
            files = NightFiles(night.recording, whole, night.companions, night.continuations)
            stamped = files.renamed(lambda name: self.files[name].stamp)
            yield self._order(files.names, {"files": asdict(stamped)})

    def _late(self, name: str, night_id: int, piece: int | None, signals: Sequence[str]) -> Order:
        return self._order((name,), {"night_id": night_id, "piece": piece}, beside=signals)

    def _without_recording(self, name: str) -> Order:
        """Give a scoring to the night whose recording has left the inbox, if that is certain."""
        file, words = self.files[name], words_of(name)
        titles = [title_hash(file.folder, words[: length + 1]) for length in range(len(words))]
        nights = select(InboxFileRow.night_id).distinct()
        with self.lab.database.reading() as session:
            named = session.scalars(nights.where(InboxFileRow.title_sha256.in_(titles))).all()
            # A name that has been used before may be used for every patient.
            used_before = session.scalar(nights.filter_by(name_sha256=name_hash(name)).limit(1))
        if len(named) == 1 and not used_before:
            return self._late(name, named[0], None, ())
        error = InputError(f"{why_without_night(name)} Put both in one folder.", code="unpaired")
        return Order(f"unpaired {file.stamp}", (name,), error=error)

    def _order(
        self, names: tuple[str, ...], payload: dict[str, Any], beside: Sequence[str] = ()
    ) -> Order:
        # A late scoring is imported again if its night's files change, so they are part of its key.
        key = night_key(self.files[name].stamp for name in (*names, *beside))
        key = key if "files" in payload else f"scoring {key}"
        payload |= {"stamps": [self.files[name].stamp for name in names]}
        for name in names:
            if (new := self.new.get(name)) and new.shortfall and new.phase is Phase.SHORT:
                error = InputError(
                    f"{name} seems to be incomplete: {new.shortfall.reason}. Copy it into the "
                    "inbox again. If no better copy exists, choose Retry to import it as it is.",
                    code="incomplete_file",
                )
                return Order(f"incomplete {key}", names, payload, error)
        return Order(key, names, payload)
