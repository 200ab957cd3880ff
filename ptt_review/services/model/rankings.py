"""What a Morris screening asks and finds, whoever runs its trajectories."""

import base64
import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple
from functools import cache
from importlib.resources import files
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field

from ptt_review import __version__
from ptt_review.errors import Notice
from ptt_review.events.features import FEATURE_NAMES
from ptt_review.model import morris
from ptt_review.model.parameters import Parameters
from ptt_review.model.scenarios import Apnea
from ptt_review.services.model.simulation import RECONSTRUCTION, ScenarioRequest
from ptt_review.services.shapes import MAX_ID, View
from ptt_review.vocabulary import Floats

MAX_TRAJECTORIES = 1000

_CAUSES = {
    "model_diverged": "diverged",
    "model_unsettled": "found no steady state",
    "pulse_unreadable": "had an unreadable pulse",
    "ptt_unmeasured": "had too few usable beats",
}
_FEW_TRAJECTORIES = 20
_STORED_AS = "<f4"
_DECIMALS = 3
_REFERENCE_FILE = "reference_screening.json"


class ScreeningRequest(ScenarioRequest):
    """A Morris screening of all parameters, each within ±20% on 26 levels."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"trajectories": 20, "seed": 1}]})

    trajectories: Annotated[int, Field(ge=2, le=MAX_TRAJECTORIES)] = _FEW_TRAJECTORIES
    """Each is one run more than there are parameters. The paper has 300."""
    seed: Annotated[int, Field(ge=0, le=MAX_ID)] = 1

    @property
    def command(self) -> str:
        """The command that repeats this screening."""
        load = f" --resistance {self.resistance:g}" if self.apnea is Apnea.PARTIAL else ""
        return (
            f"ptt-review sensitivity --apnea {self.apnea} --duration {self.duration_s:g}{load} "
            f"--trajectories {self.trajectories} --seed {self.seed} --out DIR"
        )


class Rankings(View):
    """The parameters in order of influence, from the trajectories that have been run."""

    request: ScreeningRequest
    command: str
    version: str
    model_stamp: str
    """Changes with the product's version and the calibrated values."""
    trajectories: int
    """How many have been run."""
    runs: int
    failures: dict[str, int]
    """Runs that gave no value, by cause. Their effects are left out, not counted as zero."""
    warnings: list[Notice]
    features: dict[str, list[morris.Effect]]
    """By falling D = √(μ*² + σ²), in ms per whole range of the parameter."""


@cache
def model_stamp(version: str = __version__) -> str:
    """Trajectories with different stamps come from different models, and must not be pooled."""
    return hashlib.sha256(repr((version, Parameters())).encode()).hexdigest()[:12]


def run_piece(request: ScreeningRequest, index: int) -> dict[str, Any]:
    """Run one trajectory, and return it in the form in which it is stored."""
    found = morris.run_trajectory(request.seed, index, request.scenario)
    return {
        "effects_ms": base64.b64encode(found.effects_ms.astype(_STORED_AS).tobytes()).decode(),
        "failures": dict(found.failures),
    }


def rank_pieces(request: ScreeningRequest, pieces: Sequence[dict[str, Any]]) -> Rankings:
    """Pool what `run_piece` returned."""
    failures = sum((Counter(piece["failures"]) for piece in pieces), Counter[str]())
    runs = len(pieces) * morris.RUNS_PER_TRAJECTORY
    ranked = morris.rank([unpack_effects(piece) for piece in pieces])
    return Rankings(
        request=request,
        command=request.command,
        version=__version__,
        model_stamp=model_stamp(),
        trajectories=len(pieces),
        runs=runs,
        failures=failures,
        warnings=_warnings(request, len(pieces), runs, failures),
        features={feature: list(map(_rounded, effects)) for feature, effects in ranked.items()},
    )


def unpack_effects(piece: dict[str, Any]) -> Floats:
    """A stored trajectory's elementary effects, by parameter and feature."""
    effects_ms = np.frombuffer(base64.b64decode(piece["effects_ms"]), _STORED_AS)
    return effects_ms.reshape(len(morris.NAMES), len(FEATURE_NAMES)).astype(np.float64)


@cache
def reference_rankings() -> Rankings:
    """The paper's design, as it was run once and is shipped with the product."""
    return Rankings.model_validate_json((files(__package__) / _REFERENCE_FILE).read_bytes())


def _rounded(effect: morris.Effect) -> morris.Effect:
    parameter, count, *figures = astuple(effect)
    return morris.Effect(parameter, count, *(ms and round(ms, _DECIMALS) for ms in figures))


def _warnings(
    request: ScreeningRequest, done: int, runs: int, failures: Counter[str]
) -> list[Notice]:
    notices = [RECONSTRUCTION]
    if done < request.trajectories:
        message = f"This ranking rests on {done} of the {request.trajectories} trajectories."
        notices.append(Notice("incomplete", message))
    elif done < _FEW_TRAJECTORIES:
        message = f"With only {done} trajectories, the order below the first few is mostly chance."
        notices.append(Notice("few_trajectories", message))
    if failures:
        causes = ", ".join(f"{count:,} {_CAUSES[cause]}" for cause, count in failures.most_common())
        message = f"{failures.total():,} of {runs:,} runs failed and are left out: {causes}."
        notices.append(Notice("failed_runs", message))
    return notices
