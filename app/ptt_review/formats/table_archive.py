"""Writing a zip archive of tables, each as a CSV file and also in one SQLite file.

The archive records no dates, so the same content always gives the same bytes.
"""

import shutil
import sqlite3
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Literal

from ptt_review.errors import DiskFullError
from ptt_review.formats.tables import column_lines, csv_lines

DATABASE_NAME = "bundle.sqlite"

# Higher levels take three times as long for long tables, and save about a tenth.
_COMPRESSION_LEVEL = 3
# Writing stops short of a full disk, so that the lab's database can still save verdicts.
_RESERVE_BYTES = 128 << 20
_SQL_TYPES = {"integer": "INTEGER", "number": "REAL", "text": "TEXT"}

# Some rows of a table, given column by column.
type Chunk = Sequence[Sequence[object]]


@dataclass(frozen=True)
class ArchiveColumn:
    """A column, as a data dictionary describes it."""

    name: str
    type: Literal["integer", "number", "text"]
    description: str
    unit: str = ""


@dataclass(frozen=True)
class ArchiveTable:
    """The layout of a table. Its rows are unique in the columns of ``key``, if it has one."""

    name: str
    columns: Sequence[ArchiveColumn]
    key: Sequence[str] = ()

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]


class Archive:
    """An archive that is being written."""

    def __init__(self, file: zipfile.ZipFile, database: sqlite3.Connection, folder: Path) -> None:
        self._file, self._database, self._folder = file, database, folder

    def add_text(self, name: str, text: str) -> None:
        with self.open(name) as member:
            member.write(text.encode())

    def add_rows(self, table: ArchiveTable, rows: Sequence[Sequence[object]]) -> None:
        self.add_table(table, [[*zip(*rows, strict=True)]] if rows else [])

    def add_table(self, table: ArchiveTable, chunks: Iterable[Chunk]) -> None:
        """Write a table of any length. NaN and None are both stored as missing values."""
        parts = [f'"{column.name}" {_SQL_TYPES[column.type]}' for column in table.columns]
        parts += [f"PRIMARY KEY ({', '.join(table.key)})"] * bool(table.key)
        options = "WITHOUT ROWID" if len(table.key) > 1 else ""
        self._database.execute(f"CREATE TABLE {table.name} ({', '.join(parts)}) {options}")
        insert = f"INSERT INTO {table.name} VALUES ({','.join('?' * len(table.columns))})"  # noqa: S608
        with self.open(f"{table.name}.csv") as member:
            member.write("".join(csv_lines(table.names, ())).encode())
            for chunk in chunks:
                self.require_room()
                member.write("".join(column_lines(chunk)).encode())
                self._database.executemany(insert, zip(*chunk, strict=True))

    def open(self, name: str) -> IO[bytes]:
        entry = zipfile.ZipInfo(name)
        entry.compress_type, entry.compress_level = zipfile.ZIP_DEFLATED, _COMPRESSION_LEVEL
        entry.external_attr = 0o644 << 16
        return self._file.open(entry, "w", force_zip64=True)

    def require_room(self, size_bytes: int = 0) -> None:
        if shutil.disk_usage(self._folder).free < size_bytes + _RESERVE_BYTES:
            raise DiskFullError(
                "The server's disk has no room for this bundle. Choose fewer nights or a lower "
                "segment_hz, or ask the administrator to free some space."
            )


@contextmanager
def writing_archive(path: Path, database_path: Path) -> Iterator[Archive]:
    """Write an archive at ``path``. Its SQLite file is first made at ``database_path``."""
    with zipfile.ZipFile(path, "w") as file:
        with closing(sqlite3.connect(database_path)) as database:
            # The file is thrown away if anything fails, so it needs no journal.
            database.executescript("PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF;")
            yield (archive := Archive(file, database, path.parent))
            database.commit()
        archive.require_room(database_path.stat().st_size)
        with database_path.open("rb") as source, archive.open(DATABASE_NAME) as member:
            shutil.copyfileobj(source, member)
