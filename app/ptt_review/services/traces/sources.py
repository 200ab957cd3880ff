"""Where a trace's values come from: a channel of the stored file, or the analysis."""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from threading import Lock
from typing import Annotated, Self

import numpy as np
from pydantic import Field
from sqlalchemy.orm import Session

from ptt_review.events.night import Night
from ptt_review.formats.montage import ChannelChoice
from ptt_review.formats.recording import Recording
from ptt_review.services import access
from ptt_review.services.lab import Lab
from ptt_review.services.traces.envelope import Envelope, Grid, coarsen, measure_envelope
from ptt_review.signals.curve import Curve
from ptt_review.signals.waveform import Stretch, Waveform
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.vocabulary import ChannelRole, Floats

PTT = "ptt"
DPTT = "dptt"
MOST_TRACES = 32

TraceKey = Annotated[str, Field(pattern=r"^(ptt|dptt|[0-9]{1,5}(-[0-9]{1,5})?)$", examples=["0"])]
TraceKeys = Annotated[list[TraceKey], Field(max_length=MOST_TRACES)]

# Coarser grids are served from a summary of the whole channel, which takes 29 kB an hour.
_SUMMARY_STEP_S = 2.0
_CACHED_SUMMARIES = 4 * MOST_TRACES
# PTT_f and ΔPTT_f are averages over 0.7 s and more, so they hide no peak between such samples.
_LEAST_CURVE_HZ = 8.0


def channel_key(choice: ChannelChoice) -> str:
    """The key of a channel's trace: "3", or "3-4" for one less another."""
    return "-".join(map(str, choice.indices))


@dataclass(frozen=True)
class Sources:
    """A recording's file and its current analysis, as they stood at one moment."""

    sha256: str
    signals: Recording
    montage: dict[ChannelRole, ChannelChoice]
    night: Night | None

    @classmethod
    def load(cls, lab: Lab, session: Session, row: RecordingRow) -> Self:
        night, montage = None, row.montage
        if row.analysis_id is not None:
            night = access.load_night(lab, session, row)
            # Beats are marked on the channels they were found in, whatever the next run will use.
            montage = access.analysis_row(session, row).montage
        signals = access.open_signals(lab, row)
        return cls(row.sha256, signals, access.load_montage(montage), night)

    def role(self, key: str) -> ChannelRole | None:
        """The role in which a trace is used."""
        roles = (role for role, choice in self.montage.items() if channel_key(choice) == key)
        return next(roles, None)

    def waveform(self, key: str, *, curve_hz: float = _LEAST_CURVE_HZ) -> Waveform:
        """A trace's values. PTT and ΔPTT have none until the night is analysed."""
        if key not in (PTT, DPTT):
            return self.signals.waveform(*map(int, key.split("-")))
        if self.night is None:
            return Waveform(curve_hz, ())
        curve = self.night.curves.ptt if key == PTT else self.night.curves.dptt
        ticks = range(math.ceil(self.signals.clock.duration_s * curve_hz))
        return Waveform(curve_hz, (Stretch(0.0, _CurveSamples(curve, curve_hz, ticks)),))

    def envelope(self, key: str, grid: Grid) -> Envelope:
        """A trace's extremes on a grid."""
        waveform = self.waveform(key, curve_hz=max(1 / grid.step_s, _LEAST_CURVE_HZ))
        if key in (PTT, DPTT) or grid.step_s < _SUMMARY_STEP_S:
            return measure_envelope(waveform, grid)
        summary = _summary(self.sha256, key).of(waveform, self.signals.clock.duration_s)
        return coarsen(summary, _SUMMARY_STEP_S, grid)


@dataclass(frozen=True)
class _CurveSamples:
    curve: Curve
    hz: float
    ticks: range

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, part: slice, /) -> Floats:
        ticks = self.ticks[part]
        return self.curve.at(np.arange(ticks.start, ticks.stop, ticks.step) / self.hz)


@dataclass
class _Summary:
    """The envelope of a whole channel. Of several requests at once, only the first reads it."""

    _envelope: Envelope | None = None
    _lock: Lock = field(default_factory=Lock)

    def of(self, waveform: Waveform, duration_s: float) -> Envelope:
        with self._lock:
            if self._envelope is None:
                grid = Grid(_SUMMARY_STEP_S, 0, math.ceil(duration_s / _SUMMARY_STEP_S))
                self._envelope = measure_envelope(waveform, grid)
            return self._envelope


@lru_cache(maxsize=_CACHED_SUMMARIES)
def _summary(sha256: str, key: str) -> _Summary:
    """Keyed by the file's content, which no analysis or mark can make stale."""
    return _Summary()


def forget_summaries() -> None:
    """Drop what this process holds in memory of any night's channels."""
    _summary.cache_clear()
