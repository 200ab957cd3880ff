"""All the model's parameters: a catalogue to show, and sets of values to simulate."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, get_args, get_type_hints

from ptt_review.errors import InputError
from ptt_review.model.arousal import ArousalParameters
from ptt_review.model.baroreflex import BaroreflexParameters
from ptt_review.model.breathing import BreathingParameters
from ptt_review.model.chemoreflex import ChemoreflexParameters
from ptt_review.model.circulation import CirculationParameters
from ptt_review.model.gases import GasParameters
from ptt_review.model.heart import HeartParameters

# A parameter may be set within these factors of its value. The two tables below widen some ranges.
_FACTORS = (0.5, 1.5)
# Zero turns a mechanism off. The others are published values, or room for the fit to a patient.
_ALSO_ALLOWED = {
    "arousal_mmhg": (0.0, 60.0),
    "arterial_stiffening": (0.0,),
    "constriction_gain": (0.0, 6.0),
    "alveolar_volume_l": (0.6, 5.0),
    "heart_rate": (130.0,),
    "pulmonic_resistance": (0.0055,),
    "pv_elastance": (0.0394,),
}
# The ranges that release 0.1.0 allowed are still allowed.
_RELEASED = {
    "breathing_rate": 10.5,
    "muscle_pressure": 11.1,
    "upper_resistance": 4.31,
    "chest_compliance": 0.0776,
    "pleural_suction": 1.7,
    "av_delay_s": 0.16,
    "mitral_resistance": 0.006,
    "stressed_volume_ml": 1010.0,
    "ia_elastance": 1.81,
    "ea_elastance": 1.53,
    "spv_resistance": 1.06,
    "af_resistance": 15.3,
    "af_inertance": 1.27,
    "af_elastance": 316.0,
    "finger_inlet_resistance": 52.4,
    "finger_elastance": 168.0,
    "finger_resistance": 400.0,
    "pv_elastance": 0.103,
    "carotid_effort_gain": 1.75,
    "carotid_effort_lag_s": 12.9,
    "central_effort_lag_s": 34.9,
    "heart_rate": 78.1,
    "sympathetic_gain": 27.0,
    "vagal_gain": 42.4,
    "stretch_gain": 6.42,
    "contractility_gain": 0.426,
    "constriction_gain": 1.84,
}


class Parameters(NamedTuple):
    """A value for every parameter, by part. The default is the calibrated model."""

    breathing: BreathingParameters = BreathingParameters()
    heart: HeartParameters = HeartParameters()
    circulation: CirculationParameters = CirculationParameters()
    gases: GasParameters = GasParameters()
    chemoreflex: ChemoreflexParameters = ChemoreflexParameters()
    baroreflex: BaroreflexParameters = BaroreflexParameters()
    arousal: ArousalParameters = ArousalParameters()

    def replaced(self, values: Mapping[str, float]) -> Parameters:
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
        return min(self._allowed())

    @property
    def highest(self) -> float:
        return max(self._allowed())

    def _allowed(self) -> list[float]:
        values = (self.value, _RELEASED.get(self.name, self.value))
        edges = [float(f"{value * factor:.10g}") for value in values for factor in _FACTORS]
        return [*edges, *_ALSO_ALLOWED.get(self.name, ())]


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
                f"({known.unit}). Its calibrated value is {known.value:g}."
            )
    return Parameters().replaced(changes)
