"""What a scoring file says about a night."""

from dataclasses import dataclass

from ptt_review.errors import Notice
from ptt_review.vocabulary import Event, Mark, StageRun


@dataclass(frozen=True)
class Scoring:
    """Events, marks and stages, each in time order and in seconds from the recording's start.

    Attributes
    ----------
    format
        The file's format, as a person would name it.
    unknown_labels
        How often each label occurs that was not understood, the commonest first.
    scores_breathing
        Whether anyone is known to have looked for breathing events. If not, no events means
        "not scored", never "none".
    """

    format: str
    events: tuple[Event, ...]
    marks: tuple[Mark, ...]
    stages: tuple[StageRun, ...]
    unknown_labels: dict[str, int]
    scores_breathing: bool
    notices: tuple[Notice, ...]
