"""The statements on what PTT changes about a night, which open the overview and the report."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from ptt_review.analysis.findings import Findings
from ptt_review.events.second_look import SecondLook
from ptt_review.formats.text import counted
from ptt_review.formats.wording import percent
from ptt_review.vocabulary import EventKind, Mechanism

WHAT_THE_TEST_SHOWS = "This tests whether PTT sees effort. It is not a clinical validation."
# The central shares at which the choice of treatment is reconsidered.
_LIMITS = (0.25, 0.5)
# With fewer events, one of them moves a share by over ten points.
_FEW_EVENTS = 10
_OF_WHOLE_NIGHT = "This applies to the whole night, with and without PAP."


class StatementTopic(Enum):
    """The events that a statement is about."""

    TYPED = auto()
    TYPED_CENTRAL = auto()
    DISPUTED = auto()
    ACCEPTED = auto()


class Statement(NamedTuple):
    """A sentence, and its events. ``crosses_limit`` marks one that can change the treatment."""

    text: str
    subject: StatementTopic | None = None
    crosses_limit: bool = False


def ptt_changes(findings: Findings) -> list[Statement]:
    """Statements on the events that PTT types, the resulting central share, and the disputes."""
    if findings.ptt_is_poor:
        statements = [Statement("No conclusion is drawn from PTT on this night.")]
        return [*statements, *_accepted(findings), *_disputed_by_belts(findings)]
    if not (total := sum((findings.ptt.readings or {}).values())):
        return [Statement(_why_no_events(findings))]
    few = (
        [Statement("With so few events, the central share is not reliable.")]
        if total < _FEW_EVENTS
        else []
    )
    return [
        *_typed(findings),
        *_accepted(findings),
        *_central_share(findings.ptt),
        *few,
        *_disputed(findings),
        *([Statement(_OF_WHOLE_NIGHT)] if findings.pap.extent == "split" else []),
    ]


def share_with_ptt(ptt: SecondLook) -> str:
    """The central share after PTT has typed the untyped events. It is a range if PTT is unsure."""
    least, most = percent(ptt.central_share_with_ptt), percent(ptt.central_share_at_most)
    return least if least == most else f"{least.removesuffix('%')}–{most}"


def count_typed(ptt: SecondLook) -> int:
    """The number of untyped events for which PTT suggests a type."""
    read = ptt.untyped_readings or {}
    return sum(count for mechanism, count in read.items() if mechanism is not Mechanism.UNSURE)


def limits_crossed(before: float, after: float) -> list[float]:
    """The limits that lie between two central shares. A share at a limit has reached it."""
    return [limit for limit in _LIMITS if (before >= limit) != (after >= limit)]


def _why_no_events(findings: Findings) -> str:
    if findings.ptt.readings is None:
        return "Breathing is not scored, so there is no central share."
    return "No apnea or hypopnea counts in the indices, so there is no central share."


def _typed(findings: Findings) -> Iterator[Statement]:
    ptt, read = findings.ptt, findings.ptt.untyped_readings or {}
    if not ptt.untyped:
        yield Statement("Every event already has a type.")
        return
    noun = "event" if findings.indices.counts[EventKind.APNEA] else "hypopnea"
    untyped = counted(ptt.untyped, f"unclassified {noun}")
    if not (typed := count_typed(ptt)):
        yield Statement(f"PTT cannot tell the type of the {untyped}.")
        return
    types = ", ".join(
        f"{count:,} {mechanism}"
        for mechanism, count in read.items()
        if count and mechanism is not Mechanism.UNSURE
    )
    yield Statement(f"PTT gives a type to {typed:,} of {untyped}: {types}.", StatementTopic.TYPED)


def _accepted(findings: Findings) -> Iterator[Statement]:
    if count := findings.events_accepted:
        text = f"A reviewer accepted PTT's suggestion for {counted(count, 'event')}."
        yield Statement(text, StatementTopic.ACCEPTED)


def _central_share(ptt: SecondLook) -> Iterator[Statement]:
    scored, now, with_ptt = ptt.central_share_scored, ptt.central_share, ptt.central_share_with_ptt
    if now is None or with_ptt is None or ptt.central_share_at_most is None:
        return
    if scored is not None and (crossed := limits_crossed(scored, now)):
        text = f"The review moved the central share from {percent(scored)} to {percent(now)}"
        yield Statement(f"{text}, which crosses {_named(crossed)}.", crosses_limit=True)
    if with_ptt > now:
        crossed = limits_crossed(now, with_ptt)
        text = f"With PTT's types, the central share rises from {percent(now)} to "
        text += f"{percent(with_ptt)}, which crosses {_named(crossed) or 'neither 25% nor 50%'}."
        yield Statement(text, StatementTopic.TYPED_CENTRAL, bool(crossed))
    elif ptt.untyped:
        yield Statement(f"With PTT, the central share stays at {percent(now)}.")
    if in_doubt := limits_crossed(with_ptt, ptt.central_share_at_most):
        yield Statement(
            f"If the events marked “cannot tell” were all central, the share would be "
            f"{percent(ptt.central_share_at_most)} and cross {_named(in_doubt)}."
        )


def _disputed(findings: Findings) -> Iterator[Statement]:
    disputes = findings.disputes
    settled = f" The review settled {counted(disputes.settled, 'dispute')}." * bool(
        disputes.settled
    )
    if disputes.open:
        text = f"Type, PTT and belts do not all agree on {counted(disputes.open, 'event')}."
        yield Statement(text + settled, StatementTopic.DISPUTED)
    else:
        yield Statement(f"No event's type is disputed by PTT or the belts.{settled}")


def _disputed_by_belts(findings: Findings) -> Iterator[Statement]:
    unsettled = (each for each in findings.disputes.events if not each.settled)
    if count := sum(each.kind.is_disputed(each.belts) for each in unsettled):
        text = f"The belts dispute the type of {counted(count, 'event')}."
        yield Statement(text, StatementTopic.DISPUTED)


def _named(limits: list[float]) -> str:
    return " and ".join(map(percent, limits))
