"""Arrays as the API sends them."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from ptt_review.vocabulary import Floats


def to_numbers(values: Floats | Sequence[float], decimals: int) -> list[float | None]:
    """Values as JSON takes them: rounded, with None for what was not measured."""
    rounded = np.round(values, decimals)
    numbers = rounded.astype(object)
    numbers[~np.isfinite(rounded)] = None
    return cast(list[float | None], numbers.tolist())
