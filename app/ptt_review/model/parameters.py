"""All the model's parameters: a catalogue to show, and sets of values to simulate."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, get_args, get_type_hints

from ptt_review.errors import InputError
from ptt_review.model.baroreflex import BaroreflexParameters
from ptt_review.model.breathing import BreathingParameters
from ptt_review.model.chemoreflex import ChemoreflexParameters
from ptt_review.model.circulation import CirculationParameters
from ptt_review.model.gases import GasParameters
from ptt_review.model.heart import HeartParameters

LOWEST_FACTOR = 0.5
HIGHEST_FACTOR = 1.5


class Parameters(NamedTuple):
    """A value for every parameter, by part. The default is the calibrated model."""

    breathing: BreathingParameters = BreathingParameters()
    heart: HeartParameters = HeartParameters()
    circulation: CirculationParameters = CirculationParameters()
    gases: GasParameters = GasParameters()
    chemoreflex: ChemoreflexParameters = ChemoreflexParameters()
    baroreflex: BaroreflexParameters = BaroreflexParameters()

    def replaced(self, values: Mapping[str, float]) -> "Parameters":
        """A copy with the named values, which are not checked."""
        return Parameters._make(
            part._replace(**{name: float(values[name]) for name in part._fields if name in values})
            for part in self
        )


@dataclass(frozen=True)
class Parameter:
    """One parameter as the catalogue describes it."""

    name: str
    part: str
    value: float
    label: str
    unit: str
    source: str

    @property
    def lowest(self) -> float:
        return float(f"{self.value * LOWEST_FACTOR:.10g}")

    @property
    def highest(self) -> float:
        return float(f"{self.value * HIGHEST_FACTOR:.10g}")


CATALOGUE: Mapping[str, Parameter] = {
    name: Parameter(name, part, getattr(values, name), *get_args(hint)[1:])
    for part, values in Parameters()._asdict().items()
    for name, hint in get_type_hints(type(values), include_extras=True).items()
}


def parameters_with(changes: Mapping[str, float]) -> Parameters:
    """The calibrated model with a user's changes, each checked against the catalogue."""
    for name, value in changes.items():
        if name not in CATALOGUE:
            near = difflib.get_close_matches(name, CATALOGUE, n=1)
            remedy = f"Did you mean {near[0]!r}?" if near else "See the list of parameters."
            raise InputError(f"The model has no parameter {name!r}. {remedy}")
        known = CATALOGUE[name]
        if not known.lowest <= value <= known.highest:
            raise InputError(
                f"{name} is {value:g}, but must be from {known.lowest:g} to {known.highest:g} "
                f"({known.unit}): within half its own value of the calibrated {known.value:g}."
            )
    return Parameters().replaced(changes)
