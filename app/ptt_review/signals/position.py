"""Body position from a channel that holds an angle, or a code for each position.

Manufacturers number the positions differently, so a code has a meaning only when a user has given
it one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ptt_review.errors import InputError, Notice
from ptt_review.signals.slow import probes_by_second
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Floats, Integers, Position, PositionRun

POSITION_UNCLEAR = "position_unclear"
UNKNOWN = "unknown"

_SUPINE_DEGREES, _PRONE_DEGREES = 45, 135
# A shorter stay is part of turning over.
_SHORTEST_STAY_S = 10
_MOST_CODES = 12
# Readings that lie nearer than this share of their range are one code, with a sensor's noise.
_NOISE_SHARE = 0.03


@dataclass(frozen=True)
class PositionCode:
    """What a value of a position channel means. None is for "sensor off" and the like."""

    value: float
    position: Position | None


@dataclass(frozen=True)
class HeldValue:
    """A value that a position channel holds, and for how long in all."""

    value: float
    duration_s: float


@dataclass(frozen=True)
class PositionTrack:
    """The runs of a channel, and the codes that it holds. An angle has no codes."""

    runs: tuple[PositionRun, ...] = ()
    values: tuple[HeldValue, ...] = ()


def position_codes(meanings: Mapping[Any, str]) -> tuple[PositionCode, ...]:
    """Read what a user says of a channel's values, such as ``{1: "supine", 0: "unknown"}``."""
    codes = []
    for value, name in meanings.items():
        try:
            codes.append(PositionCode(float(value), None if name == UNKNOWN else Position(name)))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The position {value}={name} cannot be used. Give a value of the channel, and "
                f"one of {', '.join(Position)} or {UNKNOWN}."
            ) from error
    return tuple(codes)


def read_position(
    channel: Waveform, codes: Sequence[PositionCode] = (), *, in_degrees: bool = False
) -> tuple[PositionTrack, tuple[Notice, ...]]:
    """Read a channel by the meanings given or, without any, as an angle if it is one.

    If any value has no meaning, there are no runs, because that value might mean supine.
    """
    probes = probes_by_second(channel)
    readings = np.sort(probes, axis=1)[:, probes.shape[1] // 2]
    if in_degrees and not codes:
        return _read_angle(readings)
    levels = _levels(readings)
    if not levels:
        message = "The position channel holds no steady values, so it gives no body position."
        return PositionTrack(), (Notice("position_unreadable", message),)
    state = np.full(len(readings), -1)
    values, meanings = [], []
    for number, (low, high) in enumerate(levels):
        held = (low <= readings) & (readings <= high)
        state[held] = number
        code = next((each for each in codes if low <= each.value <= high), None)
        value = code.value if code else _plainest(readings[held], low, high)
        values.append(HeldValue(value, float(held.sum())))
        meanings.append(code)
    if None in meanings:
        unknown = (each for each, code in zip(values, meanings, strict=True) if code is None)
        message = (
            "The position channel is not used until these values are given a meaning: "
            f"{', '.join(f'{each.value:g}' for each in unknown)}. Do that on the night's overview, "
            "or with --position VALUE=POSITION."
        )
        return PositionTrack((), tuple(values)), (Notice(POSITION_UNCLEAR, message),)
    positions = [code.position if code else None for code in meanings]
    return PositionTrack(_runs(state, positions), tuple(values)), ()


def _read_angle(degrees: Floats) -> tuple[PositionTrack, tuple[Notice, ...]]:
    turned = np.abs((degrees + 180) % 360 - 180)
    state = np.where(np.isnan(turned), -1, np.digitize(turned, [_SUPINE_DEGREES, _PRONE_DEGREES]))
    message = (
        f"The position channel was read as an angle: within {_SUPINE_DEGREES}° of 0 is supine, "
        f"beyond {_PRONE_DEGREES}° prone. An angle cannot distinguish sitting from lying."
    )
    positions = [Position.SUPINE, Position.SIDE, Position.PRONE]
    return PositionTrack(_runs(state, positions)), (Notice("position_from_angle", message),)


def _levels(readings: Floats) -> list[tuple[float, float]]:
    """The range of each value that the channel holds; none if it does not hold a few."""
    known = readings[np.isfinite(readings)]
    values, counts = np.unique(known, return_counts=True)
    held = counts >= _SHORTEST_STAY_S
    if not len(known):
        return []
    # Codes are often stored slightly off, such as 0.998 for 1.
    if held.sum() <= _MOST_CODES and np.mean(np.diff(known, prepend=known[0]) == 0) > 0.9:
        values = values[held]
        slack = min(0.25 * np.diff(values).min(initial=np.inf), 0.1)
        return [(value - slack, value + slack) for value in values.tolist()]
    noise = _NOISE_SHARE * np.ptp(known)
    steady = np.abs(np.diff(known)) < noise
    ordered = np.sort(known[1:-1][steady[1:] & steady[:-1]])
    groups = np.split(ordered, np.flatnonzero(np.diff(ordered) > noise) + 1)
    groups = [group for group in groups if len(group) >= _SHORTEST_STAY_S]
    if len(groups) > _MOST_CODES or any(np.ptp(group) > 4 * noise for group in groups):
        return []
    return [(group[0] - noise / 2, group[-1] + noise / 2) for group in groups]


def _plainest(readings: Floats, low: float, high: float) -> float:
    """The number with the fewest decimals that stands for a level: 1 for 0.998."""
    middle = float(np.median(readings))
    rounded = (round(middle, decimals) + 0.0 for decimals in range(12))
    return next((value for value in rounded if abs(value - middle) <= (high - low) / 8), middle)


def _runs(state: Integers, positions: Sequence[Position | None]) -> tuple[PositionRun, ...]:
    """Runs from an index into ``positions`` per second, or -1. A short stay joins the last."""
    edges = np.flatnonzero(np.diff(state, prepend=-2, append=-2)).tolist()
    stays: list[tuple[int, Position | None]] = []
    for first, stop in pairwise(edges):
        position = None if state[first] < 0 else positions[state[first]]
        if stop - first >= _SHORTEST_STAY_S and (not stays or stays[-1][1] is not position):
            stays.append((first if stays else 0, position))
    ends = [first for first, _ in stays[1:]] + [len(state)]
    return tuple(
        PositionRun(float(first), float(end - first), position)
        for (first, position), end in zip(stays, ends, strict=False)
        if position
    )
