"""Importing FIF and BrainVision recordings through MNE, as BDF+ files."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
lazy import mne

from ptt_review.errors import InputError, Notice, PttReviewError
from ptt_review.formats import brainvision
from ptt_review.formats.content import Content, identify
from ptt_review.formats.edf.timeline import check_gaps
from ptt_review.formats.edf_writer import OutputSignal, write_edf
from ptt_review.formats.fif import check_fif
from ptt_review.formats.limits import DEFAULT_LIMITS, Limits, check_limit, check_size
from ptt_review.formats.links import link_or_copy
from ptt_review.formats.recording import Clock, Identification, Origin
from ptt_review.formats.text import counted, listed, quoted
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.vocabulary import Annotation, Floats

_LABEL_LETTERS = 16
_PROBE_S = 10
_PROBES = 8
_SHORTEST_PAUSE_S = 0.02
# MNE works in volts and teslas, whose small values an EDF header has too few digits for.
_PREFIXES = (("", 1.0), ("m", 1e3), ("u", 1e6), ("n", 1e9), ("p", 1e12), ("f", 1e15))
_UNITS = {107: "V", 112: "T", 201: "T/m"}
_TYPE_LABELS = {"ecg": "ECG", "resp": "Resp"}
_REMEDY = "Export a shorter period or fewer channels."


def needs_conversion(path: Path) -> bool:
    """Whether a file is a recording that `convert_recording` must turn into one that opens."""
    return identify(path) in {Content.FIF, Content.BRAINVISION}


def find_companions(path: Path) -> dict[str, Path]:
    """The data and marker files beside a BrainVision header, by name; none for other files."""
    return brainvision.files_beside(path) if identify(path) is Content.BRAINVISION else {}


def convert_recording(
    path: Path,
    target: Path,
    *,
    name: str,
    companions: Mapping[str, Path],
    limits: Limits = DEFAULT_LIMITS,
) -> tuple[Notice, ...]:
    """Write a FIF or BrainVision recording to ``target`` as BDF+, with its annotations.

    ``companions`` maps the names of the user's other files to where they are. A BrainVision
    header can refer to those and to no other file.
    """
    content = identify(path, name=name)
    size = sum(each.stat().st_size for each in (path, *companions.values()))
    check_size(size, limits.recording_bytes, name=name, remedy=_REMEDY)
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        try:
            if content is Content.BRAINVISION:
                staged = brainvision.stage(path, Path(folder), name, companions, limits)
                raw = mne.io.read_raw_brainvision(staged.header, verbose="error")
                return (*staged.notices, *_write(raw, staged.segments, target, name, limits))
            check_fif(path, name=name, limits=limits)
            named = link_or_copy(path, Path(folder, "night_raw.fif"))
            raw = mne.io.read_raw_fif(named, verbose="error")
            return convert_raw(raw, target, name=name, limits=limits)
        except PttReviewError, MemoryError:
            raise
        except Exception as error:  # MNE raises errors of every type for a damaged file
            cause = (
                str(error).replace(str(Path(folder).resolve()), "").replace(folder, "")
                or type(error).__name__
            )
            raise InputError(
                f"{name} is {content.value} that is damaged or holds no continuous signal: "
                f"{quoted(cause)}. Export it again, as EDF if you can.",
                code="bad_recording",
            ) from error


def convert_raw(raw: Any, target: Path, *, name: str, limits: Limits) -> tuple[Notice, ...]:
    """Write an MNE ``Raw`` to ``target`` as BDF+, with its annotations."""
    return _write(raw, [], target, name, limits)


@dataclass
class _BlockReader:
    """All channels of the block last read: the writer asks for each in turn."""

    raw: Any
    extent: tuple[int, int] = (0, 0)
    block: Floats = field(default_factory=lambda: np.empty((0, 0)))

    def read(self, first: int, stop: int) -> Floats:
        if self.extent != (first, stop):
            with np.errstate(all="ignore"):
                self.block = self.raw.get_data(start=first, stop=stop, verbose="error")
            self.extent = (first, stop)
        return self.block


@dataclass(frozen=True)
class _Samples:
    source: _BlockReader
    index: int
    scale: float
    extent: range

    def __len__(self) -> int:
        return len(self.extent)

    def __getitem__(self, part: slice, /) -> Floats:
        wanted = self.extent[part]
        return np.asarray(self.source.read(wanted.start, wanted.stop)[self.index] * self.scale)


class _RecordedSamples(NamedTuple):
    """Samples that were recorded without a pause, and the length of all pauses before them."""

    extent: range
    paused_s: float


def _write(
    raw: Any, segments: list[tuple[int, datetime | None]], target: Path, name: str, limits: Limits
) -> tuple[Notice, ...]:
    hz = float(raw.info["sfreq"])
    if not raw.n_times or not hz > 0:
        raise InputError(f"{name} holds no samples. Export it again.", code="no_data")
    check_gaps(len(segments) - 1, name=name, limits=limits)
    runs, notices = _runs(segments, int(raw.n_times), hz)
    duration_s = raw.n_times / hz + runs[-1].paused_s
    check_limit(len(raw.ch_names), limits.channels, "channels", name=name, remedy=_REMEDY)
    check_limit(hz, limits.channel_hz, "samples a second", name=name, remedy=_REMEDY)
    check_limit(duration_s / 3600, limits.recording_hours, "hours", name=name, remedy=_REMEDY)
    check_limit(len(raw.annotations), limits.entries, "annotations", name=name, remedy=_REMEDY)
    converted_bytes = round(3 * duration_s * hz * len(raw.ch_names))
    check_size(converted_bytes, limits.recording_bytes, name=f"Converted, {name}", remedy=_REMEDY)

    source, labels, signals = _BlockReader(raw), _labels(raw), []
    for index, (label, (unit, scale)) in enumerate(zip(labels, _units(source), strict=True)):
        stretches = tuple(
            Stretch(
                run.extent.start / hz + run.paused_s, _Samples(source, index, scale, run.extent)
            )
            for run in runs
        )
        signals.append(OutputSignal(label, unit, Waveform(hz, stretches)))
    write_edf(
        target,
        signals,
        _annotations(raw, runs),
        clock=_clock(raw, duration_s),
        origin=Origin.RECORDED,
        identification=Identification(),
        bdf=True,
    )
    if shortened := [label for label in labels if len(label) > _LABEL_LETTERS]:
        message = f"Channel names were cut to {_LABEL_LETTERS} letters: {listed(shortened)}."
        notices.append(Notice("labels_shortened", message))
    return tuple(notices)


def _runs(
    segments: list[tuple[int, datetime | None]], samples: int, hz: float
) -> tuple[list[_RecordedSamples], list[Notice]]:
    """Place the segments at their times. MNE would lay them end to end."""
    firsts, pauses_s, untimed = [0], [0.0], 0
    for (before, began), (first, resumed) in pairwise(segments):
        pause_s = (
            (resumed - began).total_seconds() - (first - before) / hz if began and resumed else -1
        )
        if pause_s > _SHORTEST_PAUSE_S and first < samples:
            firsts.append(first)
            pauses_s.append(pauses_s[-1] + pause_s)
        untimed += pause_s < -_SHORTEST_PAUSE_S
    runs = list(
        map(
            _RecordedSamples,
            map(range, firsts, [*firsts[1:], samples], strict=True),
            pauses_s,
            strict=True,
        )
    )
    message = (
        f"The recording has {counted(untimed, 'pause')} of unknown length. Each pause was counted "
        "as 0 s. Check that the events match the signals."
    )
    return runs, [Notice("record_stamps", message)] if untimed else []


def _labels(raw: Any) -> list[str]:
    """Channel names. FIF has a type beside each name, which EDF+ puts in front of it."""
    labels = []
    for label, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        prefix = _TYPE_LABELS.get(kind, "")
        named = prefix.lower() in label.lower().replace("ekg", "ecg")
        labels.append(label if named else f"{prefix} {label}")
    return labels


def _units(source: _BlockReader) -> list[tuple[str, float]]:
    """For each channel, a unit in which its values fit an EDF header, and the conversion factor."""
    raw = source.raw
    length = max(min(round(_PROBE_S * raw.info["sfreq"]), 2**20 // len(raw.ch_names)), 1)
    peaks = np.zeros(len(raw.ch_names))
    for first in np.linspace(0, max(raw.n_times - length, 0), _PROBES).astype(int):
        block = np.abs(source.read(int(first), min(int(first) + length, raw.n_times)))
        peaks = np.maximum(peaks, block.max(axis=1, initial=0, where=np.isfinite(block)))
    units = []
    for channel, peak in zip(raw.info["chs"], peaks, strict=True):
        unit = _UNITS.get(int(channel["unit"]), "")
        prefix, scale = next((each for each in _PREFIXES if peak * each[1] >= 0.1), _PREFIXES[0])
        if unit:
            units.append((prefix + unit, scale))
        else:
            units.append((f"{1 / scale:.0e}", scale) if scale > 1e3 else ("", 1.0))
    return units


def _annotations(raw: Any, runs: list[_RecordedSamples]) -> list[Annotation]:
    marks = raw.annotations
    onsets_s = marks.onset - raw.first_time
    firsts = [run.extent.start for run in runs[1:]]
    within = np.searchsorted(firsts, onsets_s * raw.info["sfreq"] + 0.5, side="right")
    # BrainVision gives a point marker the size of one sample.
    durations_s = np.where(marks.duration * raw.info["sfreq"] > 1.5, marks.duration, 0)
    return [
        Annotation(float(onset_s) + runs[run].paused_s, float(duration_s), _text(str(text)))
        for onset_s, run, duration_s, text in zip(
            onsets_s, within, durations_s, marks.description, strict=True
        )
    ]


def _text(description: str) -> str:
    """A marker's text without BrainVision's type.

    A trigger keeps its type, so that "S 2" is not read as a sleep stage.
    """
    kind, slash, text = description.partition("/")
    return text if slash and text and kind in {"Comment", "Event", "Scoring"} else description


def _clock(raw: Any, duration_s: float) -> Clock:
    if (measured := raw.info["meas_date"]) is None:
        return Clock(None, None, duration_s)
    # MNE calls the time UTC, but importers put the recorder's own clock time there.
    start = measured + timedelta(seconds=float(raw.first_time))
    return Clock(start.date(), start.time(), duration_s)
