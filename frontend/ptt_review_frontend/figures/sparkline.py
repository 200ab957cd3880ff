"""A few seconds of a signal as a small picture, too plain to need Plotly."""

from urllib.parse import quote

import numpy as np

from ptt_review.analysis.excerpts import Excerpt
from ptt_review_frontend.palette import ACCENT

_WIDTH, _HEIGHT, _MARGIN = 600, 40, 2


def sparkline_url(excerpt: Excerpt) -> str:
    """An SVG image of the excerpt, filling its height, as a data URL."""
    known = np.isfinite(excerpt.values)
    points = ""
    if known.sum() > 1:
        time_s, values = excerpt.time_s[known], excerpt.values[known]
        x = _WIDTH * (time_s - time_s[0]) / np.ptp(time_s)
        share = (values - values.min()) / np.ptp(values) if np.ptp(values) else 0.5 + 0 * values
        y = _HEIGHT - _MARGIN - share * (_HEIGHT - 2 * _MARGIN)
        points = " ".join(f"{across:.1f},{down:.1f}" for across, down in zip(x, y, strict=True))
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" '
        f'preserveAspectRatio="none"><polyline points="{points}" fill="none" stroke="{ACCENT}" '
        'stroke-width="1.1" stroke-linejoin="round" vector-effect="non-scaling-stroke"/></svg>'
    )
    return f"data:image/svg+xml,{quote(svg, safe=' ,.=')}"
