"""Which channel plays which role in a stored night."""

from collections.abc import Mapping

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.errors import InputError
from ptt_review.formats.montage import ChannelChoice, Montage, find_montage
from ptt_review.services.access import (
    dump_choices,
    load_answers,
    open_signals,
    set_notices,
)
from ptt_review.services.lab import Lab
from ptt_review.store.tables.lab import MontageAnswerRow
from ptt_review.store.tables.recordings import ChannelRow, RecordingRow
from ptt_review.vocabulary import ChannelRole


def apply_montage(session: Session, row: RecordingRow, montage: Montage) -> None:
    """Write a montage to a recording and its channels."""
    row.montage = dump_choices(montage.used)
    row.channel_questions = {
        role.value: list(candidates) for role, candidates in montage.questions.items()
    }
    set_notices(row, "channels", tuple(montage.notices))
    for channel in session.scalars(select(ChannelRow).filter_by(recording_id=row.id)):
        channel.role = montage.roles[channel.index]


def answer_channels(
    lab: Lab,
    session: Session,
    row: RecordingRow,
    answers: Mapping[ChannelRole, ChannelChoice | None],
    *,
    remember: bool,
) -> None:
    """Take a user's choice of channels. To ``remember`` it, the transaction must write alone."""
    if ChannelRole.ECG in answers and answers[ChannelRole.ECG] is None:
        raise InputError("PTT cannot be measured without an ECG. Choose a channel for it.")
    merged = load_answers(row.channel_answers) | dict(answers)
    row.channel_answers = dump_choices(merged)
    apply_montage(session, row, find_montage(open_signals(lab, row), merged))
    if remember:
        session.merge(
            MontageAnswerRow(signature=row.montage_signature, answers=row.channel_answers)
        )
