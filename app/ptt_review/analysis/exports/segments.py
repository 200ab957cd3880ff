"""PTT and ΔPTT through the segments of some events, as one long table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptt_review.events.selection import SelectionRules
from ptt_review.signals.beats import Measurement
from ptt_review.signals.curve import expand_ranges
from ptt_review.signals.series import ptt_curves
from ptt_review.vocabulary import Floats, Integers, Span

_DECIMALS = 3
# The length of an event is a difference of two floats, and can be just short of a whole step.
_SLACK = 1e-6


class SegmentSamples(NamedTuple):
    """A row for each sample. ``event`` is the event's position, and a gap in a signal is NaN."""

    event: Integers
    time_s: Floats
    ptt_ms: Floats
    dptt_ms: Floats


def sample_segments(
    measurement: Measurement, spans: Sequence[Span], rules: SelectionRules, hz: int
) -> SegmentSamples:
    """Sample each event with its windows before and after it. Time 0 is the event's onset."""
    onset_s, end_s = np.array(spans, dtype=np.float64).T
    first = np.full(len(spans), -int(rules.before_s * hz + _SLACK))
    last = np.floor((end_s - onset_s + rules.after_s) * hz + _SLACK).astype(np.int64)
    event, steps = expand_ranges(first, last + 1)
    at_s = onset_s[event] + steps / hz
    curves = ptt_curves(measurement, Span(at_s.min(), at_s.max()))
    ptt_ms, dptt_ms = (curve.at(at_s).round(_DECIMALS) for curve in curves)
    return SegmentSamples(event, steps / hz, ptt_ms, dptt_ms)
