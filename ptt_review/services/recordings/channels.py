"""Which channel plays which role in a stored night."""

from collections.abc import Mapping

from sqlalchemy import select
from sqlalchemy.orm import Session

from ptt_review.errors import InputError
from ptt_review.formats.montage import ChannelChoice, Montage, find_montage
from ptt_review.services.lab import Lab
from ptt_review.services.recordings.access import (
    dump_choices,
    load_answers,
    open_signals,
    set_notices,
)
from ptt_review.store.tables.recordings import ChannelRow, MontageAnswerRow, RecordingRow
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
    """Take a user's choice of channels, in a transaction that writes alone."""
    recording = open_signals(lab, row)
    count = len(recording.channels)
    for role, choice in answers.items():
        if choice is None and role is ChannelRole.ECG:
            raise InputError("PTT cannot be measured without an ECG. Choose a channel for it.")
        if choice and not all(0 <= index < count for index in (choice.index, choice.minus or 0)):
            raise InputError(
                f"The channel chosen as {role.label} does not exist. This recording's channels "
                f"have the indices 0 to {count - 1}."
            )
        if choice and choice.minus == choice.index:
            raise InputError(f"The {role.label} is a channel minus itself. Subtract another.")
        if choice:  # refuses two electrodes that cannot be subtracted
            recording.waveform(choice.index, choice.minus)
    merged = load_answers(row.channel_answers) | dict(answers)
    row.channel_answers = dump_choices(merged)
    apply_montage(session, row, find_montage(recording, merged))
    if remember:
        session.merge(
            MontageAnswerRow(signature=row.montage_signature, answers=row.channel_answers)
        )
