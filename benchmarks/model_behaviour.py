"""What the model does, calibrated and not: the tables of docs/model.md.

    python benchmarks/model_behaviour.py [--fit]

``--fit`` repeats the calibration from its starting values.
"""

import argparse

import numpy as np
from markdown_table import print_row

from ptt_review.analysis.model.rankings import reference_rankings
from ptt_review.model import calibration
from ptt_review.model.paper import INFLUENTIAL, MODEL_MEANS_MS
from ptt_review.model.parameters import CATALOGUE, Parameters
from ptt_review.model.resting import vital_signs
from ptt_review.model.scenarios import Apnea, Scenario
from ptt_review.model.simulation import Simulation, measure_run, simulate
from ptt_review.model.solver import CIRCULATION_HZ, run_model

# Pagani's 0.0085, 0.01 and 0.064 mmHg·s/ml, in cmH2O·s/l, each held for three minutes.
_LOADS = (0, 11.6, 13.6, 87)
_AWAKE = {"arousal_mmhg": 0}
_VARIANTS = {
    "This model": {},
    "Without the arousal": _AWAKE,
    "With linear arteries": {"arterial_stiffening": 0},
    "With the three values as published": {
        "muscle_pressure": 5,
        "pv_elastance": 0.0394,
        "pulmonic_resistance": 0.0055,
    },
    "With `pulmonic_resistance` alone as published": {"pulmonic_resistance": 0.0055},
}
_RANKED = ("ptt_mean_during_ms", "ptt_mean_after_ms", "dptt_mean_during_ms", "dptt_mean_after_ms")


def outcome(label: str, result: Simulation) -> None:
    """Print the six means, the desaturation, and the dip with its surge and rebound."""
    means = [f"{result.features[name]:.1f}" for name in MODEL_MEANS_MS]
    dip_ms, after_s, surge_mmhg, rebound_ms = result.aftermath
    aftermath = (f"{dip_ms:z.1f} at {after_s:z.0f} s", f"{surge_mmhg:z.0f}", f"{rebound_ms:z.1f}")
    lowest = f"{result.lowest_sao2_percent:.0f}"
    print_row(label, " / ".join(means[:3]), " / ".join(means[3:]), lowest, *aftermath)


def scenarios(usual: Simulation) -> None:
    """Print each scenario, then the vital signs."""
    for label, changes in _VARIANTS.items():
        outcome(label, simulate(Parameters().replaced(changes), Scenario()))
    for duration_s in (60, 120, 600):
        outcome(
            f"Obstruction, {duration_s} s", simulate(Parameters(), Scenario(duration_s=duration_s))
        )
    outcome("Central apnea, 20 s", simulate(Parameters(), Scenario(Apnea.CENTRAL)))
    for load in _LOADS:
        loaded = simulate(Parameters().replaced(_AWAKE), Scenario(Apnea.PARTIAL, 180, load))
        outcome(f"Load {load}, 180 s", loaded)
    for sign in vital_signs(usual.run).values():
        print_row(sign.label, f"{sign.value:.3g} {sign.unit}", f"{sign.lowest:g}–{sign.highest:g}")


def numerics(usual: Simulation) -> None:
    """Print what a finer step and a longer rest change."""
    print(f"Blood volume varies by {np.ptp(usual.run.traces['blood_ml']):.0e} ml.")
    finer = measure_run(Scenario(), run_model(Parameters(), Scenario(), hz=2 * CIRCULATION_HZ))
    rested = measure_run(Scenario(), run_model(Parameters(), Scenario(), rest_s=3600))
    for label, other in (("Half the step", finer), ("An hour more at rest", rested)):
        moved = {name: abs(other.features[name] - ms) for name, ms in usual.features.items()}
        means_ms, any_ms = max(moved[name] for name in MODEL_MEANS_MS), max(moved.values())
        print(f"{label} moves a mean by up to {means_ms:.2f} ms, any feature by {any_ms:.2f} ms.")
    coarse_ms, fine_ms = (each.measurement.beats.ptt_ms[1:120] for each in (usual, finer))
    median_ms, most_ms = np.percentile(np.abs(coarse_ms - fine_ms), [50, 100])
    print(
        f"Half the step moves single beats by {median_ms:.2f} ms (median), {most_ms:.2f} at most."
    )


def screening() -> None:
    """Print the shipped screening's top tens, and where the paper's parameters stand in it."""
    rankings = reference_rankings()
    print(
        f"{rankings.trajectories} trajectories, {rankings.runs} runs, failed: {rankings.failures}"
    )
    columns = [rankings.features[feature] for feature in _RANKED]
    for rank, effects in enumerate(zip(*(column[:10] for column in columns), strict=True), 1):
        marks = ["**" * (effect.parameter in INFLUENTIAL) for effect in effects]
        pairs = zip(marks, effects, strict=True)
        print_row(rank, *(f"{mark}`{e.parameter}`{mark} {e.distance_ms:.1f}" for mark, e in pairs))
    for name, influence in INFLUENTIAL.items():
        places = [
            f"{rank} ({effect.mu_ms:+z.1f})".replace("-", "−")
            for column in columns
            for rank, effect in enumerate(column, 1)
            if effect.parameter == name
        ]
        print_row(
            f"`{name}`", influence.symbol, {None: "", 1: "+", -1: "−"}[influence.direction], *places
        )
    for feature, effects in rankings.features.items():
        distances_ms = [effect.distance_ms for effect in effects]
        print(f"{feature}: tenth D {distances_ms[9]:.1f}, median {np.median(distances_ms):.1f}")


def refit() -> None:
    """Print a fresh fit beside the shipped values."""
    fitted = calibration.fit()
    for name, value in fitted.items():
        print_row(name, calibration.STARTS[name].value, value, CATALOGUE[name].value)
    outcome("Refitted", simulate(Parameters().replaced(fitted), Scenario()))


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fit", action="store_true")
    if parser.parse_args().fit:
        refit()
        return
    usual = simulate(Parameters(), Scenario())
    scenarios(usual)
    numerics(usual)
    screening()


if __name__ == "__main__":
    main()
