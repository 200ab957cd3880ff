"""What a scoring file says about a night."""

from dataclasses import dataclass, field

from ptt_review.errors import Notice
from ptt_review.vocabulary import Bounds, Event, Mark, PositionRun, Span, StageRun


@dataclass(frozen=True)
class Scoring:
    """Events, marks and runs, each in time order and in seconds from the recording's start.

    Attributes
    ----------
    format
        The file's format, as a person would name it.
    unknown_labels
        How often each label occurs that was not understood, the commonest first.
    scores_breathing
        Whether anyone is known to have looked for breathing events. If not, no events means "not
        scored", never "none".
    bounds
        Lights off and on, and the start and stop of the analysis.
    possible_events
        The unknown labels that may be breathing events.
    label_keys
        The keys of all its labels. A lab's meaning for any other key has no effect on it.
    covers
        The time of the one file that it is for, in a night of several files.
    """

    format: str
    events: tuple[Event, ...]
    marks: tuple[Mark, ...]
    stages: tuple[StageRun, ...]
    unknown_labels: dict[str, int]
    scores_breathing: bool
    notices: tuple[Notice, ...]
    positions: tuple[PositionRun, ...] = ()
    bounds: Bounds = field(default_factory=Bounds)
    possible_events: dict[str, int] = field(default_factory=dict)
    label_keys: frozenset[str] = field(default=frozenset(), compare=False, repr=False)
    covers: Span | None = None
