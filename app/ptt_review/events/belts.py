"""The kind of a proposed event, as the thorax and abdomen belts tell it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ptt_review.events.airflow import (
    BASELINE_S,
    LEAST_EXCURSION_TO_RIPPLE,
    RIPPLE_S,
    usual_excursion,
)
from ptt_review.signals.slow import bell_average, slow_blocks
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.vocabulary import EventKind, Floats, Span

_WINDOW_S = 4.0
# Left out at either end of an event, where a neighbouring breath may reach in.
_EDGE_S = 1.25
_SHORTEST_BASELINE_S = 15.0
# Shares of a belt's usual excursion.
_MOVING = 0.15
_UNDIMINISHED = 0.85


@dataclass(frozen=True)
class _Movement:
    """A belt before and during an event, and its relative excursion in each window of the event."""

    before: Floats
    during: Floats
    shares: Floats


def apnea_kind(span: Span, belts: Sequence[Waveform]) -> EventKind:
    """Central if no belt moves, mixed if none does at first, else obstructive."""
    movements = _movements(span, belts)
    if not movements:
        return EventKind.APNEA
    moving = np.max([movement.shares for movement in movements], axis=0) > _MOVING
    if not moving.any():
        return EventKind.CENTRAL_APNEA
    return EventKind.OBSTRUCTIVE_APNEA if moving[0] else EventKind.MIXED_APNEA


def hypopnea_kind(span: Span, belts: Sequence[Waveform]) -> EventKind:
    """Obstructive if the belts fall out of step or keep their excursion; otherwise untyped.

    The AASM calls a hypopnea central only without snoring and flattening, which belts do not show.
    """
    movements = _movements(span, belts)
    undiminished = bool(movements) and all(
        np.median(movement.shares) >= _UNDIMINISHED for movement in movements
    )
    if undiminished or (len(movements) == 2 and _paradoxical(*movements)):
        return EventKind.OBSTRUCTIVE_HYPOPNEA
    return EventKind.HYPOPNEA


def _paradoxical(thorax: _Movement, abdomen: _Movement) -> bool:
    if min(np.median(thorax.shares), np.median(abdomen.shares)) <= _MOVING / 2:
        return False
    before = _accord(thorax.before, abdomen.before)
    return before * _accord(thorax.during, abdomen.during) < 0


def _accord(first: Floats, second: Floats) -> float:
    """Positive if two belts mostly rise and fall together. They may differ in rate."""
    second = np.interp(np.linspace(0, 1, len(first)), np.linspace(0, 1, len(second)), second)
    return float(np.sum(np.sign(np.diff(first)) * np.sign(np.diff(second))))


def _movements(span: Span, belts: Sequence[Waveform]) -> list[_Movement]:
    return [movement for belt in belts if (movement := _movement(span, belt))]


def _movement(span: Span, belt: Waveform) -> _Movement | None:
    """None if the belt has a gap in the event, or showed no breathing before it."""
    parts = tuple(Stretch(*part) for part in belt.read(span.start_s - BASELINE_S, span.end_s))
    block = next(slow_blocks(Waveform(belt.hz, parts[-1:]), margin_s=0), None)
    inner = Span(span.start_s + _EDGE_S, span.end_s - _EDGE_S)
    if block is None or block.time_s[0] > span.start_s - _SHORTEST_BASELINE_S:
        return None
    smooth = bell_average(block.samples, RIPPLE_S * block.hz)
    onset, first, stop = np.searchsorted(block.time_s, [span.start_s, *inner])
    before, during = smooth[:onset], smooth[first:stop]
    width = round(_WINDOW_S * block.hz)
    if block.time_s[-1] < inner.end_s - 1 / block.hz or not 3 <= width <= len(during):
        return None

    usual = float(usual_excursion(_excursions(before, width, 2 * len(before) // width)))
    ripple = np.abs(block.samples - smooth)[:onset].mean()
    if not np.ptp(block.samples[:onset]) or usual <= LEAST_EXCURSION_TO_RIPPLE * ripple:
        return None
    count = math.ceil(2 * inner.duration_s / _WINDOW_S)
    return _Movement(before, during, _excursions(during, width, count) / usual)


def _excursions(samples: Floats, width: int, count: int) -> Floats:
    """The range in evenly spread windows, less the slope of a belt that is settling."""
    rows = sliding_window_view(samples, width)
    rows = rows[np.linspace(0, len(rows) - 1, count).astype(np.int64)]
    ramp = np.linspace(-1, 1, width)
    return np.asarray(np.ptp(rows - np.outer(rows @ ramp / (ramp @ ramp), ramp), axis=1))
