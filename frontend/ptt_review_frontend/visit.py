"""The current visitor of a page. Dash has no way to pass this to its callbacks."""

from contextvars import ContextVar
from typing import NamedTuple

from ptt_review.services.lab import Actor, Lab


class Visit(NamedTuple):
    """The first two arguments of every service, so that ``service(*visit, ...)`` calls one."""

    lab: Lab
    actor: Actor


CURRENT_VISIT: ContextVar[Visit] = ContextVar("visit")
