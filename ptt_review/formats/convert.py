"""Importing FIF and BrainVision recordings through MNE, as BDF+ files."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ptt_review.errors import InputError, Notice, PttReviewError
from ptt_review.formats import brainvision
from ptt_review.formats.content import Content, identify
from ptt_review.formats.edf_writer import OutputSignal, write_edf
from ptt_review.formats.fif import check_fif
from ptt_review.formats.limits import DEFAULT_LIMITS, Limits, check_limit, check_size
from ptt_review.formats.links import link_or_copy
from ptt_review.formats.recording import Clock, Identification, Origin
from ptt_review.formats.text import listed, quoted
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.vocabulary import Annotation, Floats

_LABEL_LETTERS = 16
_PROBE_S = 10
_PROBES = 8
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
    import mne

    content = identify(path, name=name)
    size = sum(each.stat().st_size for each in (path, *companions.values()))
    check_size(size, limits.recording_bytes, name=name, remedy=_REMEDY)
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        try:
            if content is Content.BRAINVISION:
                header, notices = brainvision.stage(path, Path(folder), name, companions, limits)
                raw = mne.io.read_raw_brainvision(header, verbose="error")
            else:
                check_fif(path, name=name, limits=limits)
                named = link_or_copy(path, Path(folder, "night_raw.fif"))
                raw, notices = mne.io.read_raw_fif(named, verbose="error"), []
            return (*notices, *_write(raw, target, name, limits))
        except (PttReviewError, MemoryError):
            raise
        except Exception as error:  # MNE meets damage with errors of every type
            cause = (
                str(error).replace(str(Path(folder).resolve()), "").replace(folder, "")
                or type(error).__name__
            )
            raise InputError(
                f"{name} is {content.value} that is damaged or holds no continuous signal: "
                f"{quoted(cause)}. Export it again, as EDF if you can.",
                code="bad_recording",
            ) from error


@dataclass
class _Source:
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
    source: _Source
    index: int
    scale: float

    def __len__(self) -> int:
        return int(self.source.raw.n_times)

    def __getitem__(self, part: slice, /) -> Floats:
        first, stop, _ = part.indices(len(self))
        return np.asarray(self.source.read(first, stop)[self.index] * self.scale)


def _write(raw: Any, target: Path, name: str, limits: Limits) -> list[Notice]:
    hz, samples = float(raw.info["sfreq"]), int(raw.n_times)
    if not samples or not hz > 0:
        raise InputError(f"{name} holds no samples. Export it again.", code="no_data")
    check_limit(len(raw.ch_names), limits.channels, "channels", name=name, remedy=_REMEDY)
    check_limit(hz, limits.channel_hz, "samples a second", name=name, remedy=_REMEDY)
    check_limit(samples / hz / 3600, limits.recording_hours, "hours", name=name, remedy=_REMEDY)
    check_limit(len(raw.annotations), limits.entries, "annotations", name=name, remedy=_REMEDY)
    converted_bytes = 3 * samples * len(raw.ch_names)
    check_size(converted_bytes, limits.recording_bytes, name=f"Converted, {name}", remedy=_REMEDY)

    source, labels = _Source(raw), _labels(raw)
    signals = [
        OutputSignal(label, unit, Waveform(hz, (Stretch(0.0, _Samples(source, index, scale)),)))
        for index, (label, (unit, scale)) in enumerate(zip(labels, _units(source), strict=True))
    ]
    write_edf(
        target,
        signals,
        _annotations(raw),
        clock=_clock(raw),
        origin=Origin.RECORDED,
        identification=Identification(),
        bdf=True,
    )
    shortened = [label for label in labels if len(label) > _LABEL_LETTERS]
    message = f"Channel names were cut to {_LABEL_LETTERS} letters: {listed(shortened)}."
    return [Notice("labels_shortened", message)] if shortened else []


def _labels(raw: Any) -> list[str]:
    """Channel names. FIF has a type beside each name, which EDF+ puts in front of it."""
    labels = []
    for label, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        prefix = _TYPE_LABELS.get(kind, "")
        named = prefix.lower() in label.lower().replace("ekg", "ecg")
        labels.append(label if named else f"{prefix} {label}")
    return labels


def _units(source: _Source) -> list[tuple[str, float]]:
    """Per channel, the unit in which its values are of a size to state, and the factor to it."""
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
        units.append((prefix + unit if unit else "", scale if unit or peak < 1e-3 else 1.0))
    return units


def _annotations(raw: Any) -> list[Annotation]:
    marks = raw.annotations
    return [
        Annotation(float(onset_s - raw.first_time), float(duration_s), _text(str(description)))
        for onset_s, duration_s, description in zip(
            marks.onset, np.nan_to_num(marks.duration), marks.description, strict=True
        )
    ]


def _text(description: str) -> str:
    """A marker without BrainVision's type. A trigger keeps it: "S 2" there is no sleep stage."""
    kind, slash, text = description.partition("/")
    return text if slash and text and kind in {"Comment", "Event", "Scoring"} else description


def _clock(raw: Any) -> Clock:
    duration_s = raw.n_times / raw.info["sfreq"]
    if (measured := raw.info["meas_date"]) is None:
        return Clock(None, None, duration_s)
    # MNE calls the time UTC, but importers put the recorder's own clock time there.
    start = measured + timedelta(seconds=float(raw.first_time))
    return Clock(start.date(), start.time(), duration_s)
