"""Looking at the inbox again and again, and giving a job to whatever is ready.

What has been taken or queued is in the database. So a watcher may be killed at any moment, and
several servers may watch one folder.
"""

import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import PurePosixPath
from typing import NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.errors import DiskFullError, InputError
from ptt_review.formats.completeness import Shortfall, find_shortfall
from ptt_review.formats.deidentify import name_hash
from ptt_review.services.cohorts.refusals import clear_refusals
from ptt_review.services.inbox.files import INBOX, INBOX_AWAY, InboxFile, list_inbox
from ptt_review.services.inbox.plan import InboxPlan, NewFile, Order, Phase
from ptt_review.services.lab import Lab
from ptt_review.services.queueing.batches import open_batch
from ptt_review.services.queueing.queue import enqueue, failed_with, retry_where
from ptt_review.services.recordings.deidentify import storable_error, storable_name
from ptt_review.store.tables.base import now
from ptt_review.store.tables.folders import InboxFileRow
from ptt_review.store.tables.jobs import UNFINISHED, BatchRow, JobKind, JobRow, JobState

_RETRY_AFTER = timedelta(minutes=1)
_ORDERS_AT_ONCE = 50


class Sighting(NamedTuple):
    """What one look at the inbox found: why each file waits, or why the folder cannot be read."""

    waiting: Mapping[str, str] = frozendict()
    problem: str | None = None


@dataclass
class InboxWatcher:
    """Remembers, for one server, since when each file has been as it is."""

    lab: Lab
    # These three hold stamps. The time is this process's own, as a share's clock may be wrong.
    _unchanged_since: dict[str, float] = field(default_factory=dict)
    _whole: set[str] = field(default_factory=set)
    _not_of_a_night: set[str] = field(default_factory=set)
    # A folder is sorted into nights again only when one of its new files has changed.
    _plans: dict[frozenset[tuple[str, NewFile]], list[Order]] = field(default_factory=dict)

    def look(self) -> Sighting:
        """Look once, and queue what is ready."""
        try:
            files, missed = list_inbox(self.lab)
        except InputError as error:
            self._unchanged_since.clear()
            return Sighting(problem=str(error))
        with self.lab.database.reading() as session:
            taken = {row.stamp: row for row in session.scalars(select(InboxFileRow))}
        fresh = {file.stamp for file in files} - taken.keys()
        self._unchanged_since = {s: self._unchanged_since.get(s, time.monotonic()) for s in fresh}
        self._whole &= fresh
        self._not_of_a_night &= fresh
        wanted = fresh - self._not_of_a_night
        new = {file.name: self._assess(file) for file in files if file.stamp in wanted}
        orders = self._plan(files, new, taken)
        orders += (
            Order(
                f"unreadable {name_hash(name)}", (name,), error=InputError(why, code="passed_over")
            )
            for name, why in missed.items()
        )
        for first in range(0, len(orders), _ORDERS_AT_ONCE):
            _queue(self.lab, orders[first : first + _ORDERS_AT_ONCE], fresh)
        settled = {name for order in orders for name in order.names}
        settled |= {file.name for file in files if file.stamp in self._not_of_a_night}
        return Sighting({name: _why(each) for name, each in new.items() if name not in settled})

    def _assess(self, file: InboxFile) -> NewFile:
        config = self.lab.config
        quiet_s = time.monotonic() - self._unchanged_since[file.stamp]
        if quiet_s < config.inbox_quiet_s:
            return NewFile(Phase.WAITING, _shortfall(file), is_old=False)
        # A copy into a file of full size need not change its stamp, so it is read each time.
        shortfall = None if file.stamp in self._whole else _shortfall(file)
        is_old = quiet_s >= config.inbox_patience_s
        if shortfall is None:
            self._whole.add(file.stamp)
            return NewFile(Phase.READY, None, is_old)
        at_last = Phase.SHORT if shortfall.certain else Phase.READY
        return NewFile(at_last if is_old else Phase.WAITING, shortfall, is_old)

    def _plan(
        self,
        files: Sequence[InboxFile],
        new: Mapping[str, NewFile],
        taken: Mapping[str, InboxFileRow],
    ) -> list[Order]:
        folders: defaultdict[PurePosixPath, dict[str, InboxFile]] = defaultdict(dict)
        for file in files:
            folders[file.folder][file.name] = file
        earlier, self._plans = self._plans, {}
        for own in folders.values():
            own_new = {name: new[name] for name in own if name in new}
            state = frozenset((own[name].stamp, each) for name, each in own_new.items())
            if state in earlier:
                self._plans[state] = earlier[state]
            elif state:
                rows = {name: taken[f.stamp] for name, f in own.items() if f.stamp in taken}
                plan = InboxPlan(self.lab, own, own_new, rows)
                plan.make()
                self._plans[state] = plan.orders
                self._not_of_a_night |= {own[name].stamp for name in plan.others}
        return [order for orders in self._plans.values() for order in orders]


def _shortfall(file: InboxFile) -> Shortfall | None:
    try:
        return find_shortfall(file.path)
    except OSError, InputError:  # Windows lets nobody read a file while it is being copied
        return Shortfall("the server is not allowed to read it, or another program holds it")


def _why(file: NewFile) -> str:
    if file.shortfall:
        return f"It may be incomplete: {file.shortfall.reason}."
    if file.phase is Phase.WAITING:
        return "It has only just arrived or changed."
    return "It waits for the other files of its night."


def _queue(lab: Lab, orders: Sequence[Order], fresh: set[str]) -> None:
    """Give each order its job, unless it has one. A look that finds nothing new writes nothing."""
    keys = JobRow.key.in_([order.key for order in orders])
    passing = JobRow.error_code.in_((INBOX_AWAY, DiskFullError.code))
    is_due = keys & (JobRow.state == JobState.FAILED) & passing
    is_due &= JobRow.finished_at < now() - _RETRY_AFTER
    with lab.database.reading() as session:
        if not (
            _without_job(session, orders, fresh) or session.scalar(select(JobRow.id).where(is_due))
        ):
            return
    with lab.database.writing(alone=True) as session:
        retry_where(session, is_due)
        batch = _open_batch(session)
        for order in _without_job(session, orders, fresh):
            # With their folders, which may have been unreadable before.
            paths = [each for n in map(PurePosixPath, order.names) for each in (n, *n.parents)]
            clear_refusals(session, batch.id, (storable_name(lab, str(path)) for path in paths))
            # A job of this kind without a night offers no Retry.
            kind = JobKind.INBOX if order.payload else JobKind.ANALYSIS
            name = storable_name(lab, order.names[0])
            job = enqueue(
                session, INBOX, kind, name, order.payload, batch_id=batch.id, key=order.key
            )
            if order.error:
                failure = failed_with(storable_error(lab, order.error, order.names))
                for column, value in failure.items():
                    setattr(job, column, value)


def _without_job(session: Session, orders: Sequence[Order], fresh: set[str]) -> list[Order]:
    """The orders that have no job, and none of whose new files another job has or has had."""
    own = select(JobRow.key).filter_by(created_by=INBOX.name)
    known = set(session.scalars(own.where(JobRow.key.in_([order.key for order in orders]))))
    orders = [order for order in orders if order.key not in known]
    stamps = {order.key: fresh.intersection(order.payload.get("stamps", ())) for order in orders}
    # The jobs are read first: one that ends meanwhile then shows among the files that are taken.
    running = select(JobRow.payload).filter_by(kind=JobKind.INBOX)
    payloads = session.scalars(running.where(JobRow.state.in_(UNFINISHED))) if orders else ()
    busy = {stamp for payload in payloads for stamp in payload["stamps"]}
    wanted = InboxFileRow.stamp.in_([stamp for each in stamps.values() for stamp in each])
    busy.update(session.scalars(select(InboxFileRow.stamp).where(wanted)))
    return [order for order in orders if busy.isdisjoint(stamps[order.key])]


def _open_batch(session: Session) -> BatchRow:
    request = {"settings": {}, "patient_from_subfolder": False}
    return open_batch(session, INBOX, JobKind.ANALYSIS, "Inbox", request)
