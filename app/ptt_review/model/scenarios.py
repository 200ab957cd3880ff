"""The breathing events that the model can simulate."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from ptt_review.errors import InputError
from ptt_review.vocabulary import EventKind

PAPER_DURATION_S = 20.0
SHORTEST_S = 1.0
LONGEST_S = 600.0
# The resistances are in cmH2O·s/l. The paper closes the airway with the first.
COLLAPSED_RESISTANCE = 100_000.0
PARTIAL_RESISTANCE = 20.0


class Apnea(StrEnum):
    """What happens to breathing. Each starts at end-expiration."""

    OBSTRUCTIVE = "obstructive"
    CENTRAL = "central"
    PARTIAL = "partial"

    @property
    def kind(self) -> EventKind:
        """The event as it would be scored."""
        if self is Apnea.PARTIAL:
            return EventKind.OBSTRUCTIVE_HYPOPNEA
        return EventKind(f"{self.value}_apnea")

    @property
    def label(self) -> str:
        return "Partial obstruction" if self is Apnea.PARTIAL else self.kind.label


class Recurrence(NamedTuple):
    """A further event of the same kind, after about ``gap_s`` of free breathing."""

    gap_s: float
    duration_s: float


@dataclass(frozen=True)
class Scenario:
    """One event, or a series of them. The default is the paper's.

    Attributes
    ----------
    apnea
        Obstructive: the upper airway closes and effort goes on. Central: effort stops and the
        airway stays open. Partial: the airway narrows on inspiration only.
    duration_s
        How long it lasts.
    resistance
        What a partial obstruction adds to the upper airway, in cmH2O·s/l.
    recurrences
        The events that follow the first.
    """

    apnea: Apnea = Apnea.OBSTRUCTIVE
    duration_s: float = PAPER_DURATION_S
    resistance: float = 0.0
    recurrences: tuple[Recurrence, ...] = ()

    def __post_init__(self) -> None:
        for duration_s in self.durations_s:
            if not SHORTEST_S <= duration_s <= LONGEST_S:
                raise InputError(
                    f"The event lasts {duration_s:g} s. "
                    f"Give a duration from {SHORTEST_S:g} to {LONGEST_S:g} s."
                )
        if not 0 <= self.resistance <= COLLAPSED_RESISTANCE:
            raise InputError(
                f"The added resistance is {self.resistance:g} cmH2O·s/l. "
                f"Give one from 0 to {COLLAPSED_RESISTANCE:g}."
            )

    @property
    def durations_s(self) -> tuple[float, ...]:
        return (self.duration_s, *(each.duration_s for each in self.recurrences))
