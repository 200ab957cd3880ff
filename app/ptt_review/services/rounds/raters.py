"""What the raters of one event said: the readers, the review, the scoring and PTT."""

from collections.abc import Iterable
from typing import NamedTuple

from ptt_review.vocabulary import EventKind, Mechanism, Verdict

NO_EVENT = "no_event"
CATEGORIES = (Mechanism.OBSTRUCTIVE.value, Mechanism.MIXED.value, Mechanism.CENTRAL.value, NO_EVENT)


class Rating(NamedTuple):
    """One rater's opinion. PTT names only a mechanism, so its rating has no kind."""

    category: str | None
    kind: EventKind | None = None


def rating_of(verdict: Verdict, kind: EventKind | None) -> Rating:
    """Turn a person's verdict into a rating. It has no category if the person was unsure."""
    if verdict is Verdict.REJECTED:
        return Rating(NO_EVENT)
    if verdict is not Verdict.CONFIRMED or kind is None:
        return Rating(None)
    return Rating(_category(kind.mechanism), kind)


def scoring_rating(kind: EventKind | None) -> Rating:
    """Turn the imported type into a rating."""
    return rating_of(Verdict.CONFIRMED, kind)


def ptt_rating(suggestion: Mechanism | None) -> Rating:
    """Turn PTT's suggestion into a rating."""
    return Rating(_category(suggestion))


def disagree(ratings: Iterable[Rating]) -> bool:
    """Tell whether ratings differ in their category, or between apnea, hypopnea and RERA."""
    distinct = set(ratings)
    categories = {each.category for each in distinct if each.category}
    depths = {(each.kind.is_apnea, each.kind.is_hypopnea) for each in distinct if each.kind}
    return len(categories) > 1 or len(depths) > 1


def _category(mechanism: Mechanism | None) -> str | None:
    return mechanism.value if mechanism and mechanism.value in CATEGORIES else None
