"""The names of the studies and their options, light enough for the command line's help."""

from enum import StrEnum


class Study(StrEnum):
    """A side analysis of one recording."""

    SEQUENCES = "sequences"
    PLETH_PRESSURE = "pleth-pressure"
    PRESSURE_SWINGS = "pressure-swings"
    AORTIC_OPENING = "aortic-opening"
    LOAD_RESPONSE = "load-response"


class Transit(StrEnum):
    """What the sequence analysis takes as transit time."""

    SYSTOLIC_PEAK = "systolic_peak"
    PTT = "ptt"
