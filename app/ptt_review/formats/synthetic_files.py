"""Writing a synthetic night as the EDF+ file that a recorder would have left."""

from datetime import time
from pathlib import Path

from ptt_review.formats.edf_writer import OutputSignal, event_annotations, write_edf
from ptt_review.formats.recording import Clock, Origin
from ptt_review.synthetic.night import SyntheticNight

_BEDTIME = time(23, 10)


def write_synthetic_night(path: Path, night: SyntheticNight, *, scored: bool = True) -> None:
    """Write a night, marked as synthetic, with its scoring inside unless told otherwise."""
    scoring = event_annotations(night.events, night.stages, night.marks) if scored else []
    write_edf(
        path,
        [OutputSignal(channel.label, channel.unit, channel.waveform) for channel in night.channels],
        [*scoring, *night.annotations],
        clock=Clock(None, _BEDTIME, night.duration_s),
        origin=Origin.SYNTHETIC,
    )
