"""The periods that a study can be run on, and reading a user's choice of them."""

import re
from collections import Counter
from collections.abc import Sequence
from enum import StrEnum
from itertools import pairwise

import numpy as np

from ptt_review.analysis.snapshot import NightSnapshot
from ptt_review.analysis.studies.catalogue import DESCRIPTIONS, MAX_PERIODS
from ptt_review.analysis.studies.names import Study
from ptt_review.errors import InputError, LimitError, Notice
from ptt_review.formats.recording import Recording
from ptt_review.formats.scoring.labels import built_in_meaning, is_stage
from ptt_review.formats.text import counted, printable, quoted
from ptt_review.formats.wording import length
from ptt_review.shapes import View
from ptt_review.vocabulary import EventKind, MarkKind, Span

MAX_STUDIED_S = 7200.0
_MAX_POOLED_S = 6 * MAX_STUDIED_S
_SHORTEST_ANNOTATION_S = 10.0
_LONGEST_LABEL = 60
_TIMES = re.compile(r"(\d{1,8}(?:\.\d+)?) *[-–] *(\d{1,8}(?:\.\d+)?)", re.ASCII)
# By default a study uses periods as long as those of its paper, and at most this many.
_PAPER_PERIOD_S = 300.0
_MOST_PARTS = 4
_MODEL_PARTS, _MODEL_PERIOD_S = 5, 120.0


class PeriodSource(StrEnum):
    """Where a period came from."""

    DRAWN = "drawn"
    ANNOTATION = "annotation"
    EVENT = "event"
    TIMES = "times"


class Period(View):
    """A stretch of a recording to study."""

    key: str
    """The key that names the period in a request."""
    label: str
    source: PeriodSource
    start_s: float
    end_s: float

    @property
    def span(self) -> Span:
        return Span(self.start_s, self.end_s)


def offer_periods(night: NightSnapshot, signals: Recording) -> list[Period]:
    """Drawn periods, the file's annotations that are not scoring, and the events."""
    periods = [
        _period(PeriodSource.DRAWN, each.id, each.label or f"Period {each.id}", each.span)
        for each in night.periods
    ]
    for number, each in enumerate(signals.annotations, start=1):
        span = Span(max(each.onset_s, 0), min(each.end_s, signals.clock.duration_s))
        if span.duration_s >= _SHORTEST_ANNOTATION_S and not is_scoring(each.text):
            periods.append(_period(PeriodSource.ANNOTATION, number, each.text, span))
    for number, event in enumerate(night.standing, start=1):
        periods.append(
            _period(PeriodSource.EVENT, event.id, f"{event.kind.label} {number}", event.span)
        )
    return periods


def choose_periods(
    wanted: Sequence[str], offered: Sequence[Period], study: Study, duration_s: float
) -> tuple[list[Period], list[Notice]]:
    """The requested periods, or else the study's default ones, each with a unique label."""
    notices = []
    found = {each.key: each for text in wanted for each in _find(text, offered, duration_s)}
    periods = list(found.values()) or _suited(offered, study)
    if not periods:
        periods = _equal_parts(study, duration_s)
        end_s = periods[-1].end_s
        used = "all" if end_s > duration_s - 1 else f"the first {length(end_s)}"
        message = (
            f"No periods were chosen or marked, so the study uses {used} of the recording. "
            "Draw periods in the viewer, or give their times."
        )
        notices.append(Notice("periods_assumed", message))
    if not _within_limits(periods):
        raise LimitError(
            f"That is {counted(len(periods), 'period')}, {length(_total_s(periods))} in all. "
            f"A study can use at most {MAX_PERIODS} periods and {length(MAX_STUDIED_S)}. "
            "Choose fewer or shorter ones."
        )
    return _distinctly_labelled(periods), notices


def is_acceptable(text: str, offered: Sequence[Period], study: Study, duration_s: float) -> bool:
    """Whether `choose_periods` would take this one text."""
    try:
        choose_periods([text], offered, study, duration_s)
    except InputError, LimitError:
        return False
    return True


def match_periods(
    periods: Sequence[Period], offered: Sequence[Period], duration_s: float
) -> list[Period]:
    """Another recording's periods with these labels, or at the same times if it is long enough."""
    own = {each.label: each for each in _distinctly_labelled(offered)}
    timed = {
        each.label: each
        for each in periods
        if each.source is PeriodSource.TIMES and each.start_s < duration_s
    }
    return [found for each in periods if (found := own.get(each.label, timed.get(each.label)))]


def _distinctly_labelled(periods: Sequence[Period]) -> list[Period]:
    """Number the repeats of a label, since tables tell periods apart by label."""
    taken: set[str] = set()
    repeats: Counter[str] = Counter()
    labelled = []
    for period in periods:
        label = period.label
        while label in taken:
            repeats[period.label] += 1
            label = f"{period.label} ({repeats[period.label] + 1})"
        taken.add(label)
        labelled.append(period.model_copy(update={"label": label}))
    return labelled


def check_pooled_length(periods: Sequence[Period]) -> None:
    """Refuse the periods of several recordings, if they would take too long together."""
    if _total_s(periods) > _MAX_POOLED_S:
        raise LimitError(
            f"The periods of these recordings last {length(_total_s(periods))} in all. "
            f"A study can use at most {length(_MAX_POOLED_S)}. "
            "Choose fewer recordings or shorter periods."
        )


def _find(text: str, offered: Sequence[Period], duration_s: float) -> list[Period]:
    if times := _TIMES.fullmatch(text):
        span = Span(float(times[1]), float(times[2]))
        if not span.start_s < min(span.end_s, duration_s) or span.end_s > duration_s + 1:
            raise InputError(
                f"The period {quoted(text)} must end after it starts, and lie within the "
                f"recording's {duration_s:g} s."
            )
        return [_timed(span)]
    first_words = re.compile(rf"{re.escape(text)}(?!\w)", re.IGNORECASE)
    found = [each for each in offered if each.key == text]
    found = found or [each for each in offered if text and first_words.match(each.label)]
    if not found:
        raise InputError(
            f"This recording has no period {quoted(text)}; it may have been removed. Give the key "
            "or the label of one of its periods, or START-END in seconds.",
            code="unknown_period",
        )
    return found


def _suited(offered: Sequence[Period], study: Study) -> list[Period]:
    """Marked periods that are named as in the paper's protocol, or else all the drawn ones."""
    words = set(DESCRIPTIONS[study].protocol_words)
    named = [
        each
        for each in offered
        if each.source is not PeriodSource.EVENT
        and words & set(re.findall(r"[a-z]+", each.label.lower()))
    ]
    drawn = [each for each in offered if each.source is PeriodSource.DRAWN]
    return next((each for each in (named, drawn) if each and _within_limits(each)), [])


def _equal_parts(study: Study, duration_s: float) -> list[Period]:
    if study is Study.PLETH_PRESSURE:
        count, end_s = _MODEL_PARTS, min(duration_s, _MODEL_PARTS * _MODEL_PERIOD_S)
    else:
        end_s = min(duration_s, _MOST_PARTS * _PAPER_PERIOD_S)
        count = max(1, int(end_s // _PAPER_PERIOD_S))
    return [_timed(Span(*edges)) for edges in pairwise(np.linspace(0, end_s, count + 1).tolist())]


def is_scoring(text: str) -> bool:
    """Whether an annotation is an event, a mark or a stage, and so no period to study."""
    meaning = built_in_meaning(text)
    return isinstance(meaning, EventKind | MarkKind) or is_stage(meaning)


def _timed(span: Span) -> Period:
    start, end = (f"{edge_s:.3f}".rstrip("0").rstrip(".") for edge_s in span)
    return Period(
        key=f"{start}-{end}",
        label=f"{start}–{end} s",
        source=PeriodSource.TIMES,
        start_s=float(start),
        end_s=float(end),
    )


def _period(source: PeriodSource, number: int, label: str, span: Span) -> Period:
    label = printable(label)[:_LONGEST_LABEL] or source.value.capitalize()
    return Period(key=f"{source}:{number}", label=label, source=source, **span._asdict())


def _within_limits(periods: Sequence[Period]) -> bool:
    return len(periods) <= MAX_PERIODS and _total_s(periods) <= MAX_STUDIED_S


def _total_s(periods: Sequence[Period]) -> float:
    return sum(each.span.duration_s for each in periods)
