"""Keeping slow work out of a write transaction, where every reviewer would wait for it.

The work is often known only halfway through the transaction, as when a new scoring has to be
matched with the stored events before they can be assessed. So the transaction is given up at that
point, the work is done with nothing locked, and the transaction begins again and finds the result.

To read, compute and then commit only if the revision is unchanged would be simpler. But a night
that someone is reviewing gets a new revision every few seconds, so its analysis would never commit.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

from sqlalchemy.orm import Session

from ptt_review.store.database import Database

# After this many attempts the work is done under the lock. Otherwise it would never finish for a
# night that keeps changing.
_MOST_ATTEMPTS = 8


class _PostponedError(Exception):
    def __init__(self, key: Hashable, work: Callable[[], Any]) -> None:
        self.key, self.work = key, work


@contextmanager
def writing_briefly[Result](
    database: Database, step: Callable[[Session], Result], *, alone: bool = False
) -> Iterator[tuple[Session, Result]]:
    """Like `Database.writing`, but it begins with a ``step`` that may call `outside`.

    The step may run several times, so it must change nothing but through its session.
    """
    done: dict[Hashable, Any] = {}
    for attempt in count(1):
        try:
            with database.writing(alone=alone) as session:
                session.info.update(done=done, may_postpone=attempt < _MOST_ATTEMPTS)
                result = step(session)
                session.info["may_postpone"] = False
                yield session, result
                return
        except _PostponedError as postponed:
            key, work = postponed.key, postponed.work
        done[key] = work()


def write_briefly[Result](
    database: Database, step: Callable[[Session], Result], *, alone: bool = False
) -> Result:
    """Run ``step`` as the whole of a `writing_briefly` transaction."""
    with writing_briefly(database, step, alone=alone) as (_, result):
        return result


def outside[Result](
    session: Session | None, key: Hashable, work: Callable[[], Result], *, is_slow: bool = True
) -> Result:
    """The result of ``work``, which must not use the session. ``key`` identifies all its inputs.

    Outside the step of `writing_briefly`, the work is done at once.
    """
    if session is None:
        return work()
    done: dict[Hashable, Result] = session.info.get("done", {})
    if key in done:
        return done[key]
    if is_slow and session.info.get("may_postpone"):
        raise _PostponedError(key, work)
    return work()
