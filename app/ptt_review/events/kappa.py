"""Agreement between two raters beyond chance: Cohen's κ (1960), with a bootstrap interval."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ptt_review.vocabulary import Floats

FEWEST_EVENTS = 10
FEWEST_PATIENTS = 5
_DRAWS = 2000


@dataclass(frozen=True)
class Kappa:
    """How two raters agree on the events that both have put in a category.

    Attributes
    ----------
    confusion
        A row for each category of the first rater, and a column for each of the second.
    kappa, low, high
        κ and its 95% interval. If they are None, ``note`` says why.
    note
        What the interval rests on, or why there is none.
    """

    n: int
    agreed: int
    confusion: list[list[int]]
    kappa: float | None
    low: float | None
    high: float | None
    note: str


def cohens_kappa(calls: Sequence[tuple[int, int, int]], categories: int) -> Kappa:
    """Compare calls, each given as a patient's number and the two raters' categories.

    One patient's events resemble each other, so whole patients are resampled where there are
    enough. The same calls always give the same interval.
    """
    patient, first, second = np.array(calls, dtype=np.int64).reshape(-1, 3).T
    patients, cluster = np.unique(patient, return_inverse=True)
    tables = np.zeros((len(patients), categories * categories))
    np.add.at(tables, (cluster, first * categories + second), 1)
    cells, n = tables.sum(axis=0), len(calls)
    confusion = cells.reshape(categories, categories).astype(int)
    counts = (n, int(confusion.trace()), confusion.tolist())
    if n < FEWEST_EVENTS:
        return Kappa(*counts, None, None, None, f"κ needs {FEWEST_EVENTS} events.")
    if np.isnan(kappa := float(_kappas(cells[None], categories)[0])):
        return Kappa(*counts, None, None, None, "κ needs events of more than one category.")

    rng = np.random.default_rng(0)
    if len(patients) >= FEWEST_PATIENTS:
        evenly = np.full(len(patients), 1 / len(patients))
        draws = rng.multinomial(len(patients), evenly, _DRAWS) @ tables
        note = f"The interval is from resampling {len(patients)} patients."
    else:
        draws = rng.multinomial(n, cells / n, _DRAWS).astype(np.float64)
        note = "The interval is from resampling events, and holds for these patients only."
    low, high = np.nanquantile(_kappas(draws, categories), [0.025, 0.975]).tolist()
    if high - low < 1e-9:
        return Kappa(
            *counts,
            kappa,
            None,
            None,
            "Every resample gives the same κ, so there is no confidence interval.",
        )
    return Kappa(*counts, kappa, low, high, note)


def _kappas(cells: Floats, categories: int) -> Floats:
    """Give κ for each flattened table, or NaN where chance alone gives full agreement."""
    shares = (cells / cells.sum(axis=1, keepdims=True)).reshape(-1, categories, categories)
    chance = (shares.sum(axis=1) * shares.sum(axis=2)).sum(axis=1)
    room = np.where(chance < 1 - 1e-12, 1 - chance, np.nan)
    return np.asarray((np.einsum("nii->n", shares) - chance) / room)
