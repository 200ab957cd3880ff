"""How much of a night each kind of figure is based on, with warnings if that is little."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ptt_review.errors import Notice
from ptt_review.events.scoring_fit import shift_by_airflow_s, shift_by_spo2_s, unscored_time
from ptt_review.events.spans import SpanSet
from ptt_review.events.tally import Tally
from ptt_review.signals.beats import Measurement, Rejection

SCORING_PARTIAL = "scoring_partial"
SCORING_MISALIGNED = "scoring_misaligned"

# A signal is reported as lost below this share of the night, if enough time is missing.
_FULL_SHARE = 0.75
_LEAST_LOST_S = 300
_LONGEST_HEARTBEAT_S = 10.0


@dataclass(frozen=True)
class Coverage:
    """The time that the figures rest on. A share is None if the night lacks that signal.

    Attributes
    ----------
    hours
        The time that the shares refer to: sleep or, if none is scored, the recording time.
    oximetry_share, ecg_share, ptt_share
        The shares with SpO2 readings, with readable heartbeats in the ECG, and with usable PTT.
    scored_share, scored_part_index
        The share that seems scored, which omits long stretches where the scoring has no event
        although the signals show many. If there are such stretches, the index gives the apneas and
        hypopneas per hour of the remaining time.
    scoring_misaligned, scoring_shift_s
        Whether the events fit the signals far better at another time, and the seconds to add to
        their times: −60 for a scoring that is a minute late. Only airflow gives that shift.
    """

    hours: float | None = None
    oximetry_share: float | None = None
    ecg_share: float | None = None
    ptt_share: float | None = None
    scored_share: float | None = None
    scored_part_index: float | None = None
    scoring_misaligned: bool = False
    scoring_shift_s: float | None = None

    @property
    def scoring_is_partial(self) -> bool:
        return self.scored_share is not None and self.scored_share < 1

    def is_short(self, share: float | None) -> bool:
        """Whether a share is so far below the whole night that it must be reported."""
        if share is None or self.hours is None:
            return False
        return share < _FULL_SHARE and 3600 * self.hours * (1 - share) >= _LEAST_LOST_S

    def doubt(self, *, proposing: bool) -> str:
        """Why the event index may be far off; empty if the coverage gives no reason."""
        if proposing and self.is_short(self.oximetry_share):
            return "Proposed hypopneas need SpO2, which was lost for much of the night."
        if self.scoring_misaligned:
            return "The scoring seems to be shifted in time against the signals."
        return "The scoring seems to cover only a part of the night." * self.scoring_is_partial


def night_coverage(tally: Tally, *, proposing: bool, usable: SpanSet | None = None) -> Coverage:
    """Measure the coverage. Pass the time with ``usable`` PTT to get the PTT share too."""
    measurement = tally.measurement
    time = tally.time.basis if tally.time.basis.duration_s else tally.time.recording
    if not time.duration_s:
        return Coverage()

    def share(part: SpanSet) -> float:
        return time.intersection(part).duration_s / time.duration_s

    saturation, has_ecg = measurement.saturation, measurement.has_ecg
    coverage = Coverage(
        hours=time.duration_s / 3600,
        oximetry_share=None if saturation is None else 1 - share(SpanSet.of(saturation.unread)),
        ecg_share=share(_time_with_heartbeats(measurement)) if has_ecg else None,
        ptt_share=share(usable) if has_ecg and usable is not None else None,
    )
    scored = [event for event in tally.listed if not event.drawn]
    if proposing or not scored:
        return coverage
    if measurement.airflow_falls:
        if shift_s := shift_by_airflow_s(measurement, scored):
            return replace(coverage, scoring_misaligned=True, scoring_shift_s=shift_s)
    elif shift_by_spo2_s(measurement, scored):
        return replace(coverage, scoring_misaligned=True)
    if not tally.is_whole:  # the events that seem missing may be those that were not understood
        return coverage
    unscored = unscored_time(measurement, tally.listed, tally.time.basis)
    index = tally.indices(time.difference(unscored)).ahi if unscored.duration_s else None
    return replace(coverage, scored_share=1 - share(unscored), scored_part_index=index)


def coverage_notices(coverage: Coverage) -> Iterator[Notice]:
    """The warnings of a night that is partly lost, or does not fit its scoring."""
    whole_min = 60 * (coverage.hours or 0)

    def part(share: float | None) -> str:
        return f"{(share or 0) * whole_min:,.0f} of the {whole_min:,.0f} min analysed"

    if coverage.scoring_misaligned:
        found = (
            "The scoring seems to be shifted in time: its events would match the desaturations "
            "much better if they were all moved earlier or later."
        )
        if shift_s := coverage.scoring_shift_s:
            off = f"{abs(shift_s):,.0f} s {'late' if shift_s < 0 else 'early'}"
            found = (
                f"The scoring seems to be {off}: after a shift of that size, its events match the "
                "airflow."
            )
        yield Notice(
            SCORING_MISALIGNED,
            f"{found} With the present times, PTT and SpO2 are read at the wrong moments. Check "
            "that the scoring belongs to this night, and correct its times.",
        )
    if coverage.scoring_is_partial:
        index = coverage.scored_part_index
        rate = "" if index is None else f" The scored part alone has {index:.1f} events an hour."
        yield Notice(
            SCORING_PARTIAL,
            f"The scoring seems to cover only {part(coverage.scored_share)}. The rest of the night "
            "has no scored event, although the signals show many events, so the index may be far "
            f"too low.{rate} Add the rest of the scoring.",
        )
    if coverage.is_short(coverage.oximetry_share):
        yield Notice(
            "oximetry_partial",
            f"The oximeter gave readings for only {part(coverage.oximetry_share)}. The SpO2 "
            "figures describe only that time, and hypopneas may have been missed in the rest of "
            "the night.",
        )
    if coverage.is_short(coverage.ecg_share):
        yield Notice(
            "ecg_lost",
            f"The ECG shows heartbeats for only {part(coverage.ecg_share)}. Heart rate and PTT "
            "describe only that time. If the recording has another ECG channel, choose it.",
        )


def _time_with_heartbeats(measurement: Measurement) -> SpanSet:
    beats = measurement.beats
    r_s = beats.r_s[beats.rejection != Rejection.ECG_NOISE]
    is_first = np.diff(r_s, prepend=-np.inf) > _LONGEST_HEARTBEAT_S
    return SpanSet(r_s[is_first], r_s[np.roll(is_first, -1)])
