"""A simulation as files: an EDF+ that is analysed like any night, and a summary."""

from collections.abc import Iterable
from datetime import time
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
from pydantic import Field

from ptt_review import __version__
from ptt_review.analysis.model.simulation import (
    ScenarioRequest,
    SimulationRequest,
    SimulationSummary,
    simulated,
    summarise,
)
from ptt_review.formats.edf_writer import OutputSignal, event_annotations, write_edf
from ptt_review.formats.recording import Clock, Origin
from ptt_review.formats.result_files import write_json, writing_into
from ptt_review.model.parameters import CATALOGUE
from ptt_review.model.simulation import Simulation
from ptt_review.model.solver import Run
from ptt_review.shapes import ShortText, parse, read_assignments
from ptt_review.signals.waveform import Waveform
from ptt_review.synthetic.heart import EcgTrace, SyntheticRhythm
from ptt_review.synthetic.sampling import sample
from ptt_review.vocabulary import Annotation, Event

EDF_NAME = "simulation.edf"
_SUMMARY_NAME = "summary.json"

_ECG_HZ = 512
# The label and unit under which each trace is written. Channel roles are recognised by these
# labels.
_CHANNELS = {
    "finger_mmhg": ("Pleth", "mmHg"),
    "airflow_l_per_s": ("Airflow", "L/s"),
    "sao2_percent": ("SpO2", "%"),
    "pleural_cmh2o": ("Pes", "cmH2O"),
    "aortic_mmhg": ("ABP", "mmHg"),
}


class ExportRequest(ScenarioRequest):
    """A simulation request in a form that fits into a URL or a command line."""

    set: list[ShortText] = Field(default=[], max_length=len(CATALOGUE))
    """A changed parameter, as `NAME=VALUE`. Repeat it for several."""

    @property
    def simulation(self) -> SimulationRequest:
        scenario = self.model_dump(include=set(ScenarioRequest.model_fields))
        return parse(SimulationRequest, **scenario, parameters=read_assignments(self.set))


def query_of(request: SimulationRequest) -> str:
    """The URL query that `ExportRequest` reads as this simulation."""
    changes = [f"{name}={value}" for name, value in request.parameters.items()]
    scenario = request.model_dump(exclude={"parameters"}, exclude_none=True)
    return urlencode(scenario | {"set": changes}, doseq=True)


def write_simulation(folder: Path, request: SimulationRequest) -> SimulationSummary:
    """Write the EDF+ and the summary into a folder. If the simulation fails, nothing is written."""
    summary = summarise(request)
    content = {
        "version": __version__,
        "origin": Origin.SIMULATED,
        **summary.features,
        **summary.model_dump(mode="json", exclude={"features"}),
    }
    with writing_into(folder):
        # The summary is removed first and written last, so a folder with a summary is complete.
        (folder / _SUMMARY_NAME).unlink(missing_ok=True)
        write_simulation_edf(folder / EDF_NAME, request)
        write_json(folder / _SUMMARY_NAME, content)
    return summary


def write_run(path: Path, result: Simulation, comments: Iterable[str] = ()) -> None:
    """Write a run as an EDF+, with its events as the scoring."""
    run, kind = result.run, result.scenario.apnea.kind
    signals = [OutputSignal(*names, run.waveform(trace)) for trace, names in _CHANNELS.items()]
    events = [Event(span.start_s, span.duration_s, kind) for span in run.events]
    # Marked as comments, so that reading the file back does not take them for unknown scoring.
    notes = [Annotation(0, 0, f"Comment|{comment}") for comment in comments]
    write_edf(
        path,
        [OutputSignal("ECG", "mV", _drawn_ecg(run)), *signals],
        [*notes, *event_annotations(events)],
        clock=Clock(None, time(), run.duration_s),
        origin=Origin.SIMULATED,
    )


def write_simulation_edf(path: Path, request: SimulationRequest) -> None:
    """Write a simulation as an EDF+ that names what was changed in the model."""
    chosen = request.model_dump(include={"resistance"}, exclude_none=True) | request.parameters
    write_run(path, simulated(request), (f"{name}={value:.10g}" for name, value in chosen.items()))


def _drawn_ecg(run: Run) -> Waveform:
    """The model has no ECG, so a fixed beat is drawn with its R wave at each activation."""
    rhythm = SyntheticRhythm(run.r_s, ectopic=np.zeros(len(run.r_s), dtype=bool))
    millivolts = sample(EcgTrace(rhythm, np.ones(len(run.r_s))), run.duration_s, _ECG_HZ)
    return Waveform.from_array(millivolts, _ECG_HZ)
