"""The warnings about a measurement, worded for the user."""

from collections import Counter

import numpy as np

from ptt_review.errors import Notice
from ptt_review.signals.beats import Beats, Rejection
from ptt_review.signals.oximeter import DeviceDelay
from ptt_review.vocabulary import Floats, Span

_LEAST_USABLE_SHARE = 0.5
_MOST_TIMES = 5
# This range runs from a child's finger to a slow circulation measured with the slowest monitor that
# we know of.
_PLAUSIBLE_PTT_MS = (100, 1000)

NO_PLETH = Notice(
    "no_pleth",
    "There is no pleth, so R waves were found but no PTT. If the recording has a pulse waveform, "
    "choose it as the pleth channel.",
)
NO_ECG = Notice(
    "no_ecg",
    "There is no ECG, so there is no PTT. Breathing and oximetry do not depend on it. If one of "
    "the channels is an ECG, choose it as the ECG channel.",
)
NO_BEATS = Notice(
    "no_beats", "No heartbeat was found in the ECG. Check that the right channel was chosen."
)
ECG_INVERTED = Notice(
    "ecg_inverted", "The QRS complexes point down, so each beat was timed at its lowest point."
)
PLETH_INVERTED = Notice(
    "pleth_inverted",
    "The pleth looks inverted, so its polarity was reversed. If the dots in the viewer are not on "
    "the upstroke of each pulse, set the pleth's polarity on the overview or with --ppg-polarity.",
)
POLARITY_UNCERTAIN = Notice(
    "pleth_polarity_uncertain",
    "The shape of the pleth does not show whether it is inverted, so it was used as recorded. If "
    "the dots in the viewer are not on the upstroke of each pulse, PTT is meaningless: set the "
    "pleth's polarity on the overview or with --ppg-polarity.",
)
LAG_UNCERTAIN = Notice(
    "lag_uncertain",
    "The rhythm is too regular, or the signal too short or poor, to be sure which pulse belongs to "
    "which heartbeat. The most likely match was used. PTT may be wrong by one whole heartbeat.",
)


def pleth_too_slow(hz: float, lowest_hz: float) -> Notice:
    """Warn that the pleth is sampled too slowly to measure PTT."""
    return Notice(
        "pleth_rate_too_low",
        f"The pleth is sampled at {hz:.3g} Hz, and timing a pulse takes at least {lowest_hz:g} Hz, "
        "so there is no PTT. Export the pleth at its recorded rate.",
    )


def pleth_held(held_hz: float, hz: float) -> Notice:
    """Warn that the pleth repeats each value, so that it is a staircase."""
    return Notice(
        "pleth_held",
        f"The pleth is stored at {hz:g} Hz but changes only about {held_hz:.0f} times a second. "
        f"The steps were smoothed away; they add about {500 / held_hz:.0f} ms to every PTT.",
    )


def sawtooth(delay: DeviceDelay) -> Notice:
    """Warn that the oximeter's delay repeatedly climbs and resets."""
    return Notice(
        "oximeter_sawtooth",
        f"PTT climbs by {-delay.size_ms[0]:.0f} ms and resets every {delay.period_s:.0f} s. The "
        "oximeter causes this pattern, not the patient. The pattern is left out of ΔPTT and the "
        "PTT drops.",
    )


def lag_steps(delay: DeviceDelay) -> Notice:
    """Warn that the oximeter's delay has changed and stayed changed."""
    largest_ms = max(delay.size_ms, key=abs)
    return Notice(
        "lag_step",
        f"PTT steps to a new level {_at(delay.times_s)}, by "
        f"{'up to ' * (len(delay.times_s) > 1)}{largest_ms:+.0f} ms. The most likely cause is the "
        "oximeter, or a moved sensor or lead, so do not compare PTT before and after a step. Steps "
        "are left out of ΔPTT and the PTT drops.",
    )


def jumps(times_s: Floats) -> Notice:
    """Warn of jumps in PTT that are neither lasting steps nor part of a recognised sawtooth."""
    return Notice(
        "ptt_jump",
        f"PTT jumps from one beat to the next {_at(times_s)}. The most likely cause is the "
        "oximeter. Such jumps are left out of ΔPTT, the PTT drops and the suggestions.",
    )


def clock_drift(ms_per_s: float, duration_s: float) -> Notice:
    """Warn that the ECG and the pleth run on different clocks."""
    total_ms = abs(ms_per_s) * duration_s
    return Notice(
        "clock_drift",
        f"PTT {'rises' if ms_per_s > 0 else 'falls'} steadily, by {total_ms:.0f} ms in all. The "
        f"ECG and the pleth most likely run on different clocks, {abs(ms_per_s) * 1000:.0f} parts "
        "per million apart. The drift is left out of ΔPTT and the PTT drops, but PTT is given as "
        "measured: compare only PTT values that are a few minutes apart.",
    )


def implausible_ptt(beats: Beats) -> list[Notice]:
    """A warning if the median PTT is outside the plausible range; otherwise none."""
    low_ms, high_ms = _PLAUSIBLE_PTT_MS
    ptt_ms = beats.ptt_ms[beats.valid]
    if not len(ptt_ms) or low_ms <= (median_ms := np.median(ptt_ms)) <= high_ms:
        return []
    message = (
        f"The median PTT is {median_ms:,.0f} ms, outside the plausible {low_ms} to {high_ms:,} ms. "
        "The ECG and the pleth may be shifted against each other, or each pulse may be matched to "
        "the wrong heartbeat. Check the channels before you rely on PTT."
    )
    return [Notice("ptt_implausible", message)]


def ecg_flips(times_s: Floats) -> Notice:
    """Warn that the ECG has changed its polarity."""
    return Notice(
        "ecg_polarity_changed",
        f"The ECG turns upside down {_at(times_s)}, as when its leads are swapped. The same point "
        "of the QRS complex was timed before and after.",
    )


def qrs_steps(times_s: Floats) -> Notice:
    """Warn that the point that is timed in the QRS complex may have moved."""
    return Notice(
        "qrs_step",
        f"The QRS complex changes its shape, and PTT steps with it, {_at(times_s)}. The cause may "
        "be a moved lead or a change in conduction, so do not compare PTT before and after the "
        "change. The beats next to the change were rejected.",
    )


def fibrillation(spans: tuple[Span, ...]) -> Notice:
    """Warn that the rhythm is as irregular as in atrial fibrillation."""
    minutes = sum(span.duration_s for span in spans) / 60
    return Notice(
        "fibrillation",
        f"For {minutes:.1f} min the rhythm is as irregular as in atrial fibrillation. During that "
        "time, PTT depends on the length of each beat as well as on breathing. Check the ECG.",
    )


def few_usable(beats: Beats) -> list[Notice]:
    """A warning if most beats were rejected, naming the most common reason; otherwise none."""
    if not len(beats) or np.mean(beats.valid) >= _LEAST_USABLE_SHARE:
        return []
    [(reason, _)] = Counter(beats.rejection[~beats.valid].tolist()).most_common(1)
    message = (
        f"Only {beats.valid.sum()} of {len(beats)} heartbeats have a usable PTT; the most common "
        f"reason is “{Rejection(reason).label}”. Check the ECG and pleth channels."
    )
    return [Notice("few_usable_beats", message)]


def _at(times_s: Floats) -> str:
    """The first few times, as they stand within a sentence."""
    shown = ", ".join(f"{time_s / 60:.1f}" for time_s in times_s[:_MOST_TIMES])
    return f"at {shown} min" + (f" ({len(times_s)} times in all)" * (len(times_s) > _MOST_TIMES))
