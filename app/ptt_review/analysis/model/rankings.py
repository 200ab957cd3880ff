"""The request and the results of a Morris screening, wherever its trajectories are run."""

import base64
import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple
from functools import cache
from importlib.resources import files
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from ptt_review import __version__
from ptt_review.analysis.model.simulation import RECONSTRUCTION, ScenarioRequest
from ptt_review.errors import Notice
from ptt_review.events.features import FEATURE_NAMES
from ptt_review.model import morris
from ptt_review.model.digest import equations_digest
from ptt_review.shapes import MAX_ID, View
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
    """The number of trajectories.

    Each takes one run more than there are parameters. The paper uses 300.
    """
    seed: Annotated[int, Field(ge=0, le=MAX_ID)] = 1

    @property
    def command(self) -> str:
        """The command that repeats this screening."""
        load = "" if self.resistance is None else f" --resistance {self.resistance:g}"
        return (
            f"ptt-review sensitivity --apnea {self.apnea} --duration {self.duration_s:g}{load} "
            f"--trajectories {self.trajectories} --seed {self.seed} --out DIR"
        )


class Rankings(View):
    """The parameters in order of influence, from the trajectories that have been run."""

    request: ScreeningRequest
    command: str
    version: str
    """The version of ptt-review that ran the trajectories."""
    model_stamp: str
    """An identifier that changes with the version, the equations and the calibrated values."""
    trajectories: int
    """How many trajectories have been run."""
    runs: int
    failures: dict[str, int]
    """Runs that gave no value, by cause. Their effects are left out, not counted as zero."""
    warnings: list[Notice]
    features: dict[str, list[morris.Effect]]
    """The effects on each feature, in order of decreasing D = √(μ*² + σ²).

    They are in ms per whole range of the parameter.
    """


class _ScreenedModel(BaseModel):
    version: str
    model_stamp: str
    parameters: tuple[str, ...]
    features: tuple[str, ...]


class StoredTrajectory(_ScreenedModel):
    """A stored trajectory. It describes its own model, so that any later version can read it."""

    effects_ms: str
    """The elementary effects as little-endian 32-bit floats, in Base64."""
    failures: dict[str, int]

    def unpacked_ms(self) -> Floats:
        """The elementary effects, by parameter and feature."""
        effects_ms = np.frombuffer(base64.b64decode(self.effects_ms), _STORED_AS)
        return effects_ms.reshape(len(self.parameters), len(self.features)).astype(np.float64)


@cache
def model_stamp(version: str = __version__) -> str:
    """An identifier of the model. Trajectories with different stamps must not be pooled."""
    return hashlib.sha256(f"{version} {equations_digest()}".encode()).hexdigest()[:12]


def run_piece(request: ScreeningRequest, index: int) -> StoredTrajectory:
    """Run one trajectory."""
    found = morris.run_trajectory(request.seed, index, request.scenario)
    return StoredTrajectory(
        **dict(_present_model()),
        effects_ms=base64.b64encode(found.effects_ms.astype(_STORED_AS).tobytes()).decode(),
        failures=found.failures,
    )


def rank_pieces(request: ScreeningRequest, pieces: Sequence[StoredTrajectory]) -> Rankings:
    """Pool trajectories, all of one model."""
    model = pieces[0] if pieces else _present_model()
    failures = sum((Counter(piece.failures) for piece in pieces), Counter[str]())
    runs = len(pieces) * (len(model.parameters) + 1)
    ranked = morris.rank(
        [piece.unpacked_ms() for piece in pieces],
        parameters=model.parameters,
        features=model.features,
    )
    warnings = _warnings(request, len(pieces), runs, failures)
    if model.model_stamp != model_stamp():
        message = (
            f"This screening was run with the different model of version {model.version}. A new "
            "screening may differ from it."
        )
        warnings.append(Notice("other_model", message))
    return Rankings(
        request=request,
        command=request.command,
        version=model.version,
        model_stamp=model.model_stamp,
        trajectories=len(pieces),
        runs=runs,
        failures=failures,
        warnings=warnings,
        features={feature: list(map(_rounded, effects)) for feature, effects in ranked.items()},
    )


@cache
def reference_rankings() -> Rankings:
    """The paper's design, as it was run once and is shipped with the product."""
    return Rankings.model_validate_json((files(__package__) / _REFERENCE_FILE).read_bytes())


def _present_model() -> _ScreenedModel:
    return _ScreenedModel(
        version=__version__,
        model_stamp=model_stamp(),
        parameters=morris.NAMES,
        features=FEATURE_NAMES,
    )


def _rounded(effect: morris.Effect) -> morris.Effect:
    parameter, count, *figures = astuple(effect)
    return morris.Effect(parameter, count, *(ms and round(ms, _DECIMALS) for ms in figures))


def _warnings(
    request: ScreeningRequest, done: int, runs: int, failures: Counter[str]
) -> list[Notice]:
    notices = [RECONSTRUCTION]
    if done < request.trajectories:
        message = f"This ranking is based on {done} of the {request.trajectories} trajectories."
        notices.append(Notice("incomplete", message))
    elif done < _FEW_TRAJECTORIES:
        message = f"With only {done} trajectories, the order below the first few is mostly chance."
        notices.append(Notice("few_trajectories", message))
    if failures:
        causes = ", ".join(f"{count:,} {_CAUSES[cause]}" for cause, count in failures.most_common())
        message = f"{failures.total():,} of {runs:,} runs failed and are left out: {causes}."
        notices.append(Notice("failed_runs", message))
    return notices
