"""How PTT follows the surge of measured pressure after an apnea.

Both are taken from their means in the last 10 s of the apnea. The time before its onset would not
do: where apneas follow each other, it holds the surge of the one before.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ptt_review.studies.apnea_curves import CURVE_OFFSETS_S
from ptt_review.studies.windows import unbroken_spans, within
from ptt_review.vocabulary import Floats, Span

FEWEST_APNEAS = 5
# Times from the end of an apnea.
_BASELINE = Span(-10.0, 0.0)
_SEARCHED = Span(0.0, 15.0)
_COMPARED = Span(_BASELINE.start_s, _SEARCHED.end_s)
# This is about one breath, whose swing would otherwise be mistaken for part of the surge.
_AVERAGED_POINTS = 9
# A smaller change is rounding error.
_FLAT = 1e-6


@dataclass(frozen=True)
class Surge:
    """The highest pressure and the lowest PTT in the 15 s after an apnea, each found by itself.

    Attributes
    ----------
    r
        The correlation of the two curves, from 10 s before the end to 15 s after.
    curves
        Rows of systolic pressure and PTT at `CURVE_OFFSETS_S`; NaN before the onset.
    """

    rise_mmhg: float
    peak_s: float
    drop_ms: float
    nadir_s: float
    r: float
    curves: Floats


@dataclass(frozen=True)
class Prediction:
    """The rise of pressure as a line on the drop of PTT.

    Each apnea is predicted from the others: by their line, and by holding their mean rise.
    """

    r: float
    slope_mmhg_per_ms: float
    line_rmse_mmhg: float
    held_rmse_mmhg: float


def measure_surge(r_s: Floats, systolic_mmhg: Floats, ptt_ms: Floats, apnea: Span) -> Surge | None:
    """Measure the surge after an apnea.

    It is None unless both series are unbroken from 10 s before the end to 15 s after.
    """
    near = within(
        r_s, Span(apnea.end_s + 2 * CURVE_OFFSETS_S[0], apnea.end_s + 2 * CURVE_OFFSETS_S[-1])
    )
    series = np.array([systolic_mmhg[near], ptt_ms[near]])
    whole = np.isfinite(series).all(axis=0)
    from_end_s = r_s[near][whole] - apnea.end_s
    for span in unbroken_spans(from_end_s, shortest_s=_COMPARED.duration_s):
        if span.start_s <= _COMPARED.start_s and _COMPARED.end_s <= span.end_s:
            curves = np.array(
                [np.interp(CURVE_OFFSETS_S, from_end_s, row[whole]) for row in series]
            )
            return _surge(curves, Span(max(span.start_s, -apnea.duration_s), span.end_s))
    return None


def predict_rises(surges: Sequence[Surge]) -> Prediction | None:
    """Predict the rises; None with under `FEWEST_APNEAS`, or if drops or rises hardly differ."""
    drop_ms = np.array([each.drop_ms for each in surges])
    rise_mmhg = np.array([each.rise_mmhg for each in surges])
    if (
        len(surges) < FEWEST_APNEAS
        or len(np.unique(drop_ms.round(6))) < 3
        or np.ptp(rise_mmhg) < _FLAT
    ):
        return None
    x, y = drop_ms - drop_ms.mean(), rise_mmhg - rise_mmhg.mean()
    slope = x @ y / (x @ x)
    # The leave-one-out error of a point is its residual divided by one minus its leverage.
    spare = 1 - 1 / len(x)
    errors = np.array([(y - slope * x) / (spare - x**2 / (x @ x)), y / spare])
    line_rmse, held_rmse = np.sqrt(np.mean(errors**2, axis=1))
    return Prediction(float(np.corrcoef(x, y)[0, 1]), slope, line_rmse, held_rmse)


def _surge(curves: Floats, shown: Span) -> Surge:
    curves = uniform_filter1d(curves, _AVERAGED_POINTS, axis=1, mode="nearest")
    curves -= curves[:, within(CURVE_OFFSETS_S, _BASELINE)].mean(axis=1, keepdims=True)
    searched = within(CURVE_OFFSETS_S, _SEARCHED)
    time_s, (systolic, ptt) = CURVE_OFFSETS_S[searched], curves[:, searched]
    compared = curves[:, within(CURVE_OFFSETS_S, _COMPARED)]
    r = (
        np.corrcoef(compared[0], compared[1])[0, 1]
        if np.ptp(compared, axis=1).min() > _FLAT
        else np.nan
    )
    known = (shown.start_s <= CURVE_OFFSETS_S) & (shown.end_s >= CURVE_OFFSETS_S)
    return Surge(
        rise_mmhg=systolic.max(),
        peak_s=time_s[systolic.argmax()],
        drop_ms=-ptt.min(),
        nadir_s=time_s[ptt.argmin()],
        r=float(r),
        curves=np.where(known, curves, np.nan),
    )
