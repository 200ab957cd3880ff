"""A night as a study reads it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ptt_review.analysis.pipeline import UsedChannels
from ptt_review.analysis.snapshot import NightEvent, NightSnapshot
from ptt_review.analysis.studies.catalogue import DESCRIPTIONS, LOAD_PRESSURES
from ptt_review.analysis.studies.names import Pulse, Study
from ptt_review.analysis.studies.periods import Period, offer_periods
from ptt_review.errors import ConflictError, Notice
from ptt_review.formats.recording import Recording
from ptt_review.formats.text import counted, listed, quoted
from ptt_review.signals.beats import Beats, Measurement
from ptt_review.signals.waveform import Waveform
from ptt_review.studies.aortic_opening import LOWEST_HZ, Openings, find_openings
from ptt_review.studies.heartbeats import set_aside
from ptt_review.studies.measured_beats import MeasuredBeats
from ptt_review.studies.pressure_units import convert_pressure
from ptt_review.vocabulary import ChannelRole, Floats, Span

# Each pressure's unit, and the rate below which the samples miss the top of a pulse by over 1 ms,
# or the depth of a breath.
_PRESSURES = {
    ChannelRole.ARTERIAL_PRESSURE: ("mmHg", 25.0),
    **dict.fromkeys(LOAD_PRESSURES, ("cmH2O", 4.0)),
}
# The warnings of an analysis that cast doubt on its R waves, and on its pulses.
_ECG_CODES = ("ecg_inverted", "ecg_polarity_changed", "qrs_step")
_PLETH_CODES = (
    "lag_uncertain",
    "lag_step",
    "ptt_jump",
    "ptt_implausible",
    "clock_drift",
    "few_usable_beats",
    "pleth_inverted",
    "pleth_polarity_uncertain",
    "pleth_held",
    "pleth_rate_too_low",
)


@dataclass(frozen=True)
class StudiedRecording:
    """A night with its signals. ``id`` is the number by which tables and warnings name it."""

    id: int
    night: NightSnapshot
    signals: Recording

    @property
    def montage(self) -> UsedChannels:
        return self.night.used

    @cached_property
    def measurement(self) -> Measurement:
        return set_aside(self.night.measurement, self.night.artefacts)

    @cached_property
    def offered(self) -> list[Period]:
        return offer_periods(self.night, self.signals)

    @property
    def beats(self) -> Beats:
        return self.measurement.beats

    @property
    def apneas(self) -> list[NightEvent]:
        return [each for each in self.night.standing if each.kind.is_apnea]

    @property
    def apnea_spans(self) -> list[Span]:
        return [each.span for each in self.apneas]

    @property
    def pleth_notices(self) -> list[Notice]:
        """The warnings about the pleth, for a study that uses it."""
        notices = [each for each in self.night.warnings if each.code in _PLETH_CODES]
        if len(self.measurement.device_ms):
            message = (
                "The oximeter's own drift and steps were subtracted from the pulse arrival times."
            )
            notices.append(Notice("oximeter_corrected", message))
        return notices

    def timed_pulse(self, asked: Pulse | None) -> tuple[Pulse, list[Notice]]:
        """The requested pulse, by default the pleth if there is one, and the warnings about it."""
        if asked is Pulse.PLETH or (asked is None and ChannelRole.PLETH in self.montage):
            self.require(ChannelRole.PLETH)
            return Pulse.PLETH, self.pleth_notices
        self.require(ChannelRole.ARTERIAL_PRESSURE)
        message = "There is no pleth, so pulses are timed at the foot of the arterial pressure."
        return Pulse.PRESSURE, [] if asked else [Notice("pressure_timed", message)]

    def doubts(self, study: Study, periods: Sequence[Period]) -> list[Notice]:
        """The warnings for any study: doubtful R waves, an irregular rhythm, or no apneas."""

        def is_irregular(span: Span) -> bool:
            return any(map(span.overlaps, self.measurement.fibrillation))

        notices = [each for each in self.night.warnings if each.code in _ECG_CODES]
        if not (study.takes_periods or self.apneas):
            notices.append(Notice("no_apneas", "There are no apneas to study. Add a scoring."))
        if study.takes_periods:
            where = listed(period.label for period in periods if is_irregular(period.span))
        else:
            count = sum(map(is_irregular, self.apnea_spans))
            where = counted(count, "apnea") if count else ""
        message = (
            f"In {where} the rhythm is irregular, as in atrial fibrillation. The study assumes "
            "sinus rhythm, so its figures there may reflect the rhythm alone."
        )
        return [*notices, Notice("irregular_rhythm", message)] if where else notices

    def require(self, *roles: ChannelRole) -> None:
        if lacking := [role.label for role in roles if role not in self.montage]:
            raise _missing_channels(self.id, lacking)

    def require_channels_of(self, study: Study) -> None:
        if lacking := DESCRIPTIONS[study].missing(self.montage):
            raise _missing_channels(self.id, lacking)

    def shortcomings(self, study: Study) -> list[str]:
        """Name what a study would still refuse this recording for, if it has all the channels."""
        if ChannelRole.ECG not in self.montage:
            return [ChannelRole.ECG.label]
        needed = [
            next(role for role in roles if role in self.montage)
            for roles in DESCRIPTIONS[study].needs
        ]
        channels = {
            role: self.signals.channel(self.montage[role].index)
            for role in (ChannelRole.ECG, *needed)
        }
        if study is Study.AORTIC_OPENING:
            slow = (role for role, channel in channels.items() if channel.hz < LOWEST_HZ)
            return [f"{role.label} at {LOWEST_HZ:g} Hz or more" for role in slow]
        return [
            f"calibrated {role.label}"
            for role, channel in channels.items()
            if role in _PRESSURES and not channel.calibrated
        ]

    def waveform(self, role: ChannelRole) -> Waveform:
        self.require(role)
        return self.signals.waveform(self.montage[role].index, self.montage[role].minus)

    def openings(self, span: Span) -> Openings:
        ecg, vibration = map(self.waveform, (ChannelRole.ECG, ChannelRole.SEISMOCARDIOGRAM))
        return find_openings(ecg, vibration, self.beats, span)

    def pressure(
        self, role: ChannelRole = ChannelRole.ARTERIAL_PRESSURE
    ) -> tuple[Waveform, list[Notice]]:
        """A pressure channel in its usual unit, which is assumed where its own is unknown."""
        unit, slowest_hz = _PRESSURES[role]
        waveform, channel = self.waveform(role), self.signals.channel(self.montage[role].index)
        if not channel.calibrated:
            raise ConflictError(
                f"The {role.label}, {quoted(channel.label)}, is not calibrated, so its values are "
                "not pressures. Export the recording again with that channel's range.",
                code="uncalibrated_channel",
            )
        notices = []
        if waveform.hz < slowest_hz:
            message = (
                f"{quoted(channel.label)} is sampled at {waveform.hz:g} Hz, so its peaks and "
                f"troughs are inexact. Export it at {slowest_hz:g} Hz or more."
            )
            notices.append(Notice("rate_too_low", message))
        converted = convert_pressure(waveform, channel.unit, unit)
        if converted is None:
            message = (
                f"The unit of {quoted(channel.label)} is given as {quoted(channel.unit)}. "
                f"It was assumed to be {unit}."
            )
            notices.append(Notice("unit_assumed", message))
        return converted or waveform, notices


def transit_ms(beats: MeasuredBeats, pulse: Pulse | None) -> Floats:
    """The time from each R wave to the timed pulse; NaN if no pulse is timed."""
    if pulse is None:
        return np.full(len(beats.r_s), np.nan)
    return beats.ptt_ms if pulse is Pulse.PLETH else beats.r_to_foot_ms


def _missing_channels(recording_id: int, lacking: list[str]) -> ConflictError:
    return ConflictError(
        f"Recording {recording_id} has no {' and no '.join(lacking)}, which this study needs. "
        "If the recording does have such a channel, assign it that role and analyse the recording "
        "again.",
        code="missing_channel",
    )
