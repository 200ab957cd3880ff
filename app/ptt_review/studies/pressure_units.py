"""Pressure signals in the unit that a study works in."""

from dataclasses import dataclass

from ptt_review.signals.waveform import Samples, Stretch, Waveform
from ptt_review.vocabulary import Floats

_PASCALS = {"mmhg": 133.322, "cmh2o": 98.0665, "kpa": 1000, "hpa": 100, "mbar": 100, "pa": 1}


def convert_pressure(pressure: Waveform, own_unit: str, unit: str) -> Waveform | None:
    """The signal in another unit, still read lazily; None if its own unit is not a pressure."""
    own, wanted = (each.replace(" ", "").replace("₂", "2").lower() for each in (own_unit, unit))
    if own not in _PASCALS:
        return None
    factor = _PASCALS[own] / _PASCALS[wanted]
    scaled = (Stretch(each.start_s, _Scaled(each.samples, factor)) for each in pressure.stretches)
    return Waveform(pressure.hz, tuple(scaled))


@dataclass(frozen=True)
class _Scaled:
    samples: Samples
    factor: float

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, part: slice, /) -> Floats:
        return self.samples[part] * self.factor
