"""The recurring QRS shapes of a recording, and how well each candidate matches them."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ptt_review.signals.arrays import TINY, even_parts, join_rows, unit_rows
from ptt_review.signals.qrs_candidates import SHAPE_REACH, SHAPE_STEP_S, Candidates
from ptt_review.vocabulary import Flags, Floats

# Correlations are judged by their distance from this, which keeps its logarithm finite.
PERFECT_MATCH = 1.02

_SEEDS_PER_LESSON = 300
_MOST_TEMPLATES = 4
_FEWEST_MEMBERS = 4
_ALIKE = 0.93
_ALIKE_LOG_SIZE = 0.4
_RARITY_COST = 0.3
_TEMPLATE_REACH = 11
_SHIFTS = np.arange(-4, 4.1, 0.5)
_MOST_CANDIDATES_AT_ONCE = 4096


@dataclass(frozen=True)
class Likeness:
    """A row per candidate.

    Attributes
    ----------
    correlation
        The correlation with the template that it matches best; 0 where no shape recurs.
    log_size
        Logarithm of its slope over that template's.
    share
        The share of the surrounding seeds from which that template was made.
    usual
        Correlation with the commonest template.
    shift_s
        By how much that template is moved to match.
    """

    correlation: Floats
    log_size: Floats
    share: Floats
    usual: Floats
    shift_s: Floats


def match_templates(candidates: Candidates, seeds: Flags) -> Likeness:
    """Learn templates from every few hundred seeds, and compare the candidates among them."""
    rows = np.flatnonzero(seeds)
    lessons = [rows[part] for part in even_parts(len(rows), _SEEDS_PER_LESSON)] or [rows]
    edges = [0, *(int(lesson[0]) for lesson in lessons[1:]), len(candidates)]
    log_slope = np.log(candidates.slope)
    matches = []
    for lesson, first, stop in zip(lessons, edges, edges[1:], strict=False):
        templates = _learn(candidates.shape[lesson].astype(np.float64), log_slope[lesson])
        for part in even_parts(stop - first, _MOST_CANDIDATES_AT_ONCE):
            shapes = candidates.shape[first:stop][part].astype(np.float64)
            matches.append(_match(shapes, log_slope[first:stop][part], templates))
    return join_rows(matches)


@dataclass(frozen=True)
class _Template:
    shape: Floats
    log_slope: float
    share: float


def _learn(shapes: Floats, log_slope: Floats) -> list[_Template]:
    """Average the largest group of similar seeds, then the largest of the rest, and so on."""
    # Single precision is finer than the stored shapes, and halves the work on every pair of seeds.
    sharp, size = unit_rows(np.diff(shapes)).astype(np.float32), log_slope.astype(np.float32)
    # Without the copy NumPy takes its routine for symmetric products, which is slower here.
    alike = (sharp @ sharp.T.copy() > _ALIKE) & (np.abs(size - size[:, None]) < _ALIKE_LOG_SIZE)
    templates: list[_Template] = []
    while len(templates) < _MOST_TEMPLATES and alike.any():
        members = alike[alike.sum(axis=1, dtype=np.int16).argmax()].copy()
        if members.sum() < min(_FEWEST_MEMBERS, len(shapes)):
            break
        shape = shapes[members].mean(axis=0)
        templates.append(_Template(shape, log_slope[members].mean(), members.mean()))
        alike[members] = False
        alike &= ~members
    return templates


def _match(shapes: Floats, log_slope: Floats, templates: list[_Template]) -> Likeness:
    if not templates:
        return Likeness(*np.zeros((5, len(shapes))))
    # Differencing whitens the noise, most of which lies at the bottom of the band.
    sharp = np.diff(shapes)
    by_shift = np.array([_correlate(sharp, np.diff(each.shape)) for each in templates])
    correlation = by_shift.max(axis=1)
    log_size = log_slope - np.array([[each.log_slope] for each in templates])
    share = np.array([each.share for each in templates])
    cost = (
        np.log(PERFECT_MATCH - correlation)
        + np.abs(log_size)
        - _RARITY_COST * np.log(share)[:, None]
    )
    best = cost.argmin(axis=0), np.arange(len(shapes))
    shift_s = _SHIFTS[by_shift[0].argmax(axis=0)] * SHAPE_STEP_S
    return Likeness(correlation[best], log_size[best], share[best[0]], correlation[0], shift_s)


def _correlate(shapes: Floats, template: Floats) -> Floats:
    """The correlation of the middle of a template at each shift (rows) with each shape."""
    shifters, masks = _shifters()
    moved = unit_rows(shifters @ template)
    return np.asarray(moved @ shapes.T / np.sqrt(masks @ shapes.T**2 + TINY))


@cache
def _shifters() -> tuple[Floats, Floats]:
    """For each shift, a matrix that moves a template and cuts out its middle; and that cut."""
    place = np.arange(2 * SHAPE_REACH) - SHAPE_REACH + 0.5
    source = place - _SHIFTS[:, None]
    masks = (np.abs(source) <= _TEMPLATE_REACH).astype(np.float64)
    return np.sinc(source[:, :, None] - place) * masks[:, :, None], masks
