"""Applying a reviewer's changes to the scored arousals."""

from collections.abc import Sequence

from ptt_review.vocabulary import Mark, MarkKind, Span


def amend_arousals(
    marks: Sequence[Mark], *, added: Sequence[Span], removed: Sequence[Span]
) -> list[Mark]:
    """The marks in time order, with arousals added and removed.

    Two arousals that overlap count as one. So a scored arousal is dropped if it overlaps an added
    or a removed span, even when a later scoring has moved its edges. Added arousals that overlap
    are joined.
    """
    joined: list[Span] = []
    for span in sorted(added):
        if joined and span.overlaps(joined[-1]):
            joined[-1] = Span(joined[-1].start_s, max(joined[-1].end_s, span.end_s))
        else:
            joined.append(span)
    spans = (*joined, *removed)
    kept = [
        mark
        for mark in marks
        if mark.kind is not MarkKind.AROUSAL or not any(_meets(mark, span) for span in spans)
    ]
    new = [Mark(span.start_s, span.duration_s, MarkKind.AROUSAL) for span in joined]
    return sorted([*kept, *new], key=lambda mark: mark.onset_s)


def _meets(mark: Mark, span: Span) -> bool:
    # Some scorings give arousals no length.
    return span.overlaps(mark.span) or mark.onset_s == span.start_s
