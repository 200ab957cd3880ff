"""Choices of channels, as they are stored."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from pydantic import TypeAdapter

from ptt_review.formats.montage import ChannelChoice, Montage
from ptt_review.vocabulary import ChannelRole

# A user's choice of a channel for some roles. None says that no channel has the role.
type Answers = dict[ChannelRole, ChannelChoice | None]

_ANSWERS: TypeAdapter[Answers] = TypeAdapter(Answers)


def dump_choices(choices: Mapping[ChannelRole, ChannelChoice | None]) -> dict[str, Any]:
    """Channel choices as JSON."""
    return {role.value: choice and asdict(choice) for role, choice in choices.items()}


def dump_questions(montage: Montage) -> dict[str, list[int]]:
    """Return as JSON the candidate channels for each role that a user must choose."""
    return {role.value: list(candidates) for role, candidates in montage.questions.items()}


def load_answers(stored: Mapping[str, Any]) -> Answers:
    """Read what `dump_choices` wrote."""
    return _ANSWERS.validate_python(stored)


def load_montage(stored: Mapping[str, Any]) -> dict[ChannelRole, ChannelChoice]:
    """Read the ``montage`` column of a recording or an analysis."""
    return {role: choice for role, choice in load_answers(stored).items() if choice}


def choice_labels(choice: ChannelChoice, labels: Sequence[str]) -> str:
    """Describe a choice by the labels of its channels, such as "ECG1 − ECG2"."""
    return " − ".join(labels[index] for index in choice.indices)
