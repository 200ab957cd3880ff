"""Reading an event's history, given oldest first."""

from collections.abc import Iterable
from datetime import datetime

from ptt_review.store.tables.events import ReviewAction, VerdictRow


def standing_steps(history: Iterable[VerdictRow]) -> list[VerdictRow]:
    """The steps that have not been taken back."""
    standing: list[VerdictRow] = []
    for step in history:
        if step.action is ReviewAction.UNDO:
            standing.pop()
        else:
            standing.append(step)
    return standing


def last_judged_at(history: Iterable[VerdictRow]) -> datetime | None:
    """When the verdict was last given or repeated. A new note or new edges alone give none."""
    judged_at = said = rest = None
    for step in standing_steps(history):
        now_said, now_rest = (step.verdict, step.kind), (step.note, step.onset_s, step.duration_s)
        if now_said != said or now_rest == rest:
            judged_at = step.created_at
        said, rest = now_said, now_rest
    return judged_at
