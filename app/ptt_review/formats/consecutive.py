"""A night that the recorder cut into several EDF files, as one recording. Nothing is copied."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ptt_review.errors import InputError, Notice
from ptt_review.formats.content import Content, identify
from ptt_review.formats.edf.opening import identification, open_recording
from ptt_review.formats.limits import Limits, check_limit
from ptt_review.formats.recording import Origin, Piece, RecordedChannel, Recording, gap_notices
from ptt_review.formats.scoring.times import DAY_S, clock_text, first_of_night, seconds_of_day
from ptt_review.formats.succession import ROUNDING_S
from ptt_review.formats.summer_time import is_clock_change
from ptt_review.formats.text import listed, quoted
from ptt_review.signals.waveform import Samples, Stretch
from ptt_review.vocabulary import Floats, Span

_LONGEST_PAUSE_H = 4
_SAME_TIME_S = 1e-6
_REMEDY = "Select only the files of one night, or analyse each file separately."


class _PlacedFile(NamedTuple):
    """A file, and when it starts in the night."""

    name: str
    recording: Recording
    start_s: float

    @property
    def span(self) -> Span:
        return Span(self.start_s, self.start_s + self.recording.clock.duration_s)


def open_files(files: Sequence[tuple[str, Path]], limits: Limits) -> Recording:
    """Open the named files of one night, given in any order. Pauses between them become gaps."""
    if len(files) == 1:
        return _with_summer_time(open_recording(files[0][1], name=files[0][0], limits=limits))
    parts = _in_order([(name, _open_part(name, path, limits)) for name, path in files])
    if len({identification(path) for _, path in files}) > 1:
        raise _refusal("The files' headers name different patients.")
    duration_s = parts[-1].start_s + parts[-1].recording.clock.duration_s
    check_limit(
        duration_s / 3600, limits.recording_hours, "hours", name="The night", remedy=_REMEDY
    )
    channels, places = _channels(parts)
    check_limit(len(channels), limits.channels, "channels", name="The night", remedy=_REMEDY)
    recorded = _recorded(parts)
    annotations = (
        replace(each, onset_s=round(each.onset_s + part.start_s, 7))
        for part in parts
        for each in part.recording.annotations
    )
    origins = {part.recording.origin for part in parts} - {Origin.RECORDED}
    night = Recording(
        format=parts[0].recording.format,
        channels=channels,
        clock=replace(parts[0].recording.clock, duration_s=duration_s),
        recorded=recorded,
        annotations=tuple(sorted(dict.fromkeys(annotations), key=lambda each: each.onset_s)),
        notices=(*_notices(parts, channels, places), *gap_notices(recorded)),
        origin=min(origins, default=Origin.RECORDED),
        _source=_Joined(tuple(parts), places),
        of_child=parts[0].recording.of_child,
        age_years=parts[0].recording.age_years,
        pieces=tuple(Piece(part.name, part.recording.clock, part.span) for part in parts),
    )
    return _with_summer_time(night)


def _with_summer_time(night: Recording) -> Recording:
    for before, after in pairwise(night.recorded):
        if is_clock_change(night.clock, before.end_s, after.start_s - before.end_s):
            message = (
                f"The gap at {before.end_s:,.0f} s lasts about an hour, so the clocks probably "
                "went forward to summer time. If so, durations that include the gap, such as a "
                "latency, are one hour too long. Check that later events match the signals."
            )
            return replace(night, notices=(*night.notices, Notice("summer_time", message)))
    return night


def _open_part(name: str, path: Path, limits: Limits) -> Recording:
    if (content := identify(path, name=name)) is not Content.EDF:
        raise _refusal(f"Only EDF and BDF files can be joined, and {name} is {content.value}.")
    recording = open_recording(path, name=name, limits=limits)
    if not recording.channels:
        raise InputError(f"{name} holds annotations but no signals. Give it as a scoring.")
    if recording.clock.start_time is None:
        raise _refusal(f"{name} has no start time, so its place in the night is not known.")
    return recording


def _in_order(named: Sequence[tuple[str, Recording]]) -> list[_PlacedFile]:
    """Place the files by their headers: by date and time or, without dates, by the time of day."""
    clocks = [recording.clock for _, recording in named]
    starts_s = [seconds_of_day(clock.start_time) for clock in clocks]
    days = [clock.start_date.toordinal() for clock in clocks if clock.start_date]
    # Some recorders give every file the date of the evening.
    if len(days) == len(clocks) and (len({*days}) > 1 or np.ptp(starts_s) < DAY_S / 2):
        starts_s = [(day - days[0]) * DAY_S + s for day, s in zip(days, starts_s, strict=True)]
    else:
        first_s = starts_s[first_of_night(np.array(starts_s))]
        starts_s = [(at_s - first_s) % DAY_S for at_s in starts_s]
    stated = (
        _PlacedFile(*each, round(at_s - min(starts_s), 4))
        for each, at_s in zip(named, starts_s, strict=True)
    )
    first, *later = sorted(stated, key=lambda part: part.start_s)
    parts = [first]
    for part in later:
        before = parts[-1]
        end_s = before.start_s + before.recording.clock.duration_s
        pause_s = part.start_s - end_s
        if pause_s < -ROUNDING_S:
            time = clock_text(seconds_of_day(part.recording.clock.start_time))
            cause = f"{part.name} starts at {time}, {-pause_s:,.0f} s before {before.name} ends."
            if is_clock_change(first.recording.clock, end_s, pause_s):
                raise InputError(
                    f"{cause} The clocks probably went back an hour, at the end of summer time. "
                    "Export the night as one file, or analyse each file separately.",
                    code="not_one_night",
                )
            raise _refusal(cause)
        if pause_s > _LONGEST_PAUSE_H * 3600:
            raise _refusal(f"{part.name} starts {pause_s / 3600:,.1f} h after {before.name} ends.")
        parts.append(part._replace(start_s=end_s) if pause_s < ROUNDING_S else part)
    return parts


def _channels(
    parts: Sequence[_PlacedFile],
) -> tuple[tuple[RecordedChannel, ...], tuple[dict[int, int], ...]]:
    """The channels of all files, matched by label; and for each file, its own index of each."""
    channels: dict[tuple[str, int], RecordedChannel] = {}
    places = []
    for part in parts:
        seen: Counter[str] = Counter()
        place = {}
        for own in part.recording.channels:
            seen[own.label] += 1
            key = (own.label, seen[own.label])
            known = channels.setdefault(key, replace(own, index=len(channels)))
            if known != replace(own, index=known.index):
                raise InputError(
                    f"{quoted(own.label)} has another sampling rate or unit in {part.name} than in "
                    "the earlier files. Export all files with the same settings, or analyse each "
                    "file separately.",
                    code="not_one_night",
                )
            place[known.index] = own.index
        places.append(place)
    if not set.intersection(*map(set, places)):
        raise _refusal("The files have no channel in common.")
    return tuple(channels.values()), tuple(places)


def _recorded(parts: Sequence[_PlacedFile]) -> tuple[Span, ...]:
    spans: list[Span] = []
    for part in parts:
        for own in part.recording.recorded:
            start_s = own.start_s + part.start_s
            if spans and abs(start_s - spans[-1].end_s) < _SAME_TIME_S:
                start_s = spans.pop().start_s
            spans.append(Span(start_s, own.end_s + part.start_s))
    return tuple(spans)


def _notices(
    parts: Sequence[_PlacedFile],
    channels: Sequence[RecordedChannel],
    places: Sequence[Mapping[int, int]],
) -> list[Notice]:
    message = (
        f"The night was joined from {len(parts)} files, in the order of their start times: "
        f"{', '.join(part.name for part in parts)}."
    )
    if lacking := [each.label for each in channels if not all(each.index in p for p in places)]:
        message += f" Only some of the files have {listed(lacking)}."
    return [
        Notice("files_joined", message),
        *(
            Notice(notice.code, f"{part.name}: {notice.message}")
            for part in parts
            for notice in part.recording.notices
            if notice.code != "gaps"
        ),
    ]


def _refusal(cause: str) -> InputError:
    return InputError(f"{cause} {_REMEDY}", code="not_one_night")


@dataclass(frozen=True)
class _Joined:
    parts: tuple[_PlacedFile, ...]
    places: tuple[dict[int, int], ...]

    def stretches(self, channel: RecordedChannel) -> list[Stretch]:
        """A channel's stretches. They continue across files, so no beat or event is lost there."""
        groups: list[list[Stretch]] = []
        end_s = -np.inf
        for part, place in zip(self.parts, self.places, strict=True):
            if channel.index in place:
                for own in part.recording.waveform(place[channel.index]).stretches:
                    start_s = own.start_s + part.start_s
                    if abs(start_s - end_s) > 0.5 / channel.hz:
                        groups.append([])
                    groups[-1].append(Stretch(start_s, own.samples))
                    end_s = start_s + len(own.samples) / channel.hz
        return [
            Stretch(group[0].start_s, _Chain([each.samples for each in group])) for group in groups
        ]


class _Chain:
    """Samples of several files, end to end."""

    def __init__(self, links: Sequence[Samples]) -> None:
        self._links = links
        self._edges = [0, *accumulate(map(len, links))]

    def __len__(self) -> int:
        return self._edges[-1]

    def __getitem__(self, part: slice, /) -> Floats:
        wanted = range(len(self))[part]
        if not wanted:
            return np.empty(0)
        first, last = sorted((wanted[0], wanted[-1]))
        values = [
            link[max(first - start, 0) : last + 1 - start]
            for link, (start, stop) in zip(self._links, pairwise(self._edges), strict=True)
            if start <= last and first < stop
        ]
        return np.concatenate(values)[:: wanted.step]
