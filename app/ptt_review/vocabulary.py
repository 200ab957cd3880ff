"""The words and small value types that every layer shares.

Times are seconds from the start of the recording, gaps included.
"""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Integers = NDArray[np.int64]
type Flags = NDArray[np.bool_]


class EventKind(StrEnum):
    """The kind of a breathing event. ``apnea`` and ``hypopnea`` mean that no type was given."""

    OBSTRUCTIVE_APNEA = "obstructive_apnea"
    CENTRAL_APNEA = "central_apnea"
    MIXED_APNEA = "mixed_apnea"
    APNEA = "apnea"
    OBSTRUCTIVE_HYPOPNEA = "obstructive_hypopnea"
    CENTRAL_HYPOPNEA = "central_hypopnea"
    HYPOPNEA = "hypopnea"
    RERA = "rera"

    @property
    def is_apnea(self) -> bool:
        return self.value.endswith("apnea")

    @property
    def is_hypopnea(self) -> bool:
        return self.value.endswith("hypopnea")

    @property
    def mechanism(self) -> Mechanism | None:
        """The mechanism that the kind names, if it names one."""
        prefix, underscore, _ = self.value.partition("_")
        return Mechanism(prefix) if underscore else None

    def typed_as(self, mechanism: Mechanism | None) -> EventKind | None:
        """The apnea or hypopnea of a mechanism. There is no mixed hypopnea, and no typed RERA."""
        family = self.value.rpartition("_")[2]
        name = f"{mechanism}_{family}"
        return EventKind(name) if name in EventKind else None

    def is_disputed(self, *witnesses: Mechanism | None) -> bool:
        """Whether this type and other evidence (PTT, the belts) name different mechanisms.

        A witness that cannot tell takes no part.
        """
        return len({self.mechanism, *witnesses} - {None, Mechanism.UNSURE}) > 1

    @property
    def label(self) -> str:
        """The kind as a clinician writes it."""
        return "RERA" if self is EventKind.RERA else self.value.replace("_", " ").capitalize()


class Mechanism(StrEnum):
    """Why breathing was reduced, according to a scorer or to the PTT swings."""

    OBSTRUCTIVE = "obstructive"
    CENTRAL = "central"
    MIXED = "mixed"
    UNSURE = "unsure"


class EventSource(StrEnum):
    """Where an event came from."""

    SCORING = "scoring"
    PROPOSAL = "proposal"
    REVIEWER = "reviewer"


class Basis(StrEnum):
    """The evidence for a proposal. The last two values are outside the AASM's rules."""

    AIRFLOW = "airflow"
    DESATURATION = "desaturation"
    AROUSAL = "arousal"
    PTT_DROP = "ptt_drop"
    UNCONFIRMED = "unconfirmed"


class Verdict(StrEnum):
    """A reviewer's decision on an event."""

    UNREVIEWED = "unreviewed"
    CONFIRMED = "confirmed"
    REJECTED = "rejected"
    UNSURE = "unsure"


class Stage(StrEnum):
    """An AASM sleep stage. Stage 4 of Rechtschaffen and Kales counts as N3."""

    WAKE = "W"
    N1 = "N1"
    N2 = "N2"
    N3 = "N3"
    REM = "R"

    @property
    def is_sleep(self) -> bool:
        return self is not Stage.WAKE


class MarkKind(StrEnum):
    """Something scored that is neither a breathing event nor a stage.

    An autonomic arousal is seen in the pulse and not in the EEG, so the AASM's rules leave it out.
    """

    AROUSAL = "arousal"
    DESATURATION = "desaturation"
    AUTONOMIC_AROUSAL = "autonomic_arousal"
    SPO2_ARTEFACT = "spo2_artefact"


class Position(StrEnum):
    """How the body lies. ``side`` means that the scoring does not say which."""

    SUPINE = "supine"
    PRONE = "prone"
    LEFT = "left"
    RIGHT = "right"
    SIDE = "side"
    UPRIGHT = "upright"


class ChannelRole(StrEnum):
    """What a channel measures."""

    ECG = "ecg"
    PLETH = "pleth"
    SPO2 = "spo2"
    AIRFLOW = "airflow"
    # A second airflow, beside one from pressure. It serves for apneas.
    THERMAL_AIRFLOW = "thermal_airflow"
    PAP_FLOW = "pap_flow"
    THORAX = "thorax"
    ABDOMEN = "abdomen"
    ARTERIAL_PRESSURE = "arterial_pressure"
    OESOPHAGEAL_PRESSURE = "oesophageal_pressure"
    MASK_PRESSURE = "mask_pressure"
    SEISMOCARDIOGRAM = "seismocardiogram"
    POSITION = "position"

    @property
    def label(self) -> str:
        """The role as it is written within a sentence."""
        names = {"ecg": "ECG", "spo2": "SpO2", "pap_flow": "PAP flow"}
        return names.get(self.value, self.value.replace("_", " "))


class Arrival(StrEnum):
    """The point of the pulse that counts as its arrival."""

    FOOT = "foot"
    HALF = "half"
    PEAK = "peak"


class Polarity(StrEnum):
    """Whether a pulse points up or down as it was recorded."""

    UPRIGHT = "upright"
    INVERTED = "inverted"


class UserRole(StrEnum):
    """What a user may do. Each role may do all that those before it may.

    There is one exception: a researcher never sees who a patient is.
    """

    VIEWER = "viewer"
    RESEARCHER = "researcher"
    TECHNOLOGIST = "technologist"
    REVIEWER = "reviewer"
    ADMIN = "admin"


class Span(NamedTuple):
    """An interval of time."""

    start_s: float
    end_s: float

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    def overlaps(self, other: Span) -> bool:
        return self.start_s < other.end_s and other.start_s < self.end_s


@dataclass(frozen=True)
class Timed:
    """Anything with an onset and a duration."""

    onset_s: float
    duration_s: float

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s

    @property
    def span(self) -> Span:
        return Span(self.onset_s, self.end_s)


@dataclass(frozen=True)
class Event(Timed):
    """A breathing event. ``by_machine`` means that the scoring says no person set or checked it.

    Only a proposal has a ``basis``.
    """

    kind: EventKind
    by_machine: bool = field(default=False, compare=False, repr=False)
    basis: Basis | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Mark(Timed):
    """An arousal, a desaturation, or a time in which SpO2 is an artefact."""

    kind: MarkKind


@dataclass(frozen=True)
class StageRun(Timed):
    """One or more consecutive epochs of the same stage. Unscored time has no run."""

    stage: Stage


@dataclass(frozen=True)
class PositionRun(Timed):
    """A time in one body position. Time in which the position is not known has no run."""

    position: Position


@dataclass(frozen=True)
class Bounds:
    """The start and end of the night according to a scoring; None where it gives none."""

    lights_off_s: float | None = None
    lights_on_s: float | None = None
    analysis_start_s: float | None = None
    analysis_stop_s: float | None = None


@dataclass(frozen=True)
class Annotation(Timed):
    """A timed text as a file gives it, before anyone has decided what it means."""

    text: str
