"""The odds that a candidate is a heartbeat, from several features at once."""

import numpy as np

from ptt_review.signals.arrays import TINY, running_quantile
from ptt_review.signals.qrs_candidates import Candidates
from ptt_review.signals.qrs_templates import Likeness, match_templates
from ptt_review.vocabulary import Floats


def weigh(candidates: Candidates) -> tuple[Floats, Likeness]:
    """Log odds for each candidate, and its likeness to the recurring shapes."""
    dominant = candidates.slope > np.maximum(candidates.before, candidates.after)
    tall = dominant & (candidates.slope > 2 * candidates.clutter)
    level = running_quantile(np.where(tall, candidates.slope, np.nan), 10, 0.7)
    level = np.nan_to_num(level, nan=np.inf)
    likeness = match_templates(candidates, tall & (candidates.slope > 0.25 * level))
    size = np.log(np.clip(candidates.slope / level, TINY, 1))
    return 4 * (size + 1) + 6 * (likeness.correlation - 0.7), likeness
