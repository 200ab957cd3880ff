"""The file in which a scoring is stored once its names, dates and free text have been removed.

It holds standard labels, with times in seconds from the start of the night.
"""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, FiniteFloat, NonNegativeFloat, ValidationError

from ptt_review.errors import InputError, Notice
from ptt_review.formats.scoring.transcript import Entry, Transcript

_OPENING = b'{"format":"De-identified scoring"'


class DeidentifiedScoring(BaseModel, allow_inf_nan=False):
    """The content of the file, which is JSON."""

    format: Literal["De-identified scoring"] = "De-identified scoring"
    # The label, the onset, the duration, and whether a machine scored it.
    entries: list[tuple[str, FiniteFloat, NonNegativeFloat, bool]]
    scores_breathing: bool
    # The start and end of the one file that it is for, in a night of several files.
    covers_s: tuple[FiniteFloat, FiniteFloat] | None
    # The warnings that reading the original file gave.
    notices: list[Notice]

    def transcript(self) -> Transcript:
        entries = [
            Entry(label, f"entry {number}", onset_s, duration_s, by_machine=by_machine)
            for number, (label, onset_s, duration_s, by_machine) in enumerate(self.entries, 1)
        ]
        return Transcript(
            self.format, entries, scores_breathing=self.scores_breathing, notices=self.notices
        )


def read_deidentified(path: Path, *, name: str) -> DeidentifiedScoring | None:
    """Read a de-identified scoring, or return None if the file is of another format."""
    with path.open("rb") as file:
        if file.read(len(_OPENING)) != _OPENING:
            return None
    try:
        return DeidentifiedScoring.model_validate_json(path.read_bytes())
    except ValidationError as error:
        raise InputError(
            f"{name} is a de-identified scoring that is damaged. Send the original scoring.",
            code="not_a_scoring",
        ) from error
