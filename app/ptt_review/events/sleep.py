"""The figures of a hypnogram, as the AASM defines them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ptt_review.events.counted_time import CountedTime
from ptt_review.events.spans import SpanSet
from ptt_review.vocabulary import Bounds, Span, Stage, StageRun


@dataclass(frozen=True)
class Sleep:
    """How long and how well the patient slept. Gaps in the recording count nowhere.

    Attributes
    ----------
    lights_off_s, lights_on_s
        The times that the scoring marks.
    recording_min
        The time from lights off to lights on. Without those marks, the lab's analysis period is
        used, or else the extent of the hypnogram.
    latency_min, rem_latency_min
        From the start of that time to the first sleep, and from there to the first REM.
    waso_min
        Wake after sleep onset: the recording time less latency and total sleep.
    stage_min, stage_percent
        The time in each stage of sleep, and its share of total sleep.
    """

    lights_off_s: float | None
    lights_on_s: float | None
    recording_min: float
    total_sleep_min: float | None = None
    efficiency_percent: float | None = None
    latency_min: float | None = None
    rem_latency_min: float | None = None
    waso_min: float | None = None
    stage_min: dict[Stage, float] | None = None
    stage_percent: dict[Stage, float] | None = None


def _scored_part(time: CountedTime, bounds: Bounds) -> SpanSet:
    """The recording time. Where no mark bounds it, a whole night's hypnogram does."""
    if time.staged is None or not time.is_fully_staged or time.earlier_rules:
        return time.recording
    has_start = bounds.lights_off_s is not None or bounds.analysis_start_s is not None
    has_end = bounds.lights_on_s is not None or bounds.analysis_stop_s is not None
    start_s = (time.recording if has_start else time.staged).start_s[0]
    end_s = (time.recording if has_end else time.staged).end_s[-1]
    return time.recording.intersection(SpanSet.of([Span(start_s, end_s)]))


def sleep_figures(stages: Sequence[StageRun], time: CountedTime, bounds: Bounds) -> Sleep:
    """Work out the figures. A partial hypnogram gives no efficiency, latency or wake."""
    asleep = time.sleep
    # Sleep that is scored beyond the lights' marks counts, so the recording time must hold it.
    night = SpanSet.of(_scored_part(time, bounds).spans + (asleep.spans if asleep else ()))
    sleep = Sleep(bounds.lights_off_s, bounds.lights_on_s, night.duration_s / 60)
    if asleep is None:
        return sleep
    by_stage = {
        stage: asleep.intersection(SpanSet.of(run.span for run in stages if run.stage is stage))
        for stage in Stage
        if stage.is_sleep
    }
    total_min = asleep.duration_s / 60
    stage_min = {stage: spans.duration_s / 60 for stage, spans in by_stage.items()}
    sleep = replace(sleep, total_sleep_min=total_min, stage_min=stage_min)
    if not total_min:
        return replace(sleep, efficiency_percent=0.0 if time.is_fully_staged else None)
    shares = {stage: 100 * each / total_min for stage, each in stage_min.items()}
    sleep = replace(sleep, stage_percent=shares)

    if not time.is_fully_staged:
        return sleep

    def minutes(start_s: float, end_s: float) -> float:
        return night.intersection(SpanSet.of([Span(start_s, end_s)])).duration_s / 60

    onset_s, rem = float(asleep.start_s[0]), by_stage[Stage.REM]
    latency_min = minutes(0, onset_s)
    return replace(
        sleep,
        efficiency_percent=100 * total_min / sleep.recording_min,
        latency_min=latency_min,
        rem_latency_min=minutes(onset_s, rem.start_s[0]) if rem.duration_s else None,
        waso_min=max(sleep.recording_min - latency_min - total_min, 0.0),
    )
