"""The tables of the response to breathing loads, in one subject or across several."""

from collections.abc import Sequence

import numpy as np

from ptt_review.errors import Notice
from ptt_review.formats.recording import Origin
from ptt_review.formats.text import listed
from ptt_review.services.studies.catalogue import LOAD_PRESSURES
from ptt_review.services.studies.periods import Period, distinctly_labelled
from ptt_review.services.studies.report import (
    REASON,
    Findings,
    Layout,
    Row,
    column,
    detail_layout,
    rows_of,
    statistic_name,
)
from ptt_review.services.studies.studied import StudiedRecording
from ptt_review.studies.groups import (
    FEWEST_SUBJECTS,
    complete_rows,
    friedman_test,
    mean_and_sd,
    subject_means,
)
from ptt_review.studies.heartbeats import steady_beats
from ptt_review.studies.load_response import (
    AVERAGED_BREATHS,
    FEWEST_LOADS,
    fit_logarithm,
    measure_load,
)
from ptt_review.vocabulary import Floats

_LOAD = column("period", "Load")
_MEASURES = {"dptt_ms": "ΔPTT (ms)", "fall_cmh2o": "Pressure fall (cmH₂O)"}
_SPREADS = [
    column(statistic_name(name, statistic), label, 1, group)
    for name, group in _MEASURES.items()
    for statistic, label in (("mean", "Mean"), ("sd", "SD"))
]
_LOADS = Layout(
    "loads",
    "Sixteen breaths at each load",
    (
        _LOAD,
        column("recording_id", "Recording", 0),
        column("usable_breaths", "Usable breaths", 0),
        *_SPREADS,
        REASON,
    ),
    "The first 16 usable breaths in a row after a third of the period. In the paper, 13 children: "
    "ΔPTT rose from 11.1 to 21.0 ms as the fall grew from 1.1 to 8.3 cmH₂O.",
)
_GROUP = Layout(
    "group",
    "Across subjects",
    (_LOAD, column("subjects", "Subjects", 0), *_SPREADS),
    "Recordings with the same patient code are averaged, as one subject.",
)
_FIT = Layout(
    "fit",
    "Logarithmic fit",
    (
        column("points", "Load means", 0),
        column("intercept_ms", "a (ms)", 1),
        column("slope_ms", "b (ms)", 1),
        column("r2", "R²", 3),
        REASON,
    ),
    "ΔPTT = a + b·ln(fall in cmH₂O). In the paper R² is 0.544; the few means of one subject "
    "tend to fit better than those of many.",
)
_FRIEDMAN = Layout(
    "friedman",
    "Friedman's test of ΔPTT across loads",
    (
        column("subjects", "Subjects", 0),
        column("loads", "Loads", 0),
        column("chi_square", "χ²", 2),
        column("p", "p", 3),
        column("kendall_w", "Kendall's W", 2),
        REASON,
    ),
    "A subject needs a mean at every load. The p comes from 9,999 permutations.",
)
_BREATHS = detail_layout(
    "breaths", "Breaths", "recording_id", "period", "start_s", *_MEASURES, "averaged"
)


def study_load_response(
    recording: StudiedRecording, periods: Sequence[Period], others: Sequence[StudiedRecording]
) -> Findings:
    """Measure each load in this recording, and under the same label in the others."""
    loads: list[Row] = []
    breaths: list[Row] = []
    notices = _group_notices([recording, *others])
    labels = [period.label for period in periods]
    for each in (recording, *others):
        role = next(role for role in LOAD_PRESSURES if role in each.montage)
        pressure, unit_notices = each.pressure(role, "cmH2O")
        notices += [*unit_notices, *each.steadying_notices]
        own = periods if each is recording else distinctly_labelled(each.offered)
        matched = [period for period in own if period.label in labels]
        notices += each.rhythm_notices(matched) if each is not recording else []
        spans = {period.label: period.span for period in matched}
        for label in labels:
            named: Row = {"recording_id": each.id, "period": label}
            if label not in spans:
                loads.append(named | {"reason": f"Recording {each.id} has no such period."})
                continue
            response = measure_load(pressure, steady_beats(each.measurement), spans[label])
            values = {"dptt_ms": response.dptt_ms, "fall_cmh2o": response.fall}
            named |= {"usable_breaths": np.isfinite(response.dptt_ms).sum()}
            if not response.averaged.any():
                named["reason"] = (
                    f"Recording {each.id} has no {AVERAGED_BREATHS} usable breaths in a row."
                )
            loads.append(named | _spreads(np.transpose([*values.values()])[response.averaged]))
            breaths += rows_of(
                named, start_s=response.start_s, averaged=response.averaged, **values
            )

    # By subject, load and measure.
    means = subject_means(
        np.reshape(
            [
                [row.get(statistic_name(name, "mean"), np.nan) for name in _MEASURES]
                for row in loads
            ],
            (-1, len(labels), len(_MEASURES)),
        ),
        [each.patient_code or each.id for each in (recording, *others)],
    )
    tables = [
        _LOADS.fill(loads),
        _GROUP.fill(_across_subjects(label, means[:, at]) for at, label in enumerate(labels)),
        _FIT.fill([_fit(means)]),
        _FRIEDMAN.fill([_friedman(means[:, :, 0])]),
        _BREATHS.fill(breaths),
    ]
    return Findings(tables, list(dict.fromkeys(notices)))


def _group_notices(recordings: Sequence[StudiedRecording]) -> list[Notice]:
    """Warn of recordings that are pooled though they are not alike."""
    differences: dict[str, set[object]] = {
        "the kind of pressure": {LOAD_PRESSURES[0] in each.montage for each in recordings},
        "the point of the pulse that is timed": {each.arrival for each in recordings},
        "being recorded or synthetic": {
            each.signals.origin is Origin.RECORDED for each in recordings
        },
    }
    names = listed(each.name for each in recordings)
    return [
        Notice("unlike_recordings", f"{names} differ in {what}. Take care in pooling them.")
        for what, values in differences.items()
        if len(values) > 1
    ]


def _spreads(values: Floats) -> Row:
    """The mean and SD of a column per measure."""
    spreads = np.transpose(mean_and_sd(values)).ravel()
    return {each.name: value for each, value in zip(_SPREADS, spreads, strict=True)}


def _across_subjects(label: str, means: Floats) -> Row:
    return {"period": label, "subjects": len(complete_rows(means))} | _spreads(means)


def _fit(means: Floats) -> Row:
    dptt_ms, fall_cmh2o = means[np.isfinite(means[:, :, 0])].T
    fit = fit_logarithm(fall_cmh2o, dptt_ms)
    found = vars(fit) if fit else {"reason": f"It takes at least {FEWEST_LOADS} different loads."}
    return {"points": len(dptt_ms)} | found


def _friedman(dptt_ms: Floats) -> Row:
    complete = complete_rows(dptt_ms)
    test = friedman_test(complete)
    reason = f"It takes at least {FEWEST_SUBJECTS} subjects and {FEWEST_LOADS} loads."
    counts = {"subjects": len(complete), "loads": complete.shape[1]}
    return counts | (vars(test) if test else {"reason": reason})
