"""What follows an event: a sympathetic surge, an arousal and a desaturation."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ptt_review.synthetic.sampling import add_bump, wander
from ptt_review.synthetic.schedule import Episode
from ptt_review.vocabulary import EventKind, Floats, Mark, MarkKind, Mechanism

_RESTING_SPO2_PERCENT = 96.0
_SCORED_FALL_PERCENT = 3.0
_APNEA_FALL_PERCENT_PER_S = 0.3
_HYPOPNEA_FALL_PERCENT_PER_S = 0.18
_LARGEST_FALL_PERCENT = 30.0
# The delay from the lungs to the finger, including the oximeter's averaging.
_CIRCULATION_DELAY_S = 13.0
_RESATURATION_S = 14.0


def surge(episodes: Sequence[Episode], time_s: Floats) -> Floats:
    """Sympathetic drive: a little below 0 late in an event, and near 1 some 7 s after it."""
    drive = np.zeros_like(time_s)
    for episode in episodes:
        onset_s, end_s = episode.event.span
        height = episode.vigour * (1.0 if _arouses(episode) else 0.45)
        add_bump(drive, time_s, (onset_s, onset_s + 0.8 * (end_s - onset_s), end_s + 2), -0.2)
        add_bump(drive, time_s, (end_s, end_s + 7, end_s + 24), height)
    return drive


def saturation(rng: Generator, episodes: Sequence[Episode], time_s: Floats) -> Floats:
    """SpO2 in whole per cent, as an oximeter reports it."""
    spo2 = _RESTING_SPO2_PERCENT + 0.35 * wander(rng, time_s, 120)
    for episode in episodes:
        start_s, nadir_s = (edge_s + _CIRCULATION_DELAY_S for edge_s in episode.event.span)
        corners_s = (start_s, nadir_s, nadir_s + _RESATURATION_S)
        add_bump(spo2, time_s, corners_s, -_fall_percent(episode))
    return np.round(spo2)


def score_marks(episodes: Sequence[Episode], duration_s: float) -> tuple[Mark, ...]:
    """The arousals and desaturations that a scorer would mark, in time order."""
    marks = []
    for episode in episodes:
        event = episode.event
        if _arouses(episode):
            marks.append(Mark(event.end_s, round(7 * episode.vigour, 1), MarkKind.AROUSAL))
        if _fall_percent(episode) >= _SCORED_FALL_PERCENT:
            onset_s = event.onset_s + _CIRCULATION_DELAY_S
            marks.append(Mark(onset_s, event.duration_s, MarkKind.DESATURATION))
    whole = (mark for mark in marks if mark.end_s <= duration_s)
    return tuple(sorted(whole, key=lambda mark: mark.onset_s))


def _arouses(episode: Episode) -> bool:
    """Whether an event ends in an arousal. A central event does so only if it is strong."""
    return episode.mechanism is not Mechanism.CENTRAL or episode.vigour > 1


def _fall_percent(episode: Episode) -> float:
    kind = episode.event.kind
    if kind is EventKind.RERA:
        return 1.0
    rate = _APNEA_FALL_PERCENT_PER_S if kind.is_apnea else _HYPOPNEA_FALL_PERCENT_PER_S
    fall = rate * episode.event.duration_s * episode.vigour
    return min(max(fall, _SCORED_FALL_PERCENT), _LARGEST_FALL_PERCENT)
