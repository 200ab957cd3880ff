"""Placing a scoring on a night in several files, each of which may have a scoring of its own."""

from collections.abc import Callable, Mapping
from dataclasses import astuple, replace
from functools import partial
from pathlib import Path, PurePosixPath

from ptt_review.errors import InputError, Notice
from ptt_review.events.epochs import EPOCH_S
from ptt_review.formats.file_names import piece_named_by
from ptt_review.formats.limits import Limits
from ptt_review.formats.recording import Piece, Recording
from ptt_review.formats.scoring.read import read_scoring
from ptt_review.formats.scoring.scoring import Scoring
from ptt_review.vocabulary import Bounds, Span, Timed
lazy from ptt_review.formats.scoring.deidentified import read_deidentified

# A file's own scoring may run on to the end of an epoch or of an event.
_OVERRUN_S = 60
# A scoring belongs to one file only if nearly all of it fits into that file.
_LEAST_SHARE = 0.9


def read_night_scoring(
    path: Path,
    recording: Recording,
    *,
    name: str,
    label_map: Mapping[str, str],
    limits: Limits,
    full_name: str | None = None,
    shift_s: float = 0.0,
) -> Scoring:
    """Read a scoring. If it is named after one file of the night, it counts from that one's start.

    ``full_name`` is the name with its folders, where ``name`` lacks them.
    """
    read = partial(
        read_scoring, path, name=name, label_map=label_map, limits=limits, shift_s=shift_s
    )
    pieces = recording.pieces
    if not pieces:
        return read(clock=recording.clock)
    if placed := read_deidentified(path, name=name):  # its times are those of the night already
        covers = Span(*placed.covers_s) if placed.covers_s else None
        return replace(read(clock=recording.clock), covers=covers)
    place = piece_named_by(full_name or name, [piece.name for piece in pieces])
    if not place:
        whole = read(clock=recording.clock)
        if not _lies_within(whole, pieces[0].span):
            return whole
        if place == 0:
            return replace(whole, covers=pieces[0].span)
        return _with_doubt(whole, read, pieces, name)

    piece = pieces[place]
    own = _on_piece(read, piece)
    try:
        whole = read(clock=recording.clock)
    except InputError:
        if own is None:
            raise
        return _told(own, name, piece)
    if own and _amount(own) >= _LEAST_SHARE * _amount(whole) and not _is_part_of(own, whole):
        return _told(own, name, piece)
    if _lies_within(whole, piece.span):
        return replace(whole, covers=piece.span)
    message = (
        f"{name} is named after {piece.name}, but does not fit into that file alone. It was read "
        "as a scoring of the whole night. Check that the events match the signals."
    )
    return _with_notice(whole, "scoring_of_night", message)


def _on_piece(read: Callable[..., Scoring], piece: Piece) -> Scoring | None:
    """The scoring of one file, in the night's time; None if it cannot belong to that file."""
    try:
        scoring = read(clock=piece.clock)
    except InputError:
        return None

    def moved[Item: Timed](items: tuple[Item, ...]) -> tuple[Item, ...]:
        return tuple(replace(i, onset_s=round(i.onset_s + piece.span.start_s, 6)) for i in items)

    bounds = (
        None if at_s is None else at_s + piece.span.start_s for at_s in astuple(scoring.bounds)
    )
    return replace(
        scoring,
        events=moved(scoring.events),
        marks=moved(scoring.marks),
        stages=moved(scoring.stages),
        positions=moved(scoring.positions),
        bounds=Bounds(*bounds),
        covers=piece.span,
    )


def _with_doubt(
    whole: Scoring, read: Callable[..., Scoring], pieces: tuple[Piece, ...], name: str
) -> Scoring:
    """Warn of a scoring that names no file, if it would fit a later one as well as the first."""
    for piece in pieces[1:]:
        own = _on_piece(read, piece)
        if own and _amount(own) >= _LEAST_SHARE * _amount(whole) > 0:
            message = (
                f"The times of {name} were counted from the start of the night, and all fall "
                f"within its first file. If it is the scoring of {piece.name}, begin its name "
                f"with {PurePosixPath(piece.name).stem} and add it in place of this one."
            )
            return _with_notice(whole, "scoring_file_assumed", message)
    return whole


def _told(scoring: Scoring, name: str, piece: Piece) -> Scoring:
    message = (
        f"{name} was read as the scoring of {piece.name}, which starts {piece.span.start_s:,.0f} s "
        "into the night."
    )
    return _with_notice(scoring, "scoring_of_file", message)


def _with_notice(scoring: Scoring, code: str, message: str) -> Scoring:
    return replace(scoring, notices=(*scoring.notices, Notice(code, message)))


def _amount(scoring: Scoring) -> float:
    """How many events, marks and epochs a scoring holds."""
    epochs = sum(run.duration_s for run in scoring.stages) / EPOCH_S
    return len(scoring.events) + len(scoring.marks) + epochs


def _is_part_of(own: Scoring, whole: Scoring) -> bool:
    """Whether both readings put things at the same times, as they do with times of day."""
    own_s, whole_s = (
        {round(each.onset_s, 2) for each in (*scoring.events, *scoring.marks)}
        for scoring in (own, whole)
    )
    return bool(own_s) and own_s <= whole_s


def _lies_within(scoring: Scoring, span: Span) -> bool:
    # The last position lasts to the end of the night, so only its onset is compared.
    times_s = [each.onset_s for each in (*scoring.events, *scoring.marks, *scoring.positions)]
    times_s += [at_s for run in scoring.stages for at_s in run.span]
    return all(span.start_s - _OVERRUN_S <= at_s <= span.end_s + _OVERRUN_S for at_s in times_s)
