"""Writing EDF+ and BDF+ files through pyEDFlib.

This calls pyEDFlib's functions rather than its ``EdfWriter`` class, which cannot be given a record
length without a warning and scales a start's fraction of a second wrongly. The library silently
drops what does not fit, so everything is fitted before it is handed over.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass
from datetime import time
from pathlib import Path

import numpy as np
lazy import pyedflib

from ptt_review.errors import InputError, StorageError
from ptt_review.formats.edf import conventions
from ptt_review.formats.edf.header import read_header
from ptt_review.formats.edf.layout import DigitalScale, RecordLayout, lay_out, scale_for, unrecorded
from ptt_review.formats.limits import Limits
from ptt_review.formats.recording import Clock, Identification, Origin
from ptt_review.formats.text import printable, without_accents
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import Annotation, Bounds, Event, Mark, MarkKind, PositionRun, StageRun

_BLOCK_SAMPLES = 2**20
_ANY_CHANNELS = Limits(channels=9999)
_TEXT_BYTES = 40
_TICKS_PER_S = 10_000
_YEARS = range(1985, 2085)
_MARK_TEXTS = {
    MarkKind.AROUSAL: "EEG arousal",
    MarkKind.DESATURATION: "Desaturation",
    MarkKind.AUTONOMIC_AROUSAL: "Autonomic arousal",
    MarkKind.SPO2_ARTEFACT: "SpO2 artefact",
}
_BOUND_TEXTS = ("Lights off", "Lights on", "Analysis start", "Analysis stop")
_ASCII_SIGNS = str.maketrans({"μ": "u", "Δ": "d", "°": "deg", "−": "-", "–": "-", "Ω": "Ohm"})


@dataclass(frozen=True)
class OutputSignal:
    """A channel to write. The format keeps 16 ASCII letters of its label and 8 of its unit."""

    label: str
    unit: str
    waveform: Waveform


def event_annotations(
    events: Iterable[Event],
    stages: Iterable[StageRun] = (),
    marks: Iterable[Mark] = (),
    positions: Iterable[PositionRun] = (),
    bounds: Bounds | None = None,
) -> list[Annotation]:
    """A scoring as annotations in time order, in the standard texts of EDF+ where it has them."""
    moments = zip(astuple(bounds or Bounds()), _BOUND_TEXTS, strict=True)
    annotations = [
        *(Annotation(each.onset_s, each.duration_s, _event_text(each)) for each in events),
        *(Annotation(run.onset_s, run.duration_s, f"Sleep stage {run.stage}") for run in stages),
        *(Annotation(each.onset_s, each.duration_s, _MARK_TEXTS[each.kind]) for each in marks),
        *(Annotation(run.onset_s, run.duration_s, f"Position {run.position}") for run in positions),
        *(Annotation(at_s, 0.0, text) for at_s, text in moments if at_s is not None),
    ]
    return sorted(annotations, key=lambda each: each.onset_s)


def _event_text(event: Event) -> str:
    return f"{event.kind.label} (automatic)" if event.by_machine else event.kind.label


def write_edf(
    path: Path,
    signals: Sequence[OutputSignal],
    annotations: Sequence[Annotation],
    *,
    clock: Clock,
    origin: Origin,
    identification: Identification | None = None,
    bdf: bool = False,
) -> None:
    """Write a continuous EDF+ file, a block at a time.

    Gaps are filled and annotated, and NaN is stored as the lowest value of a channel's range;
    `open_recording` restores both. Annotations keep their times to 0.1 ms; one that begins before
    the recording is cut to begin with it.

    Parameters
    ----------
    path
        Where to write. Nothing is left there if writing fails.
    signals, annotations
        What to write. Each waveform is read twice: for its range, then for its samples.
    clock
        The start and the length. The date is written only with an ``identification``.
    origin
        Marked in the header unless the signals were recorded.
    identification
        The patient, if the file is to name one.
    bdf
        Write BDF+, with 24 bits a sample in place of 16.
    """
    waveforms = [signal.waveform for signal in signals]
    duration_s = max([clock.duration_s, *(span.end_s for w in waveforms for span in w.spans)])
    pieces = [piece for annotation in annotations for piece in _pieces(annotation)]
    if not signals and not pieces:
        raise InputError("There is nothing to write: no signal and no annotation.")
    most_gaps = 1 + max((len(waveform.stretches) for waveform in waveforms), default=0)
    layout = lay_out(waveforms, duration_s, len(pieces) + most_gaps)
    gaps = unrecorded(waveforms, layout.records * layout.record_s)
    pieces += [Annotation(gap.start_s, gap.duration_s, conventions.GAP_TEXT) for gap in gaps]
    scales = _scales(layout, bits=24 if bdf else 16)

    kind = pyedflib.FILETYPE_BDFPLUS if bdf else pyedflib.FILETYPE_EDFPLUS
    handle = _checked(pyedflib.open_file_writeonly(str(path), kind, len(signals)))
    try:
        try:
            _write_start(handle, clock, origin, dated=identification is not None)
            _write_patient(handle, identification or Identification())
            _write_signal_headers(handle, signals, layout, scales)
            _write_samples(handle, layout, scales)
            for piece in sorted(pieces, key=lambda piece: piece.onset_s):
                onset, duration = (
                    round(s * _TICKS_PER_S) for s in (piece.onset_s, piece.duration_s)
                )
                _checked(
                    pyedflib.write_annotation_utf8(handle, onset, duration, piece.text.encode())
                )
        finally:
            _checked(pyedflib.close_file(handle))
        _check_complete(path)
    except BaseException:
        path.unlink(missing_ok=True)
        raise


def _checked(status: int) -> int:
    if status < 0:
        raise StorageError(
            f"The EDF+ file could not be written (EDFlib status {status}). "
            "Check that its folder exists and that the disk has room."
        )
    return status


def _check_complete(path: Path) -> None:
    """Check that the file is complete. EDFlib does not notice if the disk fills at the very end."""
    try:
        complete = not read_header(path, name=path.name, limits=_ANY_CHANNELS).notices
    except InputError:
        complete = False
    if not complete:
        raise StorageError("The EDF+ file was cut short. Check that the disk has room.")


def _pieces(annotation: Annotation) -> Iterator[Annotation]:
    """Split a text that is longer than EDFlib would keep."""
    onset_s = max(annotation.onset_s, 0.0)
    duration_s = max(annotation.duration_s + min(annotation.onset_s, 0.0), 0.0)
    text = printable(annotation.text)
    if text.startswith(conventions.CONTINUATION):
        text = "..." + text.removeprefix(conventions.CONTINUATION)
    while text:
        piece = text.encode()[:_TEXT_BYTES].decode(errors="ignore")
        yield Annotation(onset_s, duration_s, piece)
        rest = text.removeprefix(piece)
        text = rest and conventions.CONTINUATION + rest


def _blocks(layout: RecordLayout) -> Iterator[range]:
    step = max(_BLOCK_SAMPLES // max(sum(lane.samples for lane in layout.lanes), 1), 1)
    for first in range(0, layout.records, step):
        yield range(first, min(first + step, layout.records))


def _scales(layout: RecordLayout, *, bits: int) -> list[DigitalScale]:
    count = len(layout.lanes)
    lowest, highest, values = [math.inf] * count, [-math.inf] * count, [0] * count
    for records in _blocks(layout):
        for index, lane in enumerate(layout.lanes):
            samples = lane.read(records)
            if not (finite := np.isfinite(samples)).all():
                samples = samples[finite]
            lowest[index] = float(samples.min(initial=lowest[index]))
            highest[index] = float(samples.max(initial=highest[index]))
            values[index] += len(samples)
    return [
        scale_for(low, high, bits=bits, has_missing=found < lane.samples * layout.records)
        for lane, low, high, found in zip(layout.lanes, lowest, highest, values, strict=True)
    ]


def _ascii(text: str, width: int) -> bytes:
    plain = without_accents(printable(text)).translate(_ASCII_SIGNS)
    return plain.encode("ascii", errors="replace")[:width]


def _write_start(handle: int, clock: Clock, origin: Origin, *, dated: bool) -> None:

    day, at = clock.start_date, clock.start_time or time()
    if not dated or day is None or day.year not in _YEARS:
        day = conventions.ANONYMOUS_DATE
    start = (day.year, day.month, day.day, at.hour, at.minute, at.second)
    _checked(pyedflib.set_startdatetime(handle, *start))
    # The unit is 100 ns, but the value is rounded to whole ticks: EDFlib adds it to each onset and
    # truncates the sum to a tick.
    _checked(pyedflib.set_starttime_subsecond(handle, at.microsecond // 100 * 1000))
    words = [] if origin is Origin.RECORDED else [origin.value]
    if clock.start_time is None:
        words.append(conventions.TIME_UNKNOWN)
    _checked(pyedflib.set_equipment(handle, conventions.EQUIPMENT.encode()))
    _checked(pyedflib.set_recording_additional(handle, " ".join(words).encode()))


def _write_patient(handle: int, patient: Identification) -> None:

    _checked(pyedflib.set_patientcode(handle, _ascii(patient.code, 80)))
    _checked(pyedflib.set_patientname(handle, _ascii(patient.name, 80)))
    _checked(pyedflib.set_patient_additional(handle, _ascii(patient.remarks, 80)))
    if patient.sex in {"F", "M"}:
        _checked(pyedflib.set_sex(handle, int(patient.sex == "M")))
    if (born := patient.birthdate) and 1800 <= born.year <= 3000:
        _checked(pyedflib.set_birthdate(handle, born.year, born.month, born.day))


def _write_signal_headers(
    handle: int,
    signals: Sequence[OutputSignal],
    layout: RecordLayout,
    scales: Sequence[DigitalScale],
) -> None:

    _checked(pyedflib.set_datarecord_duration(handle, _nudged(layout.record_s)))
    _checked(pyedflib.set_number_of_annotation_signals(handle, layout.annotation_signals))
    for index, (signal, lane, scale) in enumerate(zip(signals, layout.lanes, scales, strict=True)):
        _checked(pyedflib.set_label(handle, index, _ascii(signal.label, 16)))
        _checked(pyedflib.set_physical_dimension(handle, index, _ascii(signal.unit, 8)))
        _checked(pyedflib.set_prefilter(handle, index, conventions.MISSING_NOTE.encode()))
        _checked(pyedflib.set_samples_per_record(handle, index, lane.samples))
        _checked(pyedflib.set_physical_minimum(handle, index, _nudged(scale.low)))
        _checked(pyedflib.set_physical_maximum(handle, index, _nudged(scale.high)))
        _checked(pyedflib.set_digital_minimum(handle, index, scale.digital_min))
        _checked(pyedflib.set_digital_maximum(handle, index, scale.digital_max))


def _nudged(value: float) -> float:
    """Move a value slightly away from zero. EDFlib truncates, and would write 0.3 as 0.299999."""
    return value * (1 + 1e-12)


def _write_samples(handle: int, layout: RecordLayout, scales: Sequence[DigitalScale]) -> None:

    if not layout.lanes:
        return
    for records in _blocks(layout):
        columns = [
            scale.digitise(lane.read(records)).reshape(len(records), -1)
            for lane, scale in zip(layout.lanes, scales, strict=True)
        ]
        for record in np.concatenate(columns, axis=1, dtype=np.int32, casting="unsafe"):
            _checked(pyedflib.blockwrite_digital_samples(handle, record))
