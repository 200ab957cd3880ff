"""Distinguishes an event's independent review from the settlement of a disagreement about it.

Both are verdicts in the history of the night's own event, and only their time tells them apart:

- Results can be read as soon as one reader has submitted. So the review is the verdict that the
event had when its first reader submitted, in any round. - A settlement is a confirmation or a
rejection that was given after the raters first disagreed.

Later readers and later rounds cannot move either moment. The rule needs only the histories, so it
also holds for the verdicts that earlier releases stored.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple, cast

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from ptt_review.services.review.history import last_judged_at
from ptt_review.services.rounds.catalogue import submitted_calls
from ptt_review.services.rounds.raters import (
    Rating,
    disagree,
    ptt_rating,
    rating_of,
    scoring_rating,
)
from ptt_review.store.tables.events import VerdictRow
from ptt_review.store.tables.rounds import CallRow, ReaderRow, RoundEventRow
from ptt_review.vocabulary import EventKind, Verdict


class ReviewAndSettlement(NamedTuple):
    """An event's verdict before any result could be read, and whether it was settled later."""

    reviewed_verdict: Verdict = Verdict.UNREVIEWED
    reviewed_kind: EventKind | None = None
    settled: bool = False
    settled_by: str | None = None


class _Submission(NamedTuple):
    """A reader's submitted rating, with those of the scoring and PTT in the same round."""

    at: datetime
    ratings: tuple[Rating, ...]


def load_settlements(session: Session, event_ids: Select[int]) -> dict[int, ReviewAndSettlement]:
    """Determine the review and the settlement of those events that have a history and a reader."""
    histories: dict[int, list[VerdictRow]] = defaultdict(list)
    steps = select(VerdictRow).where(VerdictRow.event_id.in_(event_ids))
    for step in session.scalars(steps.order_by(VerdictRow.version)):
        histories[step.event_id].append(step)

    submissions: dict[int, list[_Submission]] = defaultdict(list)
    calls = submitted_calls(RoundEventRow.night_event_id.in_(event_ids)).with_only_columns(
        *(RoundEventRow.night_event_id, RoundEventRow.scored_kind, RoundEventRow.suggestion),
        *(CallRow.verdict, CallRow.kind, ReaderRow.finished_at),
    )
    for event_id, scored_kind, suggestion, verdict, kind, at in session.execute(calls):
        ratings = (rating_of(verdict, kind), scoring_rating(scored_kind), ptt_rating(suggestion))
        submissions[event_id].append(_Submission(cast("datetime", at), ratings))
    return {
        event_id: _interpret(history, submissions[event_id])
        for event_id, history in histories.items()
        if event_id in submissions
    }


def _interpret(
    history: Sequence[VerdictRow], submissions: Sequence[_Submission]
) -> ReviewAndSettlement:
    verdict, kind = Verdict.UNREVIEWED, None
    if before := [step for step in history if step.created_at <= submissions[0].at]:
        verdict = before[-1].verdict
        kind = before[-1].kind if verdict is Verdict.CONFIRMED else None
    present = history[-1]
    is_decided = present.verdict in (Verdict.CONFIRMED, Verdict.REJECTED)
    judged_at = last_judged_at(history) if is_decided else None
    if judged_at and judged_at > _disputed_since(rating_of(verdict, kind), submissions):
        return ReviewAndSettlement(verdict, kind, settled=True, settled_by=present.judged_by)
    return ReviewAndSettlement(verdict, kind)


def _disputed_since(review: Rating, submissions: Sequence[_Submission]) -> datetime:
    """Find when the raters first disagreed. If they never did, give the last submission's time."""
    ratings = {review}
    for submission in submissions:
        ratings.update(submission.ratings)
        if disagree(ratings):
            return submission.at
    return submissions[-1].at
