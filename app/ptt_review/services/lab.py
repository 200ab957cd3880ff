"""The open data folder and database, and the person on whose behalf a service works."""

import logging
import secrets
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

from sqlalchemy import URL, inspect, select

from ptt_review import __version__
from ptt_review.errors import DiskFullError, ForbiddenError, InputError
from ptt_review.services.config import Config
from ptt_review.store.database import Database
from ptt_review.store.files import FileStore
from ptt_review.store.schema import migrate
from ptt_review.store.tables.lab import LabRow
from ptt_review.store.tables.recordings import FileRow
from ptt_review.vocabulary import UserRole

DATABASE_FILE = "ptt-review.sqlite"
SAFETY_COPY_FILE = f"ptt-review.before-{__version__}.sqlite"

logger = logging.getLogger(__name__)


class Lab:
    """Everything that is stored. Opening it creates or migrates whatever is needed."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.data_dir = config.data_dir.resolve()
        try:
            self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.files = FileStore(self.data_dir)
        except OSError as error:
            raise InputError(
                f"The data folder {self.data_dir} cannot be used: {error.strerror}. "
                "Choose another with --data-dir."
            ) from error
        self.database = Database(
            config.database_url.get_secret_value()
            if config.database_url
            else URL.create("sqlite", database=str(self.data_dir / DATABASE_FILE))
        )
        try:
            if self.files.lab_id() is None:
                # Of several processes that start together, one sets the lab up.
                with self.files.lock:
                    self.id = self._join()
            else:
                self.id = self._join()
        except BaseException:
            self.database.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.database.close()

    def _join(self) -> str:
        """Make sure that folder and database belong together, and return the id of both.

        Files that the database does not list are deleted, so the wrong database would lose all
        files.
        """
        marked = self.files.lab_id()
        if marked and not (self.config.database_url or (self.data_dir / DATABASE_FILE).exists()):
            raise self._mismatch()
        self.database.check()
        # This comes first, because another lab's database would no longer open there once it was
        # migrated.
        if not self._belong_together(marked):
            raise self._mismatch()
        migrate(self.database, before_upgrade=self._prepare_upgrade)
        return marked or self._mark()

    def _belong_together(self, marked: str | None) -> bool:
        """Whether the folder and the database match, judged by tables that every release has."""
        with self.database.reading() as session:
            has_tables = inspect(session.connection()).has_table(LabRow.__tablename__)
            if marked:
                return has_tables and marked == session.scalar(select(LabRow.id))
            held = set(session.scalars(select(FileRow.sha256)) if has_tables else ())
        present = self.files.hashes()
        return bool(held & present) or not (held or present)

    def _prepare_upgrade(self) -> None:
        if not self.database.is_sqlite:
            logger.warning("Upgrading the database to version %s.", __version__)
            return
        copy = self.data_dir / SAFETY_COPY_FILE
        logger.warning("Upgrading the database. A backup copy is first saved to %s.", copy)
        self.files.sweep_scratch()  # a start that was killed may have left half a copy
        try:
            with self.files.drafting(copy) as draft:
                self.database.copy_to(draft)
        except DiskFullError as error:
            raise DiskFullError(
                f"The disk of {self.data_dir} has no room for a safety copy of the database, so "
                "it was not upgraded or changed. Free as much space as the database takes, then "
                "start again."
            ) from error

    def _mark(self) -> str:
        with self.database.writing(alone=True) as session:
            row = session.scalar(select(LabRow)) or LabRow(id=secrets.token_hex(16))
            session.add(row)
        self.files.mark(row.id)
        return row.id

    def _mismatch(self) -> InputError:
        return InputError(
            f"The data folder {self.data_dir} and the database do not belong together, so no data "
            "was changed. Check --data-dir and PTT_REVIEW_DATABASE_URL. To move a lab to another "
            "database, use 'ptt-review backup' and 'ptt-review restore'.",
            code="wrong_database",
        )


@dataclass(frozen=True)
class Actor:
    """The user of a service. `access.py` decides what an actor may do with a night."""

    name: str
    role: UserRole
    user_id: int | None = None
    # A page asks a blind reader before it shows a night. An API client gets the night without that
    # question.
    asks_before_unblinding: bool = False
    # The teams whose nights the actor is limited to. None means every night of the lab.
    teams: frozenset[str] | None = None
    # Set if the actor came with a token that expires.
    token_expires_at: datetime | None = None
    # Whether what the actor is shown goes into a file, so that the lab's rule on exports applies.
    is_downloading: bool = False

    @property
    def sees_identity(self) -> bool:
        return self.role is not UserRole.RESEARCHER

    def without_asking(self) -> Actor:
        """The same actor, who has agreed to be shown a night that they are scoring blind."""
        return replace(self, asks_before_unblinding=False)

    def downloading(self) -> Actor:
        """The same actor, for a service whose result becomes a file to download."""
        return replace(self, is_downloading=True)

    def may(self, role: UserRole) -> bool:
        roles = list(UserRole)
        return roles.index(self.role) >= roles.index(role)

    def require(self, role: UserRole) -> None:
        if not self.may(role):
            raise ForbiddenError(
                f"This needs the {role} role, and {self.name} is a {self.role}. "
                "An administrator can change that."
            )


# Anyone who can run commands on the data folder has full access. No account can have this name.
OPERATOR = Actor("(command line)", UserRole.ADMIN)
