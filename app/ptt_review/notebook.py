"""The front door for Python: one call from a recording to tables and figures."""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from enum import Enum
from numbers import Integral
from os import PathLike
from os.path import expanduser
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go
lazy from mne.io import BaseRaw

from ptt_review.analysis.excerpts import breathing_waveforms, event_traces
from ptt_review.analysis.night import AnalysedNight, Instructions, analyse_night
from ptt_review.analysis.opening import opened, opened_raw, raw_name
from ptt_review.analysis.settings import parse_settings
from ptt_review.errors import InputError, Notice
from ptt_review.formats.recording import Recording
from ptt_review.formats.result_columns import BEAT_COLUMNS, EVENT_COLUMNS, beat_rows
from ptt_review.formats.result_files import writing_into
from ptt_review.formats.scoring.labels import check_meanings
from ptt_review.services.config import load_config
from ptt_review.signals.position import position_codes
from ptt_review.signals.slow import slow_copy
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import ChannelRole, Polarity
from ptt_review_frontend.figures.event import captioned_event_figure
lazy from ptt_review.analysis.report.content import MOST_EXAMPLES, Example, Letterhead
lazy from ptt_review.analysis.report.pdf import render_report
lazy from ptt_review.analysis.report.unstored import content_of

type AnyPath = str | PathLike[str]

_FLAG_COLUMNS = ("valid", "selected", "by_machine")
_UNIT_ENDINGS = ("_s", "_ms", "_percent")


@dataclass(frozen=True, eq=False, repr=False)
class NightResults:
    """An analysed night. It keeps no file open, and can be pickled.

    Attributes
    ----------
    beats, events
        The tables of ``beats.csv`` and ``events.csv``. What is empty there is missing here.
    summary
        The content of ``summary.json``.
    """

    beats: pd.DataFrame
    events: pd.DataFrame
    summary: dict[str, Any]
    _night: AnalysedNight
    _breathing: Mapping[ChannelRole, Waveform]

    @property
    def warnings(self) -> list[Notice]:
        """The repairs, guesses and doubts, each with a ``code`` and a ``message``."""
        return [Notice(**warning) for warning in self.summary["warnings"]]

    def plot(self, event: int) -> go.Figure:
        """Draw breathing, PTT and ΔPTT around the event that has this index in `events`."""
        night = self._night
        self._require_event(event)
        row = dict(zip(EVENT_COLUMNS, night.event_rows[int(event)], strict=True))
        traces = event_traces(night.events[int(event)], self._breathing, night.measurement)
        return captioned_event_figure(traces, str(row["evidence"]), self.summary["origin"])

    def write_report(
        self,
        path: AnyPath,
        *,
        lab_name: str = "",
        patient_code: str = "",
        interpretation: str = "",
        examples: Iterable[int] = (),
        appendix: bool = False,
    ) -> None:
        """Write the PDF report, as a draft. ``examples`` are up to three indices in `events`."""
        picked = sorted(set(map(self._require_event, examples)))
        if len(picked) > MOST_EXAMPLES:
            raise InputError(f"A report has room for {MOST_EXAMPLES} examples. Give fewer.")
        content, measurement = content_of(self._night), self._night.measurement
        content = replace(
            content,
            letterhead=Letterhead(lab_name),
            patient_code=patient_code,
            interpretation=interpretation,
            examples=[Example.cut(content.events[i], self._breathing, measurement) for i in picked],
        )
        pdf = render_report(content, appendix=appendix, other_font=load_config().report_font)
        target = _path(path, "path")
        if target.is_dir():
            raise InputError(f"{target} is a folder. Give the path of the PDF file to be written.")
        with writing_into(target.parent):
            target.write_bytes(pdf)

    def _require_event(self, event: int) -> int:
        if not isinstance(event, Integral):
            raise InputError(
                f"A {type(event).__name__} is not an event. Give one by its index in the table."
            )
        if event not in range(len(self._night.events)):
            raise InputError(
                f"There is no event {event!r}. This night has {len(self._night.events)}, counted "
                "from 0; give an index of its table of events."
            )
        return int(event)

    def __repr__(self) -> str:
        return (
            f"<NightResults of {self.summary['file']}: beats {len(self.beats)}, "
            f"events {len(self.events)}, warnings {[each.code for each in self.warnings]}>"
        )


def analyze(
    recording: AnyPath | Sequence[AnyPath] | BaseRaw,
    scoring: AnyPath | Iterable[AnyPath] | None = None,
    *,
    ecg: str | None = None,
    ppg: str | None = None,
    ppg_polarity: str | None = None,
    labels: Mapping[str, str] | None = None,
    positions: Mapping[float, str] | None = None,
    **settings: object,
) -> NightResults:
    """Measure PTT and assess the events of a night, exactly as ``ptt-review analyze`` does.

    Parameters
    ----------
    recording
        An EDF, BDF, FIF or BrainVision file, or an MNE ``Raw``. Its annotations count as a scoring.
        A list of EDF files is one night that the recorder cut into pieces.
    scoring
        One or more scoring files. A night that nobody has scored gets proposals.
    ecg, ppg
        The channel's label, if it is not found by itself. ``"A-B"`` subtracts two.
    ppg_polarity
        ``"upright"`` or ``"inverted"``. By default the shape of the pulse decides.
    labels
        What a scoring's own labels mean, such as ``{"OA": "obstructive_apnea"}``.
    positions
        What the values of a position channel mean, such as ``{1: "supine", 2: "left"}``.
    **settings
        Analysis settings, such as ``arrival="half"`` or ``isolation_s=20``.

    Raises
    ------
    ptt_review.errors.PttReviewError
        If a file or a setting cannot be used. The message gives cause and remedy.
    """
    if ppg_polarity not in (None, *Polarity):
        raise InputError(f"ppg_polarity cannot be {ppg_polarity!r}. Give upright or inverted.")
    if not all(isinstance(label, str | None) for label in (ecg, ppg)):
        raise InputError('ecg and ppg take a label, or a position as text: "#3" is the third.')
    channels = {ChannelRole.ECG: ecg, ChannelRole.PLETH: ppg}
    instructions = Instructions(
        parse_settings(settings),
        load_config().limits,
        () if scoring is None else _paths(scoring, "scoring"),
        {role: label for role, label in channels.items() if label},
        check_meanings(labels or {}),
        None if ppg_polarity is None else Polarity(ppg_polarity),
        position_codes(positions or {}),
    )
    opening: AbstractContextManager[Recording]
    if isinstance(recording, str | PathLike | Sequence) and recording:
        first, *others = _paths(recording, "recording")
        name, opening = first.name, opened(first, instructions.limits, others)
    else:
        name, opening = raw_name(recording), opened_raw(recording, instructions.limits)
    with opening as signals:
        night = analyse_night(signals, instructions, name=name)
        breathing = breathing_waveforms(signals, night.used)
        in_memory = {role: slow_copy(waveform) for role, waveform in breathing.items()}
    return NightResults(
        _table(BEAT_COLUMNS, beat_rows(night.measurement.beats)),
        _table(EVENT_COLUMNS, ([*map(_plain, row)] for row in night.event_rows)),
        json.loads(json.dumps(night.summary)),  # enumerations become plain text
        night,
        in_memory,
    )


def _paths(given: AnyPath | Iterable[AnyPath], argument: str) -> tuple[Path, ...]:
    # Iterating over a table would give the names of its columns.
    if isinstance(given, Iterable) and not isinstance(given, str | pd.DataFrame):
        return tuple(_path(each, argument) for each in given)
    return (_path(given, argument),)


def _path(given: object, argument: str) -> Path:
    """With ``~`` as the home folder, as pandas and MNE have it."""
    if not isinstance(given, str | PathLike):
        raise InputError(f"{argument} takes the path of a file, not a {type(given).__name__}.")
    return Path(expanduser(given))  # noqa: PTH111 - pathlib fails on a name such as "~night.edf"


def _table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> pd.DataFrame:
    """A table whose columns have the same types on every night, so that nights can be joined."""
    types = {column: _type_of(column) for column in columns}
    table = pd.DataFrame(list(rows), columns=list(columns)).astype(types)
    return table.mask(table == "")


def _type_of(column: str) -> str:
    if column in _FLAG_COLUMNS:
        return "bool"
    if column == "epoch":
        return "int64"
    return "float64" if column.endswith(_UNIT_ENDINGS) else "str"


def _plain(cell: object) -> object:
    return cell.value if isinstance(cell, Enum) else cell
