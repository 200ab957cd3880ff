"""Opening a recording of any format from a path that a user gave."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from ptt_review.errors import InputError
from ptt_review.formats.convert import convert_recording, find_companions, needs_conversion
from ptt_review.formats.limits import Limits
from ptt_review.formats.recording import Recording, open_recording


def require_file(path: Path) -> None:
    """Refuse a path that is not a file that can be read."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the files in it.")
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error


@contextmanager
def opened(path: Path, limits: Limits) -> Iterator[Recording]:
    """Open a recording, through a temporary EDF copy if it is in another format."""
    require_file(path)
    if not needs_conversion(path):
        yield open_recording(path, name=path.name, limits=limits)
        return
    with TemporaryDirectory(prefix="ptt-review-") as folder:
        copy = Path(folder) / "converted"
        notices = convert_recording(
            path, copy, name=path.name, companions=find_companions(path), limits=limits
        )
        recording = open_recording(copy, name=path.name, limits=limits)
        yield replace(recording, notices=notices + recording.notices)
