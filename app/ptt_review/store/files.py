"""The folder of stored files, each kept once under its SHA-256 and never changed."""

import errno
import hashlib
import itertools
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from ptt_review.errors import DiskFullError, LimitError

FILES_FOLDER = "files"
MARK_FILE = "lab-id"

_LOCK_FILE = "files.lock"
_CHUNK_BYTES = 1 << 20
# Uploads stop short of a full disk, so that the database can still save verdicts.
_RESERVE_BYTES = 64 << 20
_SHA256 = re.compile("[0-9a-f]{64}")


@dataclass(frozen=True)
class ReceivedFile:
    """A complete file in a scratch folder. ``name`` is the user's, and never part of a path."""

    name: str
    path: Path
    sha256: str
    size_bytes: int


class IncomingFile:
    """A file being written to a scratch folder, and hashed on the way."""

    def __init__(self, name: str, path: Path, limit_bytes: int) -> None:
        self._name = name
        self._path = path
        self._limit_bytes = limit_bytes
        self._size_bytes = 0
        self._hash = hashlib.sha256()
        self._stream = path.open("wb")

    def write(self, chunk: bytes) -> None:
        self._size_bytes += len(chunk)
        if self._size_bytes > self._limit_bytes:
            raise LimitError(
                f"{self._name} is larger than the limit of {self._limit_bytes / 1e6:,.0f} MB. "
                "Check that it is the right file, or ask the administrator to raise the limit."
            )
        if shutil.disk_usage(self._path.parent).free < len(chunk) + _RESERVE_BYTES:
            raise DiskFullError
        self._hash.update(chunk)
        self._stream.write(chunk)

    def finish(self) -> ReceivedFile:
        self._stream.close()
        return ReceivedFile(self._name, self._path, self._hash.hexdigest(), self._size_bytes)

    def abandon(self) -> None:
        with suppress(OSError):  # closing flushes, which fails on a full disk
            self._stream.close()


class Scratch:
    """A private folder on the same disk as the stored files."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._numbers = itertools.count()
        self._incoming: list[IncomingFile] = []

    def new_path(self) -> Path:
        return self._folder / str(next(self._numbers))

    def receive(self, name: str, *, limit_bytes: int) -> IncomingFile:
        self._incoming.append(IncomingFile(name, self.new_path(), limit_bytes))
        return self._incoming[-1]

    def copy(self, source: Path, *, limit_bytes: int) -> ReceivedFile:
        incoming = self.receive(source.name, limit_bytes=limit_bytes)
        with source.open("rb") as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                incoming.write(chunk)
        return incoming.finish()

    def close(self) -> None:
        for incoming in self._incoming:
            incoming.abandon()


class FileStore:
    """The ``files`` and ``scratch`` folders of a data folder, shared by any number of processes."""

    def __init__(self, data_dir: Path) -> None:
        self._files = data_dir / FILES_FOLDER
        self._mark = data_dir / MARK_FILE
        self._scratch = data_dir / "scratch"
        self._files.mkdir(exist_ok=True)
        self._scratch.mkdir(exist_ok=True)
        # Held from keeping a file until its row is committed, and while files are removed.
        self.lock = FileLock(data_dir / _LOCK_FILE)

    def lab_id(self) -> str | None:
        """The id of the database that names these files, once there is one."""
        try:
            return self._mark.read_text(encoding="utf-8").strip()
        except FileNotFoundError:
            return None

    def mark(self, lab_id: str) -> None:
        self.write_text(self._mark, lab_id)

    def write_text(self, path: Path, text: str) -> None:
        with self.drafting(path) as draft:
            draft.write_text(text, encoding="utf-8")

    @contextmanager
    def drafting(self, path: Path) -> Iterator[Path]:
        """A temporary path to write to.

        The file is then moved to ``path`` atomically and durably.
        """
        with self.scratch() as scratch:
            draft = scratch.new_path()
            yield draft
            _move_durably(draft, path)

    def path(self, sha256: str) -> Path:
        return self._files / sha256

    def contains(self, path: Path) -> bool:
        """Whether a path leads into one of the two folders."""
        return any(map(path.resolve().is_relative_to, (self._files, self._scratch)))

    def hashes(self) -> set[str]:
        return {path.name for path in self._files.iterdir() if _SHA256.fullmatch(path.name)}

    def damage(self, sha256: str) -> str | None:
        """Read all of a stored file, and say what is wrong with it, if anything."""
        try:
            found = hash_file(self.path(sha256), sha256)
        except FileNotFoundError:
            return "is missing"
        except OSError as error:
            return f"cannot be read ({error.strerror})"
        return None if found.sha256 == sha256 else "has changed since it was stored"

    def keep(self, file: ReceivedFile) -> bool:
        """Move a file into the store, unless an intact copy is there. Return whether it was moved.

        Hold `lock` until a committed row names it.
        """
        # A stored file that has been damaged is mended by sending it again.
        if needed := bool(self.damage(file.sha256)):
            _move_durably(file.path, self.path(file.sha256))
        return needed

    def remove(self, sha256: str) -> None:
        # Windows refuses while the file is being read; the next sweep takes it.
        with suppress(FileNotFoundError, PermissionError):
            self.path(sha256).unlink()

    @contextmanager
    def sign_of_life(self) -> Iterator[str]:
        """A new name for which `is_alive` is true until the block or this process ends."""
        name = secrets.token_hex(16)
        try:
            with self._owner_lock(name):
                yield name
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise DiskFullError from error
            raise
        finally:
            self._remove_traces(name)

    def is_alive(self, name: str) -> bool:
        """Whether a `sign_of_life` is still held. If not, its owner's files are removed."""
        try:
            with self._owner_lock(name).acquire(blocking=False):
                # Remove them under the lock, so that an owner that was about to take the lock makes
                # a new lock file.
                self._remove_traces(name)
        except Timeout:
            return True
        return False

    @contextmanager
    def scratch(self) -> Iterator[Scratch]:
        """A folder that is removed when the block ends, or by `sweep_scratch` after a crash."""
        with self.sign_of_life() as name, closing(Scratch(self._scratch / name)) as scratch:
            (self._scratch / name).mkdir()
            yield scratch

    def sweep_scratch(self) -> None:
        """Remove the scratch folders and the lock files of processes that died."""
        for name in {path.stem for path in self._scratch.iterdir()}:
            self.is_alive(name)

    def _owner_lock(self, name: str) -> FileLock:
        # A request moves between threads, so the lock must not belong to one.
        return FileLock(self._scratch / f"{name}.lock", thread_local=False)

    def _remove_traces(self, name: str) -> None:
        shutil.rmtree(self._scratch / name, ignore_errors=True)
        with suppress(OSError):
            (self._scratch / f"{name}.lock").unlink()


def hash_file(path: Path, name: str) -> ReceivedFile:
    """Describe a file that was written straight into a scratch folder."""
    with path.open("rb") as stream:
        sha256 = hashlib.file_digest(stream, "sha256").hexdigest()
    return ReceivedFile(name, path, sha256, path.stat().st_size)


def _move_durably(source: Path, target: Path) -> None:
    with source.open("rb+") as stream:
        os.fsync(stream.fileno())
    source.replace(target)
    if os.name == "posix":  # elsewhere a folder cannot be opened
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def holds_stored_files(folder: Path) -> bool:
    """Whether this is a lab's data folder or a backup, whose files are not new nights."""
    return all((folder / name).exists() for name in (FILES_FOLDER, _LOCK_FILE))
