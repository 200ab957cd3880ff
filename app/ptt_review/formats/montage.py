"""Choosing the channel for each role: by label and unit if they suffice, otherwise by content."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations, permutations

from ptt_review.errors import InputError, Notice
from ptt_review.formats import channel_labels
from ptt_review.formats.channel_content import Appearance
from ptt_review.formats.channel_labels import SLOWEST_HZ, Hint
from ptt_review.formats.recording import RecordedChannel, Recording, subtraction_scale
from ptt_review.formats.text import listed, quoted, without_accents
from ptt_review.signals.position import PositionCode
from ptt_review.vocabulary import ChannelRole, Polarity

# A later candidate replaces the preferred one only if its signal is this much clearer.
_CLEARLY_BETTER = 1.4
_LEAST_ARTERIAL_MMHG = 40
_LEAST_MASK_CMH2O = 3
_MOST_CANDIDATES = 8
# A channel that is known by its content alone ranks after every label.
_BY_CONTENT = 9
_BEATING_ROLES = (ChannelRole.ECG, ChannelRole.PLETH)
_BREATHING_ROLES = (ChannelRole.AIRFLOW, ChannelRole.THORAX, ChannelRole.ABDOMEN)
_FURTHER_AIRFLOWS = {
    ChannelRole.THERMAL_AIRFLOW: channel_labels.is_thermal,
    ChannelRole.PAP_FLOW: channel_labels.is_pap_flow,
}
_PULSE_ROLES = (ChannelRole.PLETH, ChannelRole.ARTERIAL_PRESSURE)


@dataclass(frozen=True)
class ChannelChoice:
    """A channel or, for a single electrode, the difference between two channels.

    `polarity` is for the pleth, or the arterial line in its place. Without it, the shape decides.
    `codes` is for the position: what each of the channel's values means.
    """

    index: int
    minus: int | None = None
    polarity: Polarity | None = None
    codes: tuple[PositionCode, ...] = ()

    @property
    def indices(self) -> tuple[int, ...]:
        return (self.index,) if self.minus is None else (self.index, self.minus)


@dataclass(frozen=True)
class Montage:
    """What the channels of a recording are, and which of them the analysis reads.

    Attributes
    ----------
    roles
        Per channel, what it measures, whether or not it is used.
    used
        The channel for each role that has one.
    questions
        Candidates for each role that a person should settle. ``used`` may hold a best guess.
    notices
        What was decided by content, and what is in doubt.
    """

    roles: tuple[ChannelRole | None, ...]
    used: dict[ChannelRole, ChannelChoice]
    questions: dict[ChannelRole, tuple[int, ...]]
    notices: tuple[Notice, ...]


def find_montage(
    recording: Recording,
    chosen: Mapping[ChannelRole, ChannelChoice | None] = frozendict(),
) -> Montage:
    """Give each role a channel. What is ``chosen`` stands; a chosen None means "use none"."""
    search = _Search(recording, chosen)
    for role in ChannelRole:
        if role not in chosen:
            search.fill(role)
    search.check_beating()
    search.explain_pulse()
    return Montage(
        roles=tuple(hint.role if hint else None for hint in search.hints),
        used={role: search.used[role] for role in ChannelRole if role in search.used},
        questions=search.questions,
        notices=tuple(search.notices),
    )


def pulse_role(used: Mapping[ChannelRole, ChannelChoice]) -> ChannelRole | None:
    """The role whose pulses are timed: the pleth or, without one, an arterial line."""
    return next((role for role in _PULSE_ROLES if role in used), None)


def choice_label(recording: Recording, choice: ChannelChoice) -> str:
    """A choice as text that `choice_by_label` reads back."""
    return " - ".join(_unique_label(recording, index) for index in choice.indices)


def choice_by_label(recording: Recording, text: str) -> ChannelChoice:
    """The channel that a user names: ``LABEL`` in any case, ``#3`` by position, or ``A-B``."""
    if (index := _index_by_label(recording, text)) is not None:
        return ChannelChoice(index)
    for position, sign in enumerate(text):
        if sign in "-−":
            index = _index_by_label(recording, text[:position])
            minus = None if index is None else _index_by_label(recording, text[position + 1 :])
            if index is not None and minus is not None:
                recording.waveform(index, minus)  # refuses a pair that does not subtract
                return ChannelChoice(index, minus)
    channels = ", ".join(f"#{each.index + 1} {each.label}" for each in recording.channels)
    raise InputError(
        f"There is no channel {quoted(text)}. The channels are: {channels or 'none'}.",
        code="unknown_channel",
    )


def answer_by_label(recording: Recording, text: str) -> ChannelChoice | None:
    """What `choice_by_label` gives, or None for the word ``none``: no channel has the role."""
    if _folded(text) == "none" and _index_by_label(recording, text) is None:
        return None
    return choice_by_label(recording, text)


def montage_signature(recording: Recording) -> str:
    """A key that recordings share if they have the same channels in the same order."""
    channels = [(_folded(each.label), each.unit, round(each.hz)) for each in recording.channels]
    return hashlib.sha256(json.dumps(channels).encode()).hexdigest()


def _folded(label: str) -> str:
    return " ".join(without_accents(label).casefold().split())


def _unique_label(recording: Recording, index: int) -> str:
    label = recording.channel(index).label
    namesakes = sum(_folded(each.label) == _folded(label) for each in recording.channels)
    return label if label and namesakes == 1 else f"#{index + 1}"


def _index_by_label(recording: Recording, text: str) -> int | None:
    wanted = _folded(text)
    found = [each.index for each in recording.channels if wanted and _folded(each.label) == wanted]
    if len(found) > 1:
        positions = " or ".join(f"#{index + 1}" for index in found)
        raise InputError(
            f"Several channels are labelled {quoted(text)}. Name one by position: {positions}.",
            code="ambiguous_channel",
        )
    found = found or [each.index for each in recording.channels if wanted == f"#{each.index + 1}"]
    return found[0] if found else None


@dataclass
class _Search:
    recording: Recording
    chosen: Mapping[ChannelRole, ChannelChoice | None]
    hints: list[Hint | None] = field(default_factory=list)
    used: dict[ChannelRole, ChannelChoice] = field(default_factory=dict)
    questions: dict[ChannelRole, tuple[int, ...]] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    _appearances: dict[ChannelChoice, Appearance] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.used = {role: choice for role, choice in self.chosen.items() if choice is not None}
        given: dict[int, Hint] = {}
        for role, choice in self.used.items():
            self.recording.waveform(choice.index, choice.minus)  # refuses an impossible choice
            given |= dict.fromkeys(choice.indices, Hint(role, 0, certain=True))
        self.hints = [
            given.get(each.index) or self._checked_hint(each) for each in self.recording.channels
        ]

    def fill(self, role: ChannelRole) -> None:
        """Choose a channel for one role."""
        if role in _FURTHER_AIRFLOWS:
            self._fill_further_airflow(role)
            return
        options = self._options(role)
        if role in _BEATING_ROLES:
            self._fill_beating(role, options)
        elif options:
            self.used[role] = self._working(role, options)
        if role in self.used:
            self._explain(role, options)
        elif role is ChannelRole.PLETH:
            self._explain_no_pleth()

    def check_beating(self) -> None:
        """Warn if the ECG looks like a pleth or the pleth like an ECG, as when they are swapped."""
        for role, other in permutations(_BEATING_ROLES):
            choice = self.used.get(role)
            if choice is None or self._may_be(role, choice) or not self._shows(other, choice):
                continue
            # Wide complexes are as smooth as pulses, so the label of an ECG is believed.
            hint = channel_labels.hint(self.recording.channels[choice.index])
            if not (role is ChannelRole.ECG and hint and hint.role is role):
                message = (
                    f"{self._name(choice)} is used as the {role.label}, but it looks like the "
                    f"{other.label}. If the channel is wrong, PTT is meaningless. Check the choice "
                    "of channels."
                )
                self.notices.append(Notice("channel_doubtful", message))

    def explain_pulse(self) -> None:
        """Warn that an arterial line is used in place of the pleth."""
        if pulse_role(self.used) is ChannelRole.ARTERIAL_PRESSURE:
            message = (
                "There is no pleth, so PTT is measured to the pulse of the arterial line, "
                f"{self._name(self.used[ChannelRole.ARTERIAL_PRESSURE])}. Only its timing is used."
            )
            self.notices.append(Notice("arterial_pulse", message))

    def _working(self, role: ChannelRole, options: list[ChannelChoice]) -> ChannelChoice:
        """The first option that shows the expected breaths or SpO2, else the first not flat."""
        if role is ChannelRole.SPO2 and len(options) > 1:
            shares = [self._look(each).saturation_share for each in options]
            bar = max(shares) / _CLEARLY_BETTER
            options = [each for each, share in zip(options, shares, strict=True) if share >= bar]
        if role in _BREATHING_ROLES and len(options) > 1:
            breathing = (each for each in options if self._look(each).breathes)
            if found := next(breathing, None):
                return found
        return next((each for each in options if not self._look(each).is_flat), options[0])

    def _fill_further_airflow(self, role: ChannelRole) -> None:
        """Find a thermal sensor, or a PAP device's flow, beside an airflow of another kind."""
        alike = [
            each
            for each in self._options(ChannelRole.AIRFLOW)
            if _FURTHER_AIRFLOWS[role](self.recording.channels[each.index])
        ]
        airflow = self.used.get(ChannelRole.AIRFLOW)
        breathing = (each for each in alike if self._look(each).breathes)
        if airflow and airflow not in alike and (found := next(breathing, None)):
            self.used[role] = found

    def _explain_no_pleth(self) -> None:
        labels = [
            each.label for each in self.recording.channels if channel_labels.names_pulse(each)
        ]
        if labels:
            message = (
                f"No pulse waveform was found in {listed(labels)}, so that channel was not used as "
                "the pleth. It may contain the pulse rate."
            )
            self.notices.append(Notice("not_a_waveform", message))

    def _explain(self, role: ChannelRole, options: list[ChannelChoice]) -> None:
        choice = self.used[role]
        hint = self.hints[choice.index]
        if choice.minus is not None:
            first, second = (self._name(ChannelChoice(index)) for index in choice.indices)
            message = f"{first} and {second} were taken as electrodes; the ECG is their difference."
            self.notices.append(Notice("electrodes_subtracted", message))
        elif hint and not hint.certain:
            basis = "label" if role is ChannelRole.THORAX else "signal"
            message = f"{self._name(choice)} was taken as the {role.label} channel by its {basis}."
            self.notices.append(Notice("role_inferred", message))
        elif len(options) > 1 and (role in _BEATING_ROLES or choice != options[0]):
            message = f"Of several {role.label} channels, {self._name(choice)} was chosen."
            self.notices.append(Notice("channel_chosen", message))

    def _fill_beating(self, role: ChannelRole, options: list[ChannelChoice]) -> None:
        """Choose the ECG or the pleth, looking beyond the labels if they lead to no heartbeat."""
        if options:
            self.used[role] = self._best(role, options)
            if self._may_be(role, self.used[role]):
                return
        others = self._unlabelled(role)
        found = [each for each in others if self._shows(role, each)]
        plain = [each for each in found if not self._names_other_signal(each)]
        if plain and not (options and self._may_be(role, self.used[role], loosely=True)):
            self.used[role] = self._best(role, plain)
            self.hints[self.used[role].index] = Hint(role, _BY_CONTENT, certain=False)
            # A lone ECG needs no question. A lone pulse wave does: it may be a pressure.
            if role is ChannelRole.ECG and len(plain) == 1 and not options:
                return
        elif not options and not found:
            unnamed = [each for each in others if not self._names_other_signal(each)]
            found = [each for each in unnamed if self._may_be(role, each, loosely=True)]
        if found:
            indices = dict.fromkeys(each.index for each in [*options, *plain, *found])
            self.questions[role] = tuple(indices)[:_MOST_CANDIDATES]
            names = listed(_unique_label(self.recording, index) for index in self.questions[role])
            message = f"It is not clear which channel is the {role.label}. Check {names}."
            self.notices.append(Notice("channel_unclear", message))

    def _checked_hint(self, channel: RecordedChannel) -> Hint | None:
        """The label's hint, corrected by the content where a label is known to mislead."""
        hint, choice = channel_labels.hint(channel), ChannelChoice(channel.index)
        if channel_labels.is_bare_pressure(channel):
            return self._pressure_hint(channel)
        # A pleth may have its oximeter's name, or the unit of the rate that comes from it.
        is_oximeter = hint and hint.role is ChannelRole.SPO2 and channel.unit != "%"
        if is_oximeter or (hint is None and channel_labels.names_pulse(channel)):
            is_pleth = self._shows_pulse(channel)
            return Hint(ChannelRole.PLETH, _BY_CONTENT, certain=False) if is_pleth else hint
        if hint is None or hint.role not in _BEATING_ROLES:
            return hint
        if hint.role is ChannelRole.PLETH and self._look(choice).is_held:
            return None
        return hint if hint.certain or self._may_be(hint.role, choice) else None

    def _pressure_hint(self, channel: RecordedChannel) -> Hint:
        level = self._look(ChannelChoice(channel.index)).median
        if level > _LEAST_ARTERIAL_MMHG and self._shows_pulse(channel):
            role = ChannelRole.ARTERIAL_PRESSURE
        else:
            role = ChannelRole.MASK_PRESSURE if level > _LEAST_MASK_CMH2O else ChannelRole.AIRFLOW
        return Hint(role, _BY_CONTENT, certain=False)

    def _options(self, role: ChannelRole) -> list[ChannelChoice]:
        """The channels whose labels suggest a role, the preferred first."""
        ranked = sorted(
            (hint.rank, -channel.hz if role in _BEATING_ROLES else 0, channel.index)
            for channel, hint in zip(self.recording.channels, self.hints, strict=True)
            if hint and hint.role is role
        )
        singles = [ChannelChoice(index) for *_, index in ranked]
        return [*self._electrode_pairs(singles), *singles]

    def _electrode_pairs(self, singles: list[ChannelChoice]) -> list[ChannelChoice]:
        positions = {
            position: channel
            for channel in (self.recording.channels[each.index] for each in reversed(singles))
            if (position := channel_labels.electrode_position(channel)) is not None
        }
        return [
            ChannelChoice(first.index, second.index)
            for first, second in combinations((positions[key] for key in sorted(positions)), 2)
            if subtraction_scale(first, second)
            and not any(self._look(ChannelChoice(each.index)).is_flat for each in (first, second))
        ]

    def _unlabelled(self, role: ChannelRole) -> list[ChannelChoice]:
        return [
            ChannelChoice(channel.index)
            for channel, hint in zip(self.recording.channels, self.hints, strict=True)
            if hint is None
            and channel.hz >= SLOWEST_HZ[role]
            and not channel_labels.is_derived(channel)
            # An ECG is sometimes wired to a spare EEG input; an oximeter never is.
            and (role is ChannelRole.ECG or not channel_labels.names_other_signal(channel))
        ]

    def _best(self, role: ChannelRole, options: list[ChannelChoice]) -> ChannelChoice:
        if len(options) == 1:
            return options[0]
        scores = [self._quality(role, each) for each in options]
        bar = min(max(scores), max(scores) / _CLEARLY_BETTER)
        return next(each for each, score in zip(options, scores, strict=True) if score >= bar)

    def _quality(self, role: ChannelRole, choice: ChannelChoice) -> float:
        look = self._look(choice)
        if look.is_flat:
            return -1.0
        return look.ecg_quality if role is ChannelRole.ECG else look.pulse_quality

    def _shows(self, role: ChannelRole, choice: ChannelChoice) -> bool:
        look = self._look(choice)
        return look.is_ecg if role is ChannelRole.ECG else look.is_pulse

    def _shows_pulse(self, channel: RecordedChannel) -> bool:
        fast_enough = channel.hz >= SLOWEST_HZ[ChannelRole.PLETH]
        return fast_enough and self._look(ChannelChoice(channel.index)).is_pulse

    def _may_be(self, role: ChannelRole, choice: ChannelChoice, *, loosely: bool = False) -> bool:
        """A weaker test than `_shows`, which an irregular pulse or, loosely, a noisy ECG passes."""
        look = self._look(choice)
        if role is ChannelRole.PLETH:
            return look.is_smooth_wave
        return look.ecg_quality > 0 if loosely else look.is_ecg

    def _names_other_signal(self, choice: ChannelChoice) -> bool:
        return channel_labels.names_other_signal(self.recording.channels[choice.index])

    def _look(self, choice: ChannelChoice) -> Appearance:
        if choice not in self._appearances:
            waveform = self.recording.waveform(choice.index, choice.minus)
            self._appearances[choice] = Appearance(waveform)
        return self._appearances[choice]

    def _name(self, choice: ChannelChoice) -> str:
        label, position = self.recording.channels[choice.index].label, f"#{choice.index + 1}"
        unique = _unique_label(self.recording, choice.index) != position
        return quoted(label) if unique else f"{quoted(label)} ({position})"
