"""Section 2.3 of Ben-Tolila et al., read literally: everything resampled at 1024 Hz."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

HZ = 1024


def literal_series(arrival_s, ptt_ms):
    """The time grid, PTT_f and ΔPTT_f."""
    time_s = np.arange(0, arrival_s[-1], 1 / HZ)
    ptt_f = uniform_filter1d(np.interp(time_s, arrival_s, ptt_ms), round(0.7 * HZ))
    maxima, minima = find_peaks(ptt_f)[0], find_peaks(-ptt_f)[0]
    minima = minima[minima > maxima[0]]
    falls_ms = ptt_f[maxima[np.searchsorted(maxima, minima) - 1]] - ptt_f[minima]
    dptt_f = uniform_filter1d(np.interp(time_s, time_s[minima], falls_ms), 2 * HZ + 1)
    return time_s, ptt_f, dptt_f


def literal_features(series, span):
    time_s, ptt_f, dptt_f = series
    periods = {
        "before": (span.start_s - 30, span.start_s),
        "during": span,
        "after": (span.end_s, span.end_s + 30),
    }
    return {
        f"{signal}_{statistic}_{period}_ms": function(values[(start <= time_s) & (time_s < end)])
        for signal, values in (("ptt", ptt_f), ("dptt", dptt_f))
        for statistic, function in (("mean", np.mean), ("sd", np.std), ("range", np.ptp))
        for period, (start, end) in periods.items()
    }
