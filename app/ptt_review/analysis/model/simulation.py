"""Running one simulation. Nothing is stored: the same request always gives the same answer."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Annotated

from pydantic import ConfigDict, Field, ValidationInfo, field_validator

from ptt_review.errors import Notice
from ptt_review.formats.json_numbers import to_numbers
from ptt_review.model.paper import INFLUENTIAL, MODEL_MEANS_MS
from ptt_review.model.parameters import CATALOGUE, parameters_with
from ptt_review.model.resting import vital_signs
from ptt_review.model.scenarios import (
    COLLAPSED_RESISTANCE,
    LONGEST_S,
    PAPER_DURATION_S,
    PARTIAL_RESISTANCE,
    SHORTEST_S,
    Apnea,
    Scenario,
)
from ptt_review.model.simulation import Simulation, simulate
from ptt_review.shapes import Page, Request, ShortText, View
from ptt_review.signals.series import ptt_series
from ptt_review.vocabulary import Floats

RECONSTRUCTION = Notice(
    "simulated",
    "Simulated by a reconstruction of the model of Ben-Tolila et al., calibrated to that paper's "
    "20 s obstruction. It has not been validated on patients.",
)

_RUN_TRACES = {
    "airflow_l_per_s": 16,
    "pleural_cmh2o": 16,
    "sao2_percent": 4,
    "paco2_mmhg": 4,
    "aortic_mmhg": 64,
    "finger_mmhg": 64,
}
_SERIES_HZ = 8
_DECIMALS = 3
_CACHED_SIMULATIONS = 8


class ScenarioRequest(Request):
    """The breathing event to simulate."""

    apnea: Apnea = Apnea.OBSTRUCTIVE
    duration_s: Annotated[float, Field(ge=SHORTEST_S, le=LONGEST_S)] = PAPER_DURATION_S
    resistance: Annotated[float, Field(ge=0, le=COLLAPSED_RESISTANCE)] | None = Field(
        default=None, validate_default=True
    )
    """The inspiratory resistance that a partial obstruction adds, in cmH2O·s/l.

    The default is 20. The other events add none.
    """

    @field_validator("resistance")
    @classmethod
    def _only_if_partial(cls, resistance: float | None, info: ValidationInfo) -> float | None:
        if info.data.get("apnea") is Apnea.PARTIAL:
            return PARTIAL_RESISTANCE if resistance is None else resistance
        if resistance is not None and "apnea" in info.data:
            raise ValueError("it applies only to a partial obstruction; choose the apnea 'partial'")
        return None

    @property
    def scenario(self) -> Scenario:
        return Scenario(self.apnea, self.duration_s, self.resistance or 0.0)

    @property
    def label(self) -> str:
        """The event in words."""
        load = "" if self.resistance is None else f" of {self.resistance:g} cmH2O·s/l"
        return f"{self.apnea.label}{load}, {self.duration_s:g} s"


class SimulationRequest(ScenarioRequest):
    """A scenario, and any parameters that are to differ from their calibrated values."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"apnea": "central", "parameters": {"lv_elastance": 2.4}}]}
    )

    parameters: dict[ShortText, float] = Field(default={}, max_length=len(CATALOGUE))
    """Values by name. `GET /model/parameters` lists the names and their ranges."""


class ModelParameter(View):
    """A parameter of the model."""

    name: str
    label: str
    part: str
    unit: str
    value: float
    lowest: float
    highest: float
    source: str
    """The publication, or "calibrated" for a value that was chosen or fitted here."""
    paper_symbol: str | None = None
    """The parameter's symbol in Ben-Tolila et al., if they find it influential."""


class RestingValue(View):
    """A vital sign before the event, and the usual range of a resting adult."""

    name: str
    label: str
    unit: str
    value: float
    lowest: float
    highest: float
    is_usual: bool


class SimulatedTrace(View):
    """Samples from time zero; null where there is no value."""

    hz: float
    values: list[float | None]


class SimulationSummary(View):
    """The request of a simulation, and what was measured in it."""

    request: SimulationRequest
    onset_s: float
    end_s: float
    features: dict[str, float | None]
    """The features of `events.csv`."""
    paper_features: dict[str, float]
    """The means that the paper reports for its own model, if this is the paper's scenario."""
    lowest_sao2_percent: float
    ptt_dip_ms: float | None
    """How far PTT, averaged over breaths, falls below its earlier mean after the event."""
    ptt_dip_after_s: float | None
    """The time from the end of the event to the lowest PTT."""
    pressure_surge_mmhg: float | None
    """How far systolic pressure, averaged in the same way, has risen at that moment."""
    resting: list[RestingValue]
    warnings: list[Notice]


class SimulationResult(SimulationSummary):
    """A simulation with its traces, thinned for plotting."""

    traces: dict[str, SimulatedTrace]


def list_parameters() -> Page[ModelParameter]:
    """Every parameter, part by part."""
    items = [
        ModelParameter.model_validate(each).model_copy(
            update={"paper_symbol": INFLUENTIAL[name].symbol if name in INFLUENTIAL else None}
        )
        for name, each in CATALOGUE.items()
    ]
    return Page(items=items, total=len(items))


def run_simulation(request: SimulationRequest) -> SimulationResult:
    """Simulate, and give the measurements with the traces."""
    return SimulationResult(**dict(summarise(request)), traces=dict(_traces(simulated(request))))


def summarise(request: SimulationRequest) -> SimulationSummary:
    """Simulate, and give the measurements."""
    result = simulated(request)
    aftermath = result.aftermath
    is_papers = request.apnea is Apnea.OBSTRUCTIVE and request.duration_s == PAPER_DURATION_S
    return SimulationSummary(
        request=request,
        onset_s=result.run.event.start_s,
        end_s=result.run.event.end_s,
        features=result.features,
        paper_features=dict(MODEL_MEANS_MS) if is_papers else {},
        lowest_sao2_percent=result.lowest_sao2_percent,
        ptt_dip_ms=aftermath and aftermath.dip_ms,
        ptt_dip_after_s=aftermath and aftermath.dip_after_s,
        pressure_surge_mmhg=aftermath and aftermath.surge_mmhg,
        resting=[
            RestingValue(name=name, is_usual=sign.is_usual, **sign._asdict())
            for name, sign in vital_signs(result.run).items()
        ],
        warnings=[RECONSTRUCTION, *result.notices],
    )


def simulated(request: SimulationRequest) -> Simulation:
    """The full result. It is cached, because a page asks for it again to export it."""
    return _simulate_once(request.scenario, tuple(sorted(request.parameters.items())))


@lru_cache(maxsize=_CACHED_SIMULATIONS)
def _simulate_once(scenario: Scenario, changes: tuple[tuple[str, float], ...]) -> Simulation:
    return simulate(parameters_with(dict(changes)), scenario)


def _traces(result: Simulation) -> Iterator[tuple[str, SimulatedTrace]]:
    run = result.run
    for name, hz in _RUN_TRACES.items():
        yield name, _trace(run.traces[name][:: round(run.hz(name) / hz)], hz)
    series = ptt_series(result.measurement, 0, run.duration_s, hz=_SERIES_HZ)
    yield "ptt_ms", _trace(series.ptt_ms, _SERIES_HZ)
    yield "dptt_ms", _trace(series.dptt_ms, _SERIES_HZ)


def _trace(samples: Floats, hz: float) -> SimulatedTrace:
    return SimulatedTrace(hz=hz, values=to_numbers(samples, _DECIMALS))
