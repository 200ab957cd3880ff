"""What kind of signal each channel is, for showing it. The analysis goes by roles, not by these."""

import re
from collections.abc import Sequence
from enum import StrEnum

from ptt_review.formats.channel_labels import hint, is_thermal, label_words
from ptt_review.formats.montage import ChannelChoice
from ptt_review.formats.recording import RecordedChannel, subtraction_scale
from ptt_review.formats.roles import ROLES, ChannelType
from ptt_review.vocabulary import ChannelRole


class Site(StrEnum):
    """A place in a montage that is the same on every recorder, whatever its channel is called."""

    FRONTAL_EEG = "frontal_eeg"
    CENTRAL_EEG = "central_eeg"
    OCCIPITAL_EEG = "occipital_eeg"
    LEFT_EOG = "left_eog"
    RIGHT_EOG = "right_eog"
    CHIN_EMG = "chin_emg"
    LEFT_LEG_EMG = "left_leg_emg"
    RIGHT_LEG_EMG = "right_leg_emg"
    SNORING = "snoring"


# Patterns match the label in lower case, with one space between its words and numbers.
_ABOUT_A_SENSOR = re.compile(r"imped|\bimp\b|qual|\bstat(us)?\b")
_OHMS = re.compile(r"k?(ohms?|ω)")
_VOLTS = re.compile(r"[mnuµμ]?v(olts?)?|")
_MASTOID = r"[ma] [12]"
_LEFT, _RIGHT = r"\b(l|left|li|links|g|gauche)\b", r"\b(r|right|re|rechts|d|droite?)\b"
_CHIN = r"\b[lrc]?chin|subment|\bment|kinn"
_LEG = r"leg|jambe|bein|\btib|\bplm|\b[lr]at\b"
# Nox recorders call the chin electrodes 1, 2 and F.
_NOX_CHIN = r"^[12] [2f]$"
# The first pattern that matches decides: some systems write "EEG" before every label.
_NAMED = (
    (ChannelType.SNORING, r"snor|ronfl|schnarch|ronqu|russ|\bmic(ro(phone?)?)?\b|\bsound\b"),
    (ChannelType.POSITION, r"\b(body ?)?pos(i[tcz]\w*|ture|angle)?\b|lage\b|^body$"),
    (ChannelType.EOG, r"eog|\b[lr]oc\b"),
    (ChannelType.EMG, rf"emg|{_CHIN}|{_LEG}"),
)
# Bare electrodes, which count only in volts: "O2" may be oxygen.
_ELECTRODES = (
    (ChannelType.EOG, r"^(eeg )?e [12]\b"),
    (ChannelType.EMG, _NOX_CHIN),
    (ChannelType.EEG, rf"^((fp|af|f[ct]|[ct]p|po|[fcpot])( \d\d?|z)|{_MASTOID})\b"),
)
# For each site, its type and the labels that serve, the recommended derivation first.
_SITES = {
    Site.FRONTAL_EEG: (ChannelType.EEG, (r"\bf 4\b", r"\bf 3\b", r"\bfp?(z| [12])\b")),
    Site.CENTRAL_EEG: (ChannelType.EEG, (r"\bc 4\b", r"\bc 3\b", r"^(eeg )?cz\b", r"^eeg( \d)?$")),
    Site.OCCIPITAL_EEG: (ChannelType.EEG, (r"\bo 2\b", r"\bo 1\b", r"\boz\b")),
    Site.LEFT_EOG: (ChannelType.EOG, (rf"^(eog |eeg )?(e 1|loc)\b|{_LEFT}|leog|eog ?[lg1]\b", "")),
    Site.RIGHT_EOG: (ChannelType.EOG, (rf"^(eog |eeg )?(e 2|roc)\b|{_RIGHT}|reog|eog ?[rd2]\b",)),
    Site.CHIN_EMG: (ChannelType.EMG, (_CHIN, r"^1 f$", _NOX_CHIN, r"^emg( \d| \d emg \d)?$")),
    Site.LEFT_LEG_EMG: (
        ChannelType.EMG,
        (rf"\blat\b|lleg|legl|leg 1|(?=.*({_LEG})).*{_LEFT}", r"^(emg )?legs?$"),
    ),
    Site.RIGHT_LEG_EMG: (ChannelType.EMG, (rf"\brat\b|rleg|legr|leg 2|(?=.*({_LEG})).*{_RIGHT}",)),
    Site.SNORING: (ChannelType.SNORING, ("",)),
}
# A lone electrode is read against the mastoid of the other side.
_LONE_ELECTRODE = re.compile(r"(?:eeg |eog )?(?:[fcoe] ([1-4])|([lr])oc)(?: ref)?")


def channel_type(channel: RecordedChannel, role: ChannelRole | None = None) -> ChannelType | None:
    """The type of a channel: by the ``role`` in which it is used, or else by its label and unit."""
    words, unit = label_words(channel.label), channel.unit.lower()
    if role is None:
        if _ABOUT_A_SENSOR.search(words) or _OHMS.fullmatch(unit):
            return None
        electrodes = _ELECTRODES if _VOLTS.fullmatch(unit) else ()
        for found, pattern in (*_NAMED, *electrodes):
            if re.search(pattern, words):
                return found
        if not (suggested := hint(channel)):
            return ChannelType.EEG if "eeg" in words else None
        role = suggested.role
    is_thermistor = role is ChannelRole.AIRFLOW and is_thermal(channel)
    return ChannelType.THERMAL_AIRFLOW if is_thermistor else ROLES[role].type


def find_sites(channels: Sequence[RecordedChannel]) -> dict[Site, ChannelChoice]:
    """The channel for each site that has one.

    A stored derivation is preferred. Without one, an electrode is referred to its mastoid.
    """
    typed = [(channel, channel_type(channel), label_words(channel.label)) for channel in channels]
    sites: dict[Site, ChannelChoice] = {}
    # Left and right are named before a channel without a side is taken for the left.
    for rank in range(max(len(patterns) for _, patterns in _SITES.values())):
        for site, (wanted, patterns) in _SITES.items():
            if site in sites or rank >= len(patterns):
                continue
            taken = {choice.index for choice in sites.values()}
            found = [
                (channel, words)
                for channel, its_type, words in typed
                if its_type is wanted and re.search(patterns[rank], words)
                if channel.index not in taken
            ]
            if found:
                channel, words = min(found, key=lambda each: _is_lone(each[1]))
                sites[site] = ChannelChoice(channel.index, _mastoid(channel, words, channels))
    return sites


def _is_lone(words: str) -> bool:
    return _LONE_ELECTRODE.fullmatch(words) is not None


def _mastoid(
    electrode: RecordedChannel, words: str, channels: Sequence[RecordedChannel]
) -> int | None:
    if not (match := _LONE_ELECTRODE.fullmatch(words)):
        return None
    is_left = match[2] == "l" or match[1] in ("1", "3")
    side = 2 if is_left or match[2] or "e 2" in words else 1  # both eyes are referred to M2
    for channel in channels:
        is_mastoid = re.fullmatch(rf"(eeg )?[ma] {side}( ref)?", label_words(channel.label))
        if is_mastoid and subtraction_scale(electrode, channel) is not None:
            return channel.index
    return None
