"""Curves around the ends of apneas, and their quartiles."""

from dataclasses import dataclass

import numpy as np

from ptt_review.vocabulary import Floats, Integers

# The times, from the end of an apnea, at which its curve is given.
CURVE_OFFSETS_S = np.linspace(-40.0, 20.0, 121)


@dataclass(frozen=True)
class TypicalCurve:
    """The quartiles of the curves of several apneas, a row each, at times from their ends."""

    from_end_s: Floats
    apneas: Integers
    quartiles: Floats


def typical_curves(curves: Floats) -> list[TypicalCurve]:
    """Sum up each signal of ``curves``, which is by apnea, signal and `CURVE_OFFSETS_S`."""
    counts = np.isfinite(curves[:, 0]).sum(axis=0)
    # Far before the end only the longest apneas have a curve, and they are not typical.
    shown = counts >= len(curves) / 2
    quartiles = np.nanpercentile(curves[:, :, shown], (25, 50, 75), axis=0)
    return [
        TypicalCurve(CURVE_OFFSETS_S[shown], counts[shown], each)
        for each in np.moveaxis(quartiles, 1, 0)
    ]
