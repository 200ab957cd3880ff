"""Opening an EDF or BDF file as a `Recording`, and looking at its header alone."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from os import PathLike
from pathlib import Path

from ptt_review.errors import InputError, Notice
from ptt_review.formats.content import Content, identify
from ptt_review.formats.edf.annotations import AnnotationTrack, read_annotations
from ptt_review.formats.edf.conventions import (
    ANONYMOUS_DATE,
    CHILD,
    CONTINUATION,
    EQUIPMENT,
    GAP_TEXT,
)
from ptt_review.formats.edf.header import EdfHeader, read_header
from ptt_review.formats.edf.records import Records, SignalSamples
from ptt_review.formats.edf.start import (
    birth_date,
    completed_years,
    long_date,
    start_date,
    start_time,
    stated_age,
)
from ptt_review.formats.edf.timeline import (
    GaplessRun,
    Timeline,
    check_gaps,
    place_records,
    without_filler,
)
from ptt_review.formats.limits import DEFAULT_LIMITS, Limits, check_limit, check_size
from ptt_review.formats.recording import (
    Clock,
    Identification,
    Origin,
    RecordedChannel,
    Recording,
    gap_notices,
)
from ptt_review.formats.text import listed
from ptt_review.signals.scoring_rules import ADULT_YEARS
from ptt_review.signals.waveform import Stretch
from ptt_review.vocabulary import Annotation

_EXPORT = "Export the night from your sleep system as EDF or EDF+."
_AS_SCORING = f"If it is a scoring, add it to its recording as a scoring. Otherwise: {_EXPORT}"
_CONVERT = "Upload it or give it to ptt-review analyze, which convert it; or export it as EDF."
_REMEDIES = {
    Content.EMPTY: "Copy or export it again.",
    Content.FIF: _CONVERT,
    Content.BRAINVISION: _CONVERT,
    Content.BRAINVISION_MARKERS: "Give the .vhdr file, with its .eeg and .vmrk files.",
    Content.WFDB: "WFDB is not read here. Convert the record to EDF, as WFDB's mit2edf does.",
    Content.TEXT: _AS_SCORING,
    Content.XML: _AS_SCORING,
    Content.ZIP: "Unpack an archive first; add a workbook to its recording as a scoring.",
    Content.ARCHIVE: "Unpack it first.",
}


@dataclass(frozen=True)
class _File:
    records: Records
    runs: tuple[GaplessRun, ...]

    def stretches(self, channel: RecordedChannel) -> list[Stretch]:
        signal = self.records.header.sampled[channel.index]
        stored = range(signal.samples * self.records.header.records)
        parts = []
        for run in self.runs:
            first = round(run.stored_s * channel.hz)
            if extent := stored[first : first + round(run.span.duration_s * channel.hz)]:
                parts.append(Stretch(run.span.start_s, SignalSamples(self.records, signal, extent)))
        return parts


def is_recording(path: Path) -> bool:
    """Whether a file has signals, unlike a scoring. A damaged EDF counts as having them."""
    content = identify(path)
    if content is not Content.EDF:
        return content in {Content.FIF, Content.BRAINVISION}
    try:
        return bool(read_header(path, name=path.name, limits=DEFAULT_LIMITS).sampled)
    except InputError:
        return True


def identification(path: Path) -> Identification:
    """The patient field of a recording, for an export that asks for it."""
    header = read_header(path, name="The recording", limits=DEFAULT_LIMITS)
    words = ["" if word == "X" else word for word in header.fields["patient"].split()]
    if len(words) < 4 or words[1] not in {"", "F", "M"}:
        return Identification(remarks=header.fields["patient"])
    code, sex, birthdate, patient, *remarks = words
    return Identification(
        code, sex, long_date(birthdate), patient.replace("_", " "), " ".join(remarks)
    )


def open_recording(
    path: str | PathLike[str], *, name: str | None = None, limits: Limits = DEFAULT_LIMITS
) -> Recording:
    """Open an EDF, EDF+ or BDF file, repairing what can be repaired.

    Parameters
    ----------
    path
        The file. Its extension plays no part.
    name
        What messages call it, if not by its own name.
    limits
        The most that it may hold.

    Raises
    ------
    InputError
        If it is no such file, is damaged beyond use or is past a limit.
    """
    path = Path(path)
    name = name or path.name
    content = identify(path, name=name)
    if content is not Content.EDF:
        raise InputError(
            f"{name} is not an EDF or BDF recording: it is {content.value}. "
            f"{_REMEDIES.get(content, _EXPORT)}",
            code="not_a_recording",
        )
    remedy = "Export fewer channels or a shorter period."
    check_size(path.stat().st_size, limits.recording_bytes, name=name, remedy=remedy)
    header = read_header(path, name=name, limits=limits)
    if header.sampled and header.record_s > 0:
        _check_extent(header, header.record_s, header.records * header.record_s, name, limits)
    track = read_annotations(Records(path, header), name=name, limits=limits)
    timeline = _timeline(header, track, name, limits)
    words = header.fields["recording"].split()
    annotations = _annotations(track, timeline.origin_s, ours=EQUIPMENT in words)
    runs = _recorded_runs(timeline, annotations, name, limits)
    annotations = [each for each in annotations if each.text != GAP_TEXT]
    if runs:
        duration_s = runs[-1].span.end_s
        _check_extent(header, timeline.record_s, duration_s, name, limits)
    else:
        duration_s = max([0.0, *(each.end_s for each in annotations)])
    clock, clock_notices = _clock(header, timeline.origin_s, duration_s)
    # Without a start date, whoever is still a child today was one then.
    age_years = completed_years(
        birth_date(header.fields), clock.start_date or datetime.now().astimezone().date()
    )
    if (stated_years := stated_age(header.fields)) is not None:
        age_years = stated_years
    return Recording(
        format=header.format,
        channels=_channels(header, timeline.record_s),
        clock=clock,
        recorded=tuple(run.span for run in runs),
        annotations=tuple(annotations),
        notices=(
            *header.notices,
            *clock_notices,
            *_channel_notices(header),
            *track.notices,
            *timeline.notices,
            *gap_notices([run.span for run in runs]),
        ),
        origin=next((each for each in Origin if each in words), Origin.RECORDED),
        # The header's fields name the patient.
        _source=_File(Records(path, replace(header, fields={})), tuple(runs)),
        of_child=CHILD in words or (age_years is not None and age_years < ADULT_YEARS),
        age_years=age_years if clock.start_date else stated_years,
    )


def _check_extent(
    header: EdfHeader, record_s: float, duration_s: float, name: str, limits: Limits
) -> None:
    remedy = "Export a shorter period; if it is not that long, the file is damaged."
    check_limit(duration_s / 3600, limits.recording_hours, "hours", name=name, remedy=remedy)
    fastest_hz = max(signal.samples for signal in header.sampled) / record_s
    remedy = "Its header is probably damaged; export it again."
    check_limit(fastest_hz, limits.channel_hz, "samples a second", name=name, remedy=remedy)


def _timeline(header: EdfHeader, track: AnnotationTrack, name: str, limits: Limits) -> Timeline:
    if header.sampled:
        return place_records(header, track.stamps_s, name=name, limits=limits)
    # Without signals a stamp may be that of the first event; only a fraction refines the start.
    origin_s = next((float(stamp_s) for stamp_s in track.stamps_s[:1] if 0 < stamp_s < 1), 0.0)
    return Timeline(origin_s, header.record_s, [], [])


def _annotations(track: AnnotationTrack, origin_s: float, *, ours: bool) -> list[Annotation]:
    texts: list[tuple[Annotation, list[str]]] = []
    # The sort is stable, so the parts of a long text stay together and in order.
    for each in sorted(track.annotations, key=lambda each: each.onset_s):
        if ours and texts and each.text.startswith(CONTINUATION):
            texts[-1][1].append(each.text.removeprefix(CONTINUATION))
        else:
            texts.append((each, [each.text]))
    return [
        Annotation(round(first.onset_s - origin_s, 7), first.duration_s, "".join(parts))
        for first, parts in texts
    ]


def _recorded_runs(
    timeline: Timeline, annotations: list[Annotation], name: str, limits: Limits
) -> list[GaplessRun]:
    filler = [each.span for each in annotations if each.text == GAP_TEXT and each.duration_s]
    check_gaps(len(filler) - 1, name=name, limits=limits)
    runs = without_filler(timeline.runs, filler) if filler else timeline.runs
    if timeline.runs and not runs:
        raise InputError(
            f"{name} is marked as not recorded ({GAP_TEXT}) from start to end. Export it again.",
            code="no_data",
        )
    return runs


def _clock(header: EdfHeader, origin_s: float, duration_s: float) -> tuple[Clock, list[Notice]]:
    day, date_notices = start_date(header.fields)
    time_of_day, time_notices = start_time(header.fields)
    if time_of_day is not None:
        try:
            start = datetime.combine(day or ANONYMOUS_DATE, time_of_day)
            start += timedelta(seconds=origin_s)
            day, time_of_day = day and start.date(), start.time()
        except OverflowError:
            day = time_of_day = None
    return Clock(day, time_of_day, duration_s), [*date_notices, *time_notices]


def _channels(header: EdfHeader, record_s: float) -> tuple[RecordedChannel, ...]:
    return tuple(
        RecordedChannel(
            index=index,
            label=signal.label,
            unit=signal.unit if signal.calibration else "",
            hz=float(f"{signal.samples / record_s:.14g}"),  # 7 / 0.07 is to be 100, not 99.99…
            calibrated=signal.calibration is not None,
        )
        for index, signal in enumerate(header.sampled)
    )


def _channel_notices(header: EdfHeader) -> list[Notice]:
    sampled, narrow = header.sampled, header.sample_bytes == 2
    faults = (
        (
            "uncalibrated_channel",
            "The header gives no usable range for {}, so the values are uncalibrated.",
            [each for each in sampled if each.calibration is None],
        ),
        (
            "unsigned_channel",
            "The range of {} is 0 to 65535, so the samples were read as unsigned numbers.",
            [each for each in sampled if narrow and each.calibration and each.calibration.unsigned],
        ),
        (
            "empty_channel",
            "Left out {}, for which the file holds no samples.",
            [each for each in header.signals if not each.samples and not each.holds_annotations],
        ),
    )
    return [
        Notice(code, message.format(listed(each.label for each in signals)))
        for code, message, signals in faults
        if signals
    ]
