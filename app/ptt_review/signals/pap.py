"""When a mask holds positive airway pressure (PAP), and how much."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ptt_review.signals.slow import probes_by_second
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Floats, Span, Timed

# This is long enough for two breaths or more.
_STEP_S = 10
# Devices give 4 to 30 cmH2O, and a mask holds a little less than is set.
_THERAPEUTIC_CMH2O = (2.5, 35.0)
# A pressure that swings by more with each breath is bilevel.
_BILEVEL_CMH2O = 3.0
# A level that strays this far from the one before, for so many steps, is a new pressure.
_NEW_LEVEL_CMH2O = 0.4
_NEW_LEVEL_STEPS = 3
_SETTING_SLACK_CMH2O = 0.05


@dataclass(frozen=True)
class PressureRun(Timed):
    """A time at one pressure. Under bilevel PAP it is the expiratory one."""

    pressure_cmh2o: float


@dataclass(frozen=True)
class PapUse:
    """When the patient was on PAP, and the pressures if a channel gives them."""

    periods: tuple[Span, ...] = ()
    pressures: tuple[PressureRun, ...] = ()


def pressure_runs(mask: Waveform, *, cmh2o_per_unit: float = 1.0) -> tuple[PressureRun, ...]:
    """The times at each therapeutic pressure, in order.

    Pressures are in whole cmH2O, or in halves if the channel holds the device's setting.
    """
    levels = _levels_cmh2o(probes_by_second(mask) * cmh2o_per_unit)
    lowest, highest = _THERAPEUTIC_CMH2O
    on = (levels >= lowest) & (levels <= highest)
    if not on.any():
        return ()
    off_setting = np.abs(levels[on] - np.round(2 * levels[on]) / 2) > _SETTING_SLACK_CMH2O
    grain = 0.5 if off_setting.mean() < 0.1 else 1.0
    held = np.floor(_plateaus(np.where(on, levels, 0)) / grain + 0.5) * grain
    runs, onset_s = [], 0.0
    for pressure, steps in groupby(held.tolist()):
        duration_s = float(_STEP_S * len(list(steps)))
        if pressure >= lowest:
            runs.append(PressureRun(onset_s, duration_s, pressure))
        onset_s += duration_s
    return tuple(runs)


def _levels_cmh2o(probes: Floats) -> Floats:
    """The pressure in each step; 0 in a step that a gap touches."""
    count = len(probes) // _STEP_S
    steps = probes[: count * _STEP_S].reshape(count, _STEP_S * probes.shape[1])
    low, expiratory, middle, high = np.quantile(steps, (0.1, 0.25, 0.5, 0.9), axis=1)
    return np.asarray(np.nan_to_num(np.where(high - low >= _BILEVEL_CMH2O, expiratory, middle)))


def _plateaus(levels: Floats) -> Floats:
    """Each level replaced by the median of its plateau, so that no leak or sigh makes a step."""
    held, first = np.empty(len(levels)), 0
    while first < len(levels):
        level = np.median(levels[first : first + _NEW_LEVEL_STEPS])
        strays = np.abs(levels[first + 1 :] - level) > _NEW_LEVEL_CMH2O
        totals = np.append(0, np.cumsum(strays))
        left = totals[_NEW_LEVEL_STEPS:] - totals[:-_NEW_LEVEL_STEPS] == _NEW_LEVEL_STEPS
        stop = first + 1 + int(left.argmax()) if left.any() else len(levels)
        held[first:stop], first = np.median(levels[first:stop]), stop
    return held
