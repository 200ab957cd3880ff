"""Counting once what both a machine and a person have scored."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate

from ptt_review.vocabulary import Timed

# This is a share of the shorter of the two events. A person moves the edges of a machine's event,
# and may retype it.
_LEAST_SHARED = 0.5


def are_copies(by_machine: Sequence[Timed], by_person: Sequence[Timed]) -> list[bool]:
    """For each item that a machine scored, whether a person scored the same stretch."""
    others = sorted(each.span for each in by_person)
    reached_s = list(accumulate((other.end_s for other in others), max))

    def is_copy(item: Timed) -> bool:
        for index in range(bisect_left(reached_s, item.onset_s), len(others)):
            other = others[index]
            if other.start_s > item.end_s:
                break
            shared_s = min(item.end_s, other.end_s) - max(item.onset_s, other.start_s)
            if shared_s >= _LEAST_SHARED * min(item.duration_s, other.duration_s):
                return True
        return False

    return [is_copy(item) for item in by_machine]
