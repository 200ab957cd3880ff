"""Removing names, dates and free text from a night's files before they are stored.

This is done only in a lab that has set ``PTT_REVIEW_DEIDENTIFY``. `ingest.check_night` and
`scorings.add_scorings`, through which every file comes in, call it.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

from ptt_review.errors import ConflictError, InputError, Notice, PttReviewError
from ptt_review.formats.deidentify import (
    ScoringReader,
    alias_of,
    coded_name,
    deidentify_message,
    deidentify_notices,
    deidentify_scoring,
)
from ptt_review.formats.edf.deidentify import copy_deidentified
from ptt_review.formats.piece_scorings import read_night_scoring
from ptt_review.formats.recording import Recording
from ptt_review.formats.scoring.merge import EMBEDDED_NAME
from ptt_review.formats.scoring.read import embedded_scoring
from ptt_review.formats.scoring.scoring import Scoring
from ptt_review.services.lab import Lab
from ptt_review.services.nights.parts import load_label_map
from ptt_review.store.files import ReceivedFile, Scratch

_EMBEDDED_NAME = f"{EMBEDDED_NAME}, de-identified"


def deidentify_signals(
    lab: Lab, scratch: Scratch, recording: Recording, files: Sequence[ReceivedFile], identity: str
) -> dict[str, ReceivedFile]:
    """Copy the EDF files of a night, and return each copy by the name of its original."""
    limits, copies = lab.config.limits, {}
    in_time_order = [piece.name for piece in recording.pieces]
    for file in files:
        # A scoring that comes later can find its file by this number.
        number = f"-{in_time_order.index(file.name) + 1}" if in_time_order else ""
        name = f"{coded_name('night', identity)}{number}.{recording.format[:3].lower()}"
        copy = scratch.receive(name, limit_bytes=limits.recording_bytes)
        copy_deidentified(file.path, copy.write, recording, limits)
        copies[file.name] = copy.finish()
    return copies


def deidentify_scorings(
    lab: Lab,
    scratch: Scratch,
    recording: Recording,
    files: Iterable[ReceivedFile],
    new_names: Mapping[str, str] = frozendict(),
    *,
    embedded: bool = False,
) -> tuple[ReceivedFile, ...]:
    """Write readable scorings again. With ``embedded``, the recording's own annotations come first.

    ``new_names`` has the new name of each of the recording's files.
    """
    limits = lab.config.limits
    with lab.database.reading() as session:
        label_map = load_label_map(session)

    def read_file(file: ReceivedFile, meanings: Mapping[str, str]) -> Scoring:
        return read_night_scoring(
            file.path, recording, name=file.name, label_map=meanings, limits=limits
        )

    def read_own(meanings: Mapping[str, str]) -> Scoring:
        return embedded_scoring(recording, label_map=meanings, limits=limits)

    def write(read: ScoringReader, name: str, new_name: str) -> ReceivedFile | None:
        scoring = read(label_map)
        content = deidentify_scoring(scoring, read, label_map, {**new_names, name: new_name})
        if read is read_own and not content.entries:
            return None
        spans = [piece.span for piece in recording.pieces]
        if scoring.covers in spans:  # Scorings for two files of one night can be byte-identical.
            new_name += f"-{spans.index(scoring.covers) + 1}"
        copy = scratch.receive(new_name, limit_bytes=limits.scoring_bytes)
        copy.write(content.model_dump_json().encode())
        file = copy.finish()
        if _facts(read_file(file, label_map)) != _facts(scoring):
            raise InputError(
                f"{name} cannot be de-identified without changing its events or stages, so it was "
                "not stored. Check that the lab has given no standard label another meaning.",
                code="not_deidentified",
            )
        return file

    copies = [write(read_own, _EMBEDDED_NAME, _EMBEDDED_NAME)] if embedded else []
    copies += [write(partial(read_file, f), f.name, scoring_name(f.sha256)) for f in files]
    return tuple(filter(None, copies))


def with_lost_notices(
    copy: Recording, notices: Iterable[Notice], original: Recording, new_names: Mapping[str, str]
) -> tuple[Notice, ...]:
    """Return the warnings of a night's copy, plus those that only its original raised."""
    if copy.recorded != original.recorded:
        raise InputError(
            "Without their dates, the files of this night cannot be put in order, so they were not "
            "stored. Export the night as one file.",
            code="not_deidentified",
        )
    given = {notice.code for notice in copy.notices}
    lost = (notice for notice in notices if notice.code not in given)
    return (*copy.notices, *deidentify_notices(lost, new_names))


def scoring_name(sha256: str) -> str:
    """The start of the name under which the scoring with this hash is stored de-identified."""
    return coded_name("scoring", sha256)


def storable_name(lab: Lab, name: str) -> str:
    """The name that a job stores for a file: its real name, or a code if the lab de-identifies."""
    return alias_of(name) if lab.config.deidentify else name


def storable_error(lab: Lab, error: PttReviewError, names: Collection[str]) -> PttReviewError:
    """Return an error about the named files, in a form that a job may store."""
    if not lab.config.deidentify:
        return error
    message = deidentify_message(str(error), {name: alias_of(name) for name in names})
    return PttReviewError(message, code=error.code)


@contextmanager
def storable_errors(lab: Lab, names: Collection[str]) -> Iterator[None]:
    """Raise an error about the named files in a form that a job may store."""
    try:
        yield
    except (InputError, ConflictError) as error:
        if not lab.config.deidentify:
            raise
        raise storable_error(lab, error, names) from error


def storable_refusals(
    lab: Lab, refusals: Mapping[str, PttReviewError], names: Collection[str] = ()
) -> dict[str, PttReviewError]:
    """Refused files and their errors, in a form that jobs may store. ``names`` lists the upload."""
    return {
        storable_name(lab, name): storable_error(lab, error, [name, *names])
        for name, error in refusals.items()
    }


def _facts(scoring: Scoring) -> tuple[object, ...]:
    return scoring.events, scoring.marks, scoring.stages, bool(scoring.possible_events)
