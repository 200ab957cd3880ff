"""The names of the studies and their options, quick to import for the command line's help."""

from enum import StrEnum

PAPER_AVERAGED_BEATS = 31


class Study(StrEnum):
    """A side analysis of one recording."""

    SEQUENCES = "sequences"
    PLETH_PRESSURE = "pleth-pressure"
    PRESSURE_SWINGS = "pressure-swings"
    AORTIC_OPENING = "aortic-opening"
    LOAD_RESPONSE = "load-response"
    PRESSURE_SURGE = "pressure-surge"

    @property
    def takes_periods(self) -> bool:
        """Whether the study runs on periods. The other studies run on every apnea."""
        return self not in (Study.PRESSURE_SWINGS, Study.PRESSURE_SURGE)


class Transit(StrEnum):
    """What the sequence analysis takes as transit time."""

    SYSTOLIC_PEAK = "systolic_peak"
    PTT = "ptt"


class Pulse(StrEnum):
    """The signal whose pulses are timed."""

    PLETH = "pleth"
    PRESSURE = "pressure"
