"""The tables of the response to breathing loads, in one subject or across several."""

from collections import defaultdict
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
from ptt_review.studies.load_response import (
    AVERAGED_BREATHS,
    FEWEST_LOADS,
    FEWEST_SUBJECTS,
    fit_logarithm,
    friedman_test,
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
            response = measure_load(pressure, each.steady_beats, spans[label])
            values = {"dptt_ms": response.dptt_ms, "fall_cmh2o": response.fall}
            averaged = np.zeros(len(response.fall), dtype=bool)
            named |= {"usable_breaths": np.isfinite(response.dptt_ms).sum()}
            if response.averaged is None:
                named["reason"] = (
                    f"Recording {each.id} has no {AVERAGED_BREATHS} usable breaths in a row."
                )
            else:
                averaged[response.averaged] = True
                named |= _spreads({name: series[averaged] for name, series in values.items()})
            loads.append(named | {"subject": each.patient_code or each.id})
            breaths += rows_of(named, start_s=response.start_s, averaged=averaged, **values)

    means = _subject_means(loads, labels)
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


def _spreads(values: dict[str, Floats]) -> Row:
    row: Row = {
        statistic_name(name, "mean"): each.mean() for name, each in values.items() if len(each)
    }
    return row | {
        statistic_name(name, "sd"): each.std(ddof=1)
        for name, each in values.items()
        if len(each) > 1
    }


def _subject_means(loads: Sequence[Row], labels: Sequence[str]) -> Floats:
    """By subject, load and measure; NaN where a subject has no mean at a load."""
    found = defaultdict(list)
    for row in loads:
        if "reason" not in row:
            found[row["subject"], row["period"]].append(
                [row[statistic_name(name, "mean")] for name in _MEASURES]
            )
    subjects = list(dict.fromkeys(subject for subject, _ in found))
    means = np.full((len(subjects), len(labels), len(_MEASURES)), np.nan)
    for (subject, label), values in found.items():
        means[subjects.index(subject), labels.index(label)] = np.mean(values, axis=0)
    return means


def _across_subjects(label: str, means: Floats) -> Row:
    present = means[np.isfinite(means[:, 0])]
    spreads = _spreads({name: present[:, at] for at, name in enumerate(_MEASURES)})
    return {"period": label, "subjects": len(present)} | spreads


def _fit(means: Floats) -> Row:
    dptt_ms, fall_cmh2o = means[np.isfinite(means[:, :, 0])].T
    fit = fit_logarithm(fall_cmh2o, dptt_ms)
    found = vars(fit) if fit else {"reason": f"It takes at least {FEWEST_LOADS} different loads."}
    return {"points": len(dptt_ms)} | found


def _friedman(dptt_ms: Floats) -> Row:
    complete = dptt_ms[np.isfinite(dptt_ms).all(axis=1)]
    test = friedman_test(complete)
    reason = f"It takes at least {FEWEST_SUBJECTS} subjects and {FEWEST_LOADS} loads."
    counts = {"subjects": len(complete), "loads": complete.shape[1]}
    return counts | (vars(test) if test else {"reason": reason})
