"""The inbox and the outbox: checking them at start-up, watching them, and their state."""

import logging
import os
import time
from dataclasses import dataclass, field
from datetime import datetime
from weakref import WeakKeyDictionary

from sqlalchemy import func, select

from ptt_review.errors import InputError
from ptt_review.formats.night_files import shown_name
from ptt_review.services.config import Config
from ptt_review.services.inbox.watching import InboxWatcher, Sighting
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.outbox import deliver_reports
from ptt_review.shapes import View
from ptt_review.store.files import FILES_FOLDER
from ptt_review.store.tables.base import now
from ptt_review.store.tables.folders import DeliveryRow
from ptt_review.vocabulary import UserRole

_LISTED_FILES = 20
# Scanning a large network share is slow, so the pause is this many times as long as the last scan.
_REST_PER_LOOK = 4
_LONGEST_REST_S = 60
# A lost network share may block a call forever, without ever raising an error.
_STUCK_AFTER_S = 300

logger = logging.getLogger(__name__)


class WaitingFile(View):
    """A file in the inbox that has not been imported yet."""

    name: str
    reason: str


class InboxState(View):
    """The result of this server's last scan of the inbox."""

    problem: str | None
    """Why the folder cannot be read."""
    checked_at: datetime | None
    waiting_count: int
    waiting: list[WaitingFile]
    """The first 20 waiting files."""


class OutboxState(View):
    """Whether signed reports reach the outbox."""

    problem: str | None
    """Why reports cannot be delivered. They are kept, and delivery is tried again."""
    checked_at: datetime | None
    waiting_count: int


class FolderStates(View):
    """The state of both folders. A folder is null if it is not set, or you may not see it."""

    inbox: InboxState | None
    """The inbox's state, for accounts that may upload and are not limited to teams."""
    outbox: OutboxState | None
    """The outbox's state, for administrators."""


@dataclass
class _Check:
    """The last result for one folder, and the start time of the check that is running."""

    name: str
    sighting: Sighting = field(default_factory=Sighting)
    ended_at: datetime | None = None
    running_since: float | None = None

    def end(self, sighting: Sighting) -> None:
        if bool(sighting.problem) != bool(self.sighting.problem):
            state = (
                "has a problem; see the Jobs page for details"
                if sighting.problem
                else "works again"
            )
            logger.warning("The %s %s.", self.name, state)
        self.sighting, self.ended_at, self.running_since = sighting, now(), None

    @property
    def problem(self) -> str | None:
        since = self.running_since
        if since is not None and time.monotonic() - since > _STUCK_AFTER_S:
            return f"The {self.name} does not answer. Check its network share and the server's log."
        return self.sighting.problem


# The checks of the inbox and the outbox, for each lab that this process serves.
_checks: WeakKeyDictionary[Lab, tuple[_Check, _Check]] = WeakKeyDictionary()


class FolderKeeper:
    """Watches the two folders of a server. Each method is called repeatedly by its own thread."""

    def __init__(self, lab: Lab) -> None:
        self._lab, self._watcher = lab, InboxWatcher(lab)
        self._inbox, self._outbox = _checks_of(lab)
        self._rest_until = 0.0

    def tend_inbox(self) -> None:
        """Queue the nights and scorings that are ready."""
        if (began := time.monotonic()) >= self._rest_until:
            self._inbox.running_since = self._inbox.running_since or began
            self._inbox.end(self._watcher.look())
            took_s = time.monotonic() - began
            self._rest_until = began + min(_REST_PER_LOOK * took_s, _LONGEST_REST_S)

    def tend_outbox(self) -> None:
        """Deliver the reports that are due."""
        self._outbox.running_since = self._outbox.running_since or time.monotonic()
        self._outbox.end(Sighting(problem=deliver_reports(self._lab)))


def get_folder_states(lab: Lab, actor: Actor) -> FolderStates:
    """Report whether the folders work, and which files and reports are waiting."""
    inbox = outbox = None
    of_inbox, of_outbox = _checks_of(lab)
    if lab.config.inbox and actor.may(UserRole.TECHNOLOGIST) and actor.teams is None:
        waiting = sorted(of_inbox.sighting.waiting.items())
        inbox = InboxState(
            problem=of_inbox.problem,
            checked_at=of_inbox.ended_at,
            waiting_count=len(waiting),
            waiting=[
                WaitingFile(name=shown_name(name), reason=reason)
                for name, reason in waiting[:_LISTED_FILES]
            ],
        )
    if lab.config.outbox and actor.may(UserRole.ADMIN):
        with lab.database.reading() as session:
            count = session.execute(select(func.count(DeliveryRow.report_id))).scalar_one()
        outbox = OutboxState(
            problem=of_outbox.problem, checked_at=of_outbox.ended_at, waiting_count=count
        )
    return FolderStates(inbox=inbox, outbox=outbox)


def check_folders(config: Config) -> None:
    """Refuse to start if the inbox or the outbox is clearly misconfigured."""
    named = {"PTT_REVIEW_INBOX": config.inbox, "PTT_REVIEW_OUTBOX": config.outbox}
    folders = {variable: folder.resolve() for variable, folder in named.items() if folder}
    for variable, folder in folders.items():
        if not os.path.isdir(folder):  # noqa: PTH112 - this never raises
            raise InputError(
                f"{variable} is {folder}, which is not a folder. Create it or mount its share, "
                "then start again."
            )
        if not os.access(folder, os.R_OK | os.X_OK):
            raise InputError(
                f"{variable} is {folder}, which the server may not read. Give its user access."
            )
        if folder.is_relative_to(config.data_dir.resolve() / FILES_FOLDER):
            raise InputError(
                f"{variable} is inside the folder of the lab's stored files. Choose another folder."
            )
    if len(folders) == len(named):
        inbox, outbox = folders.values()
        if inbox.is_relative_to(outbox) or outbox.is_relative_to(inbox):
            raise InputError(
                "PTT_REVIEW_INBOX and PTT_REVIEW_OUTBOX are the same folder, or one is inside the "
                "other. Nothing may be written into the inbox, so choose two separate folders."
            )


def _checks_of(lab: Lab) -> tuple[_Check, _Check]:
    return _checks.setdefault(lab, (_Check("inbox"), _Check("outbox")))
