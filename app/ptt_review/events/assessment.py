"""The assessment of an event: its eligibility, its features and its effort."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ptt_review.events.belts import read_belts
from ptt_review.events.effort import EFFORT_REACH_S, EffortReading, read_effort
from ptt_review.events.features import Features, aligned_curves, features_of_spans, why_empty
from ptt_review.events.night import Night
from ptt_review.events.selection import Exclusion, SelectionRules, select_events
from ptt_review.signals.desaturations import Desaturation
from ptt_review.signals.series import SERIES_REACH_S
from ptt_review.vocabulary import Event, Mechanism


@dataclass(frozen=True)
class Assessment:
    """What the signals show about one event.

    Attributes
    ----------
    exclusion
        Why it is not selected; None if it is.
    features
        A value or None under each of `FEATURE_NAMES`, whether it is selected or not.
    features_reason
        Why some features are None; empty if all were measured.
    effort
        The mechanism that the swings of PTT suggest.
    curves
        The signals around it, indexed by `ALIGNMENTS`, `SIGNALS` and `CURVE_TIME_S`; NaN where they
        were not measured.
    belts
        The mechanism that the belts show; None if none works.
    desaturation
        The fall of SpO2 that follows it; None without readings.
    """

    exclusion: Exclusion | None
    features: Features
    features_reason: str
    effort: EffortReading
    curves: NDArray[np.float32]
    belts: Mechanism | None = None
    desaturation: Desaturation | None = None


def assess_events(
    night: Night,
    events: Sequence[Event],
    rules: SelectionRules,
    *,
    only: Iterable[int] | None = None,
    ignored: Iterable[int] = (),
) -> list[Assessment]:
    """Assess each event, or those at the indices ``only``, in the order given.

    ``events`` must always be all the night's breathing events, because each one affects whether its
    neighbours are isolated. Events at the indices ``ignored``, such as rejected ones, affect no
    other event.
    """
    ignored = frozenset(ignored)
    chosen = list(range(len(events)) if only is None else only)
    own_events = [events[index] for index in chosen]
    own = [event.span for event in own_events]
    features = features_of_spans(night.curves, own, before_s=rules.before_s, after_s=rules.after_s)
    saturation = night.measurement.saturation
    return list(
        map(
            Assessment,
            select_events(night.measurement, events, rules, only=chosen, ignored=ignored),
            features,
            map(why_empty, features),
            read_effort(night, own_events),
            aligned_curves(night.curves, own),
            [read_belts(night.measurement.belts, event) for event in own_events],
            [saturation and saturation.after(event) for event in own_events],
            strict=True,
        )
    )


def influence_s(rules: SelectionRules) -> float:
    """The largest distance between an edit and an event whose assessment it can change.

    The distance is measured from edge to edge. It holds for adding, removing or retyping an event,
    and for marking an artefact. For a moved event, it applies to both the old and the new position.
    """
    window_s = max(rules.before_s, rules.after_s) + SERIES_REACH_S
    return max(rules.isolation_s, window_s, EFFORT_REACH_S)
