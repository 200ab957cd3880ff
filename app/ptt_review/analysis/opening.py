"""Opening a recording of any format from a path that a user gave, or from MNE."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

lazy from mne.io import BaseRaw

from ptt_review.errors import InputError, Notice
from ptt_review.formats.consecutive import open_files
from ptt_review.formats.convert import (
    convert_raw,
    convert_recording,
    find_companions,
    needs_conversion,
)
from ptt_review.formats.edf.opening import open_recording
from ptt_review.formats.limits import Limits
from ptt_review.formats.recording import Recording


def require_file(path: Path) -> None:
    """Refuse a path that is not a file that can be read."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the files in it.")
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error


@contextmanager
def opened(path: Path, limits: Limits, continuations: Sequence[Path] = ()) -> Iterator[Recording]:
    """Open a night's file or files, through a temporary EDF copy if it is in another format."""
    for each in (path, *continuations):
        require_file(each)
    if continuations or not needs_conversion(path):
        paths = (path, *continuations)
        # Files in different folders may have the same name.
        apart = len({each.parent for each in paths}) > 1
        yield open_files([(p.as_posix() if apart else p.name, p) for p in paths], limits)
        return
    convert = partial(convert_recording, path, companions=find_companions(path))
    with _converted(convert, path.name, limits) as recording:
        yield recording


def raw_name(raw: Any) -> str:
    """What to call an MNE ``Raw``: the name of its file, if it has one."""
    if not isinstance(raw, BaseRaw):
        raise InputError(
            f"A {type(raw).__name__} is not a recording. Give the path of a file, or an MNE Raw."
        )
    return next((Path(file).name for file in raw.filenames if file), "MNE Raw")


def opened_raw(raw: Any, limits: Limits) -> AbstractContextManager[Recording]:
    """Open an MNE ``Raw`` as its FIF file would be opened."""
    return _converted(partial(convert_raw, raw), raw_name(raw), limits)


@contextmanager
def _converted(
    convert: Callable[..., tuple[Notice, ...]], name: str, limits: Limits
) -> Iterator[Recording]:
    with TemporaryDirectory(prefix="ptt-review-") as folder:
        copy = Path(folder) / "converted"
        notices = convert(copy, name=name, limits=limits)
        recording = open_recording(copy, name=name, limits=limits)
        yield replace(recording, notices=notices + recording.notices)
