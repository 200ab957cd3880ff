"""The one table of channel roles: how each is named and shown, on the pages and in the viewer.

A new role needs a member of `ChannelRole`, a row here, and its labels in ``channel_labels.py``.
"""

from dataclasses import dataclass
from enum import StrEnum
from functools import partial

from ptt_review.vocabulary import ChannelRole


class ChannelType(StrEnum):
    """The kind of sensor behind a channel."""

    EEG = "eeg"
    EOG = "eog"
    EMG = "emg"
    ECG = "ecg"
    SNORING = "snoring"
    POSITION = "position"
    AIRFLOW = "airflow"
    THERMAL_AIRFLOW = "thermal_airflow"
    BELT = "belt"


class Pace(StrEnum):
    """The rhythm that a signal follows, which sets how much time is needed to see it."""

    HEARTBEAT = "heartbeat"
    BREATH = "breath"
    TREND = "trend"


@dataclass(frozen=True)
class RoleDescription:
    """How the channel in a role is shown.

    Attributes
    ----------
    lane_name, lane_height
        Its name in the viewer, and its relative height, which is 1 for most lanes.
    type
        The kind of sensor, which sets the usual filters.
    usual
        Whether most recordings have it, so that its absence is worth mentioning.
    beside_events
        Whether it is drawn in a small figure of one event.
    """

    role: ChannelRole
    lane_name: str
    pace: Pace
    type: ChannelType | None = None
    lane_height: float = 1
    usual: bool = False
    beside_events: bool = False


_BREATHING = partial(RoleDescription, pace=Pace.BREATH, usual=True, beside_events=True)
# The rows are in lane order, from top to bottom.
_TABLE = (
    RoleDescription(ChannelRole.ECG, "ECG", Pace.HEARTBEAT, ChannelType.ECG, 0.9, usual=True),
    RoleDescription(ChannelRole.PLETH, "Pleth", Pace.HEARTBEAT, lane_height=0.9, usual=True),
    _BREATHING(ChannelRole.AIRFLOW, "Airflow", type=ChannelType.AIRFLOW, lane_height=1.1),
    RoleDescription(
        ChannelRole.THERMAL_AIRFLOW, "Thermal flow", Pace.BREATH, ChannelType.THERMAL_AIRFLOW
    ),
    _BREATHING(ChannelRole.PAP_FLOW, "PAP flow", type=ChannelType.AIRFLOW, usual=False),
    _BREATHING(ChannelRole.THORAX, "Thorax", type=ChannelType.BELT),
    _BREATHING(ChannelRole.ABDOMEN, "Abdomen", type=ChannelType.BELT),
    RoleDescription(ChannelRole.SPO2, "SpO2", Pace.TREND, lane_height=0.95, usual=True),
    RoleDescription(ChannelRole.ARTERIAL_PRESSURE, "Arterial", Pace.HEARTBEAT),
    RoleDescription(ChannelRole.OESOPHAGEAL_PRESSURE, "Oesoph.", Pace.BREATH),
    RoleDescription(ChannelRole.MASK_PRESSURE, "Mask", Pace.BREATH),
    RoleDescription(ChannelRole.SEISMOCARDIOGRAM, "SCG", Pace.HEARTBEAT),
    RoleDescription(
        ChannelRole.POSITION, "Position", Pace.TREND, ChannelType.POSITION, 0.5, usual=True
    ),
)
ROLES = {each.role: each for each in _TABLE}
