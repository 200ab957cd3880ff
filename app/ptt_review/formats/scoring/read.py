"""Reading a scoring from a file of any format, or from within a recording."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from ptt_review.errors import Notice
from ptt_review.formats.limits import DEFAULT_LIMITS, Limits
from ptt_review.formats.recording import Clock, Recording
from ptt_review.formats.scoring.edf import read_annotations
from ptt_review.formats.scoring.interpret import interpret
from ptt_review.formats.scoring.scoring import Scoring
from ptt_review.vocabulary import Bounds
lazy from ptt_review.formats.scoring.recognise import transcribe

_NO_LABELS: Mapping[str, str] = frozendict()


def read_scoring(
    path: str | PathLike[str],
    *,
    clock: Clock | None,
    name: str | None = None,
    label_map: Mapping[str, str] = _NO_LABELS,
    limits: Limits = DEFAULT_LIMITS,
    shift_s: float = 0.0,
) -> Scoring:
    """Read a scoring file and place it on its recording.

    Parameters
    ----------
    path
        The file. Its extension plays no part.
    clock
        The recording's clock. Without one, times count from the file's own start.
    name
        What messages call the file, if not by its own name.
    label_map
        A lab's own labels, each with one of `MEANINGS`. They win over the built-in ones.
    limits
        The most that the file may hold.
    shift_s
        Seconds to add to all its times, where its clock was wrong.

    Raises
    ------
    InputError
        If it is no scoring, is ambiguous, lies wholly outside the recording or is past a limit.
    """
    # Imported here, so that a night with its scoring inside it loads none of the readers.

    path = Path(path)
    name = name or path.name
    transcript = transcribe(path, name=name, limits=limits)
    scoring = interpret(
        transcript, name=name, clock=clock, label_map=label_map, limits=limits, shift_s=shift_s
    )
    rest = (scoring.marks, scoring.stages, scoring.positions, scoring.bounds != Bounds())
    if scoring.scores_breathing or any(rest):
        return scoring
    message = f"{name} holds no breathing event, arousal, desaturation or sleep stage."
    return replace(scoring, notices=(*scoring.notices, Notice("scoring_empty", message)))


def embedded_scoring(
    recording: Recording,
    *,
    label_map: Mapping[str, str] = _NO_LABELS,
    limits: Limits = DEFAULT_LIMITS,
    shift_s: float = 0.0,
) -> Scoring:
    """The scoring among a recording's own annotations; an empty one if there is none."""
    return interpret(
        replace(read_annotations(recording), start=None),
        name="The recording",
        clock=recording.clock if recording.channels else None,
        label_map=label_map,
        limits=limits,
        must_fit=False,
        shift_s=shift_s,
    )
