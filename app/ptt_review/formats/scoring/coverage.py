"""Joining scorings that each cover one file of a night."""

import math
from collections.abc import Iterable
from dataclasses import replace

from ptt_review.formats.scoring.scoring import Scoring
from ptt_review.vocabulary import Bounds, PositionRun, Span, Stage, StageRun


def cut_to[Run: (StageRun, PositionRun)](
    runs: tuple[Run, ...], span: Span | None
) -> tuple[Run, ...]:
    """The parts of the runs that lie within a span, or all runs if there is no span."""
    if span is None:
        return runs
    edges = ((run, max(run.onset_s, span.start_s), min(run.end_s, span.end_s)) for run in runs)
    return tuple(
        replace(run, onset_s=start_s, duration_s=round(end_s - start_s, 6))
        for run, start_s, end_s in edges
        if end_s - start_s > 1e-6
    )


def laid_over[Run: (StageRun, PositionRun)](
    old: tuple[Run, ...], new: tuple[Run, ...], covers: Span | None
) -> tuple[Run, ...]:
    """New runs, if there are any, in place of the old ones within the time that they cover."""
    if not new or covers is None:
        return new or old
    before: tuple[Run, ...] = cut_to(old, Span(-math.inf, covers.start_s))
    after: tuple[Run, ...] = cut_to(old, Span(covers.end_s, math.inf))
    return before + cut_to(new, covers) + after


def outer_bounds(scoring: Scoring, scorings: Iterable[Scoring]) -> Bounds:
    """A scoring's bounds, except those beyond which another file's scoring continues the night."""
    bounds, own = scoring.bounds, scoring.covers
    for other in scorings:
        has_night = other.events or any(run.stage is not Stage.WAKE for run in other.stages)
        if own and other.covers and has_night:
            if other.covers.start_s < own.start_s:
                bounds = replace(bounds, lights_off_s=None, analysis_start_s=None)
            elif other.covers.start_s > own.start_s:
                bounds = replace(bounds, lights_on_s=None, analysis_stop_s=None)
    return bounds
