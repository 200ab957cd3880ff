"""The result of the signal processing: a row per heartbeat, and the warnings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ptt_review.errors import Notice
from ptt_review.signals.desaturations import Saturation
from ptt_review.signals.pap import PapUse
from ptt_review.signals.position import PositionTrack
from ptt_review.signals.scoring_rules import ADULT_RULES, ScoringRules
from ptt_review.vocabulary import ChannelRole, Flags, Floats, PositionRun, Span


class Rejection(IntEnum):
    """Why a beat has no usable PTT. The numbers are stored, so they never change."""

    NONE = 0
    NO_PLETH = 1
    NO_PULSE = 2
    ECG_NOISE = 3
    PLETH_FLAT = 4
    PLETH_CLIPPED = 5
    PLETH_MOTION = 6
    ECTOPIC = 7
    RR_OUTLIER = 8
    PTT_OUTLIER = 9
    PULSE_INTERVAL_OUTLIER = 10
    MARKED_ARTEFACT = 11
    QRS_STEP = 12

    @property
    def reason(self) -> str:
        """The name of the reason in tables; empty for a valid beat."""
        return self.name.lower() if self else ""

    @property
    def label(self) -> str:
        """The reason as it stands within a sentence."""
        return _REJECTION_LABELS[self]


_REJECTION_LABELS = {
    Rejection.NONE: "usable",
    Rejection.NO_PLETH: "no pleth channel",
    Rejection.NO_PULSE: "no pulse found",
    Rejection.ECG_NOISE: "noisy ECG",
    Rejection.PLETH_FLAT: "flat pleth",
    Rejection.PLETH_CLIPPED: "clipped pleth",
    Rejection.PLETH_MOTION: "movement in the pleth",
    Rejection.ECTOPIC: "ectopic beat",
    Rejection.RR_OUTLIER: "outlying RR interval",
    Rejection.PTT_OUTLIER: "outlying PTT",
    Rejection.PULSE_INTERVAL_OUTLIER: "outlying pulse interval",
    Rejection.MARKED_ARTEFACT: "marked as artefact",
    Rejection.QRS_STEP: "change of QRS shape",
}


@dataclass(frozen=True)
class Beats:
    """A row per R wave, in time order.

    Attributes
    ----------
    r_s
        Time of the R wave.
    arrival_s
        Arrival of its pulse; NaN where none was found.
    rejection
        A `Rejection` per beat.
    ectopic
        Whether the beat is premature or of abnormal shape, whatever else is wrong with it.
    """

    r_s: Floats
    arrival_s: Floats
    rejection: NDArray[np.uint8]
    ectopic: Flags

    def __len__(self) -> int:
        return len(self.r_s)

    @property
    def ptt_ms(self) -> Floats:
        """PTT as measured, the oximeter's delay included; NaN without a pulse."""
        return (self.arrival_s - self.r_s) * 1000

    @property
    def valid(self) -> Flags:
        return np.asarray(self.rejection == Rejection.NONE)

    def rejecting(self, flags: Flags, reason: Rejection) -> Self:
        """A copy with the flagged beats rejected. Beats already rejected keep their reason."""
        rejection = np.where(flags & self.valid, np.uint8(reason), self.rejection)
        return replace(self, rejection=rejection)


@dataclass(frozen=True)
class BeltMovement:
    """How the thorax and abdomen belts move around each whole second of a recording.

    Attributes
    ----------
    shares
        A row per belt: its excursion as a share of its usual one; NaN where it does not work.
    together
        1 where both belts rise or fall, −1 where one rises as the other falls.
    time_scale
        The time scale of the night's `ScoringRules`, by which the window of an excursion was
        shortened.
    """

    shares: NDArray[np.float16]
    together: NDArray[np.int8]
    time_scale: float = 1.0


@dataclass(frozen=True)
class Measurement:
    """All that later steps need from the signals, so that none has to read them again.

    Attributes
    ----------
    beats
        The per-beat table.
    recorded
        The spans that hold signal; between them lie gaps.
    fibrillation
        Spans whose rhythm is as irregular as in atrial fibrillation.
    resets_s
        Times at which an oximeter's sawtooth snaps back, or PTT leaps as if it did.
    steps_s
        Times of sudden, lasting changes in the lag of the pleth.
    device_ms
        Per beat, the part of PTT that is attributed to that sawtooth, those steps and a drifting
        clock, to be subtracted before swings or drops are read. Empty where there is none of them.
    belt_breaths_s
        Start of each inspiration on a belt, as release 0.1.0 stored it. Nothing depends on it.
    pleth_inverted
        Whether the pleth was recorded upside down.
    notices
        What the user should know about the above.
    belts
        The movement of the belts; None without any.
    saturation, position
        SpO2 and body position from their channels; None without one.
    airflow_lost
        The spans in which no airflow sensor shows breathing; None without a sensor.
    breathing
        For airflow and each belt, what `breathing_at` gives for the R waves. Empty without them,
        and in an analysis by release 0.2.0 or earlier.
    pulse_s
        Only without an ECG, when there are no beats: the time of each pulse in the pleth, NaN for
        one that is in doubt. Empty if there is no pleth either.
    rules
        The rules by which the night was analysed and is counted. Up to 0.2.0 these were always the
        adult rules.
    pap
        The use of PAP; None in an analysis by release 0.2.0 or earlier, which did not look for it.
    airflow_falls
        Where airflow falls as in an event, for checking a scoring. Empty up to release 0.2.0.
    """

    beats: Beats
    recorded: tuple[Span, ...]
    fibrillation: tuple[Span, ...] = ()
    resets_s: Floats = field(default_factory=lambda: np.empty(0))
    steps_s: Floats = field(default_factory=lambda: np.empty(0))
    device_ms: Floats = field(default_factory=lambda: np.empty(0))
    belt_breaths_s: Floats = field(default_factory=lambda: np.empty(0))
    pleth_inverted: bool = False
    notices: tuple[Notice, ...] = ()
    belts: BeltMovement | None = None
    saturation: Saturation | None = None
    position: PositionTrack | None = None
    airflow_lost: tuple[Span, ...] | None = None
    breathing: Mapping[ChannelRole, NDArray[np.float16]] = field(default_factory=dict)
    pulse_s: Floats | None = None
    rules: ScoringRules = ADULT_RULES
    pap: PapUse | None = None
    airflow_falls: tuple[Span, ...] = ()

    @property
    def has_ecg(self) -> bool:
        return self.pulse_s is None

    def positions(self, scored: Sequence[PositionRun]) -> Sequence[PositionRun]:
        """The positions of a scoring, which a person may have corrected, or else the channel's."""
        return scored or (self.position.runs if self.position else ())
