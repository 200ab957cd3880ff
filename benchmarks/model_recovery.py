"""Whether the fit to a patient finds parameters that are known: a table of docs/model.md.

    python -m benchmarks.model_recovery [--patients N] [--others SHARE...]

Each patient is the model itself, with the five parameters drawn at random, through 20 apneas of
random lengths and gaps, seen by a noisy oximeter with delays of its own. All other parameters may
differ too, unknown to the fit: not at all, by the 10% that its intervals allow for, or by 20%.
"""

import argparse
from contextlib import suppress

import numpy as np

from benchmarks.markdown_table import print_row
from ptt_review.model.fit import FITTED, Fit, fit_patient
from ptt_review.model.mean_apnea import gather_apneas
from ptt_review.model.parameters import CATALOGUE
from ptt_review.model.scenarios import Apnea
from ptt_review.model.solver import UnstableModelError
from tests.support.model_patients import simulate_patient, through_oximeter

_DRAWN_FROM = {
    "muscle_pressure": (5, 11),
    "heart_rate": (60, 95),
    "alveolar_volume_l": (1.4, 3.2),
    "constriction_gain": (0.5, 3),
    "arousal_mmhg": (8, 35),
}


def fit_one(seed: int, others_share: float) -> tuple[dict[str, float], Fit]:
    """The true values of one patient, and the fit."""
    rng = np.random.default_rng(seed)
    truth = {
        name: each.value * (1 + others_share * rng.uniform(-1, 1))
        for name, each in CATALOGUE.items()
    } | {name: rng.uniform(*edges) for name, edges in _DRAWN_FROM.items()}
    apneas = gather_apneas([through_oximeter(simulate_patient(truth, rng), rng)])
    return truth, fit_patient(apneas, Apnea.OBSTRUCTIVE)


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patients", type=int, default=30)
    parser.add_argument("--others", type=float, nargs="+", default=(0, 0.1, 0.2))
    options = parser.parse_args()
    for others_share in options.others:
        fits = []
        for seed in range(options.patients):
            with suppress(UnstableModelError):  # some draws are no body at all
                fits.append(fit_one(seed, others_share))
        runs = np.median([fit.runs for _, fit in fits])
        print(f"\nOther parameters within {others_share:.0%}: {len(fits)} fits of {runs:.0f} runs.")
        header = ("Parameter", "Determined", "Median error", "Largest", "Margin", "Holds the truth")
        print_row(*header, is_header=True)
        for name in FITTED:
            pairs = [(truth[name], fit.estimates[name]) for truth, fit in fits]
            pairs = [(true, found) for true, found in pairs if not found.doubt]
            errors = [abs(found.value / true - 1) for true, found in pairs]
            held = sum(found.low <= true <= found.high for true, found in pairs)
            margins = [(found.high - found.low) / 2 / true for true, found in pairs]
            sizes = ((np.median, errors), (np.max, errors), (np.median, margins))
            cells = (f"{size(shares):.0%}" if pairs else "–" for size, shares in sizes)
            print_row(f"`{name}`", len(pairs), *cells, f"{held} of {len(pairs)}")


if __name__ == "__main__":
    main()
