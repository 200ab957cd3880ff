"""The front door for Python: one call from a recording to tables and figures."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import pandas as pd
import plotly.graph_objects as go
lazy from mne.io import BaseRaw

from ptt_review.analysis.excerpts import breathing_waveforms, event_traces
from ptt_review.analysis.exports.events_table import EVENT_COLUMNS, event_rows
from ptt_review.analysis.exports.results import summary_of
from ptt_review.analysis.night import Instructions, analyse_night
from ptt_review.analysis.settings import parse_settings
from ptt_review.analysis.snapshot import NightSnapshot
from ptt_review.analysis.studies.catalogue import StudyRequest
from ptt_review.analysis.studies.names import Study
from ptt_review.errors import InputError, Notice
from ptt_review.formats.result_columns import BEAT_COLUMNS, beat_rows
from ptt_review.formats.result_files import writing_into
from ptt_review.formats.scoring.labels import check_meanings
from ptt_review.notebook.bundles import Bundle as Bundle
from ptt_review.notebook.bundles import download_bundle as download_bundle
from ptt_review.notebook.sources import AnyPath, Source, to_path, to_paths
from ptt_review.notebook.tables import plain_cells, typed_table
from ptt_review.services.config import load_config
from ptt_review.shapes import parse
from ptt_review.signals.position import position_codes
from ptt_review.signals.slow import slow_copy
from ptt_review.signals.waveform import Waveform
from ptt_review.vocabulary import ChannelRole, Polarity
from ptt_review_frontend.figures.event import captioned_event_figure
lazy from ptt_review.analysis.report.content import (
    MOST_EXAMPLES,
    Example,
    Letterhead,
    ReportContent,
)
lazy from ptt_review.analysis.report.pdf import render_report
lazy from ptt_review.analysis.studies.periods import Period
lazy from ptt_review.analysis.studies.pressure_models import (
    NewPressureModel,
    ValidatedPressureModel,
    validate_model,
)
lazy from ptt_review.analysis.studies.run import study_recordings
lazy from ptt_review.analysis.studies.studied import StudiedRecording
lazy from ptt_review.services.nights.earlier_releases import snapshot_of_pickle


@dataclass(frozen=True, eq=False)
class StudyResults:
    """A study: its tables by name, as in their CSV files, the periods studied, and warnings."""

    tables: dict[str, pd.DataFrame]
    periods: list[Period]
    warnings: list[Notice]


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
    _night: NightSnapshot
    _breathing: Mapping[ChannelRole, Waveform]
    _source: Source

    @property
    def warnings(self) -> list[Notice]:
        """The repairs, guesses and doubts, each with a ``code`` and a ``message``."""
        return list(self._night.all_warnings)

    def plot(self, event: int) -> go.Figure:
        """Draw breathing, PTT and ΔPTT around the event that has this index in `events`."""
        shown = self._night.events[self._require_event(event)]
        traces = event_traces(shown, self._breathing, self._night.measurement)
        return captioned_event_figure(traces, shown.evidence, self._night.origin)

    def study(
        self,
        name: str,
        *,
        others: Iterable[NightResults] = (),
        model: ValidatedPressureModel | None = None,
        **options: object,
    ) -> StudyResults:
        """Run a side study, such as ``"sequences"``. This reads the recording again.

        Parameters
        ----------
        others
            The nights of further subjects. Tables number them from 2, in this order.
        model
            For ``"pressure-swings"``: what `fit_pressure_model` gave for the same patient.
        **options
            The study's options, such as ``period=["Rest", "60-180"]`` or ``smoothed=False``.
        """
        if name not in tuple(Study):
            raise InputError(f"There is no study {name!r}. The studies are {', '.join(Study)}.")
        if name == Study.PRESSURE_SWINGS and model is None:
            raise InputError("This study needs a model. Give it one from fit_pressure_model.")
        if unfit := options.keys() & {"model_id", "other_recording_id"}:
            raise InputError(f"{min(unfit)} is for stored nights. Give model or others instead.")
        request = parse(StudyRequest, **_with_listed_periods(options))
        with ExitStack() as stack:
            own, *further = (
                stack.enter_context(night._studied(number))
                for number, night in enumerate((self, *others), start=1)
            )
            report = study_recordings(Study(name), request, own, further, [model] if model else [])
        tables = {each.name: report.csv_table(each.name) for each in report.tables}
        return StudyResults(
            {name: pd.DataFrame(rows, columns=header) for name, (header, rows) in tables.items()},
            report.periods,
            report.warnings,
        )

    def fit_pressure_model(
        self, fitted_on: str, period: str | Sequence[str] = ()
    ) -> ValidatedPressureModel:
        """Fit a model of ``"pleth-pressure"`` on one period, and validate it on the others."""
        new = parse(
            NewPressureModel, **_with_listed_periods({"fitted_on": fitted_on, "period": period})
        )
        with self._studied(1) as recording:
            return validate_model(recording, new)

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
        night = replace(self._night, patient_code=patient_code)
        content = ReportContent(
            night,
            letterhead=Letterhead(lab_name),
            interpretation=interpretation,
            examples=[
                Example.cut(night.events[i], self._breathing, night.measurement) for i in picked
            ],
        )
        pdf = render_report(content, appendix=appendix, other_font=load_config().report_font)
        target = to_path(path, "path")
        if target.is_dir():
            raise InputError(f"{target} is a folder. Give the path of the PDF file to be written.")
        with writing_into(target.parent):
            target.write_bytes(pdf)

    @contextmanager
    def _studied(self, number: int) -> Iterator[StudiedRecording]:
        with self._source.opened(load_config().limits) as signals:
            yield StudiedRecording(number, self._night, signals)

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

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_source" not in state:
            night = snapshot_of_pickle(state["_night"])
            state |= {"_night": night, "_source": Source(night.name)}
        vars(self).update(state)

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
        The channel's label, if it is not found by itself. ``"A-B"`` subtracts two, and
        ``"none"`` says that there is none.
    ppg_polarity
        ``"upright"`` or ``"inverted"``. By default the shape of the pulse decides.
    labels
        What a scoring's own labels mean, such as ``{"OA": "obstructive_apnea"}``.
    positions
        What the values of a position channel mean, such as ``{1: "supine", 2: "left"}``.
    **settings
        Analysis settings, such as ``arrival="half"``, ``isolation_s=20`` or ``age_years=6``.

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
        () if scoring is None else to_paths(scoring, "scoring"),
        {role: label for role, label in channels.items() if label},
        check_meanings(labels or {}),
        None if ppg_polarity is None else Polarity(ppg_polarity),
        position_codes(positions or {}),
    )
    source = Source.of(recording)
    with source.opened(instructions.limits) as signals:
        night = analyse_night(signals, instructions, name=source.name)
        breathing = breathing_waveforms(signals, night.used)
        in_memory = {role: slow_copy(waveform) for role, waveform in breathing.items()}
    events = event_rows(EVENT_COLUMNS, night.events, night.clock.start_time, night.stages)
    return NightResults(
        typed_table(BEAT_COLUMNS, beat_rows(night.measurement.beats)),
        typed_table(EVENT_COLUMNS, map(plain_cells, events)),
        json.loads(json.dumps(summary_of(night))),  # enumerations become plain text
        night,
        in_memory,
        source,
    )


def _with_listed_periods(options: Mapping[str, object]) -> dict[str, object]:
    period = options.get("period", ())
    return {**options, "period": [period] if isinstance(period, str) else period}
