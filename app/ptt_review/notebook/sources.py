"""Where a night's signals are, so that a study can open them again."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Any

import pandas as pd

from ptt_review.analysis.opening import opened, opened_raw, raw_name
from ptt_review.errors import InputError
from ptt_review.formats.limits import Limits
from ptt_review.formats.recording import Recording

type AnyPath = str | PathLike[str]

_CHECKED_S = 10


@dataclass
class Source:
    """The files of a night, or an MNE ``Raw``. A pickle keeps only the files' paths."""

    name: str
    paths: tuple[Path, ...] = ()
    raw: Any = None
    fingerprint: int | None = None

    @classmethod
    def of(cls, recording: Any) -> Source:
        if isinstance(recording, str | PathLike | Sequence) and recording:
            paths = to_paths(recording, "recording")
            return cls(paths[0].name, paths)
        return cls(raw_name(recording), raw=recording)

    @contextmanager
    def opened(self, limits: Limits) -> Iterator[Recording]:
        """Open the signals, which must be those that were opened the first time."""
        opening: AbstractContextManager[Recording]
        if self.paths:
            opening = opened(self.paths[0], limits, self.paths[1:])
        elif self.raw is not None:
            opening = opened_raw(self.raw, limits)
        else:
            raise InputError(
                "This pickle does not say where its signals are. Analyse the recording again."
            )
        with opening as recording:
            if self.fingerprint not in (None, found := _fingerprint(recording)):
                raise InputError(f"{self.name} has changed since its analysis. Analyse it again.")
            # The working directory may have changed by the next time.
            self.fingerprint, self.paths = found, tuple(path.absolute() for path in self.paths)
            yield recording

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"raw": None}


def to_paths(given: AnyPath | Iterable[AnyPath], argument: str) -> tuple[Path, ...]:
    """One path or several, as an argument gives them."""
    # Iterating over a table would give the names of its columns.
    if isinstance(given, Iterable) and not isinstance(given, str | pd.DataFrame):
        return tuple(to_path(each, argument) for each in given)
    return (to_path(given, argument),)


def to_path(given: object, argument: str) -> Path:
    """Convert to a path, expanding ``~`` to the home folder as pandas and MNE do."""
    if not isinstance(given, str | PathLike):
        raise InputError(f"{argument} takes the path of a file, not a {type(given).__name__}.")
    return Path(expanduser(given))  # noqa: PTH111 - pathlib fails on a name such as "~night.edf"


def _fingerprint(recording: Recording) -> int:
    """A checksum of the length and the start of every channel."""
    checksum = zlib.crc32(repr((recording.clock, recording.channels)).encode())
    for channel in recording.channels:
        for _, samples in recording.waveform(channel.index).read(0, _CHECKED_S):
            checksum = zlib.crc32(samples.tobytes(), checksum)
    return checksum
