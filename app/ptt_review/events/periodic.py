"""Periodic breathing: central events that follow one another at a steady pace."""

from dataclasses import dataclass

from ptt_review.vocabulary import Span


@dataclass(frozen=True)
class PeriodicBreathing:
    """Runs of three or more central events. All is None if breathing is not scored.

    Attributes
    ----------
    spans, duration_min, share
        The runs, their length together, and its share of the time that counts.
    cycle_s
        The median time from the onset of one event in a run to the next.
    meets_cheyne_stokes_counts
        Whether cycle length and rate are those of Cheyne-Stokes breathing. Whether the breaths
        between wax and wane is for the reader to see.
    """

    spans: tuple[Span, ...] = ()
    duration_min: float | None = None
    share: float | None = None
    cycle_s: float | None = None
    meets_cheyne_stokes_counts: bool | None = None
