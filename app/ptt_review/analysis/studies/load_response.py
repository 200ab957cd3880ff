"""The tables of the response to breathing loads, in one subject or across several."""

from collections.abc import Iterator, Sequence

import numpy as np

from ptt_review.analysis.studies.catalogue import LOAD_PRESSURES
from ptt_review.analysis.studies.report import (
    REASON,
    Row,
    StudyTables,
    TableLayout,
    column,
    detail_layout,
    rows_of,
    statistic_name,
)
from ptt_review.analysis.studies.subjects import Subject, attributed
from ptt_review.studies.groups import (
    FEWEST_SUBJECTS,
    complete_rows,
    contrasts,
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
_SWINGS = {"dptt_ms": "ΔPTT (ms)", "fall_cmh2o": "Pressure fall (cmH₂O)"}
_LEVELS = {
    "ptt_ms": "Mean PTT (ms)",
    "lowest_ptt_ms": "Lowest PTT (ms)",
    "highest_ptt_ms": "Highest PTT (ms)",
}
_MEASURES = _SWINGS | _LEVELS
_SPREADS, _LEVEL_SPREADS = (
    [
        column(statistic_name(name, statistic), label, 1, group)
        for name, group in measures.items()
        for statistic, label in (("mean", "Mean"), ("sd", "SD"))
    ]
    for measures in (_SWINGS, _LEVELS)
)
_LOADS = TableLayout(
    "loads",
    "Sixteen breaths at each load",
    (
        _LOAD,
        column("recording_id", "Recording", 0),
        column("usable_breaths", "Usable breaths", 0),
        *_SPREADS,
        REASON,
    ),
    "Each mean is of the first 16 consecutive usable breaths after the first third of the period. "
    "In the paper's 13 children, ΔPTT rose from 11.1 to 21.0 ms as the pressure fall grew from 1.1 "
    "to 8.3 cmH₂O, while the mean, lowest and highest PTT hardly changed.",
    added=_LEVEL_SPREADS,
)
_GROUP = TableLayout(
    "group",
    "Across subjects",
    (_LOAD, column("subjects", "Subjects", 0), *_SPREADS),
    "Recordings with the same patient code are averaged, as one subject.",
    added=_LEVEL_SPREADS,
)
_FIT = TableLayout(
    "fit",
    "Logarithmic fit",
    (
        column("points", "Load means", 0),
        column("intercept_ms", "a (ms)", 1),
        column("slope_ms", "b (ms)", 1),
        column("r2", "R²", 3),
        REASON,
    ),
    "ΔPTT = a + b·ln(fall in cmH₂O). In the paper R² is 0.544; the few means of one subject tend "
    "to fit better than the means of many subjects.",
)
_FRIEDMAN_COLUMNS = (
    column("subjects", "Subjects", 0),
    column("loads", "Loads", 0),
    column("chi_square", "χ²", 2),
    column("p", "p", 3),
    column("kendall_w", "Kendall's W", 2),
    REASON,
)
_FRIEDMAN = TableLayout(
    "friedman",
    "Friedman's test of ΔPTT across loads",
    _FRIEDMAN_COLUMNS,
    "A subject needs a mean at every load. The p value comes from 9,999 permutations.",
)
_LEVEL_TESTS = TableLayout(
    "friedman-levels",
    "Friedman's test of PTT itself across loads",
    (column("measure", "Measure"), *_FRIEDMAN_COLUMNS),
)
_CONTRASTS = TableLayout(
    "between-loads",
    "Between loads",
    (
        _LOAD,
        column("against", "Against"),
        column("subjects", "Subjects", 0),
        *(
            each
            for name, group in _SWINGS.items()
            for each in (
                column(statistic_name(name, "change"), "Change", 1, group),
                column(f"{name.partition('_')[0]}_p", "p", 3, group),
            )
        ),
        REASON,
    ),
    "Each load is compared with the first load and with the previous one. The test is Wilcoxon's "
    "signed-rank test across subjects, two-sided, with Holm's correction. With four loads, p can "
    "reach 0.05 only with 8 or more subjects.",
)
_BREATHS = detail_layout(
    "breaths", "Breaths", "recording_id", "period", "start_s", *_SWINGS, "averaged", added=_LEVELS
)


def study_load_response(subjects: Sequence[Subject]) -> StudyTables:
    """Measure each load of the first recording, there and in the others."""
    loads: list[Row] = []
    breaths: list[Row] = []
    notices = []
    labels = [period.label for period in subjects[0].periods]
    for subject in subjects:
        each = subject.recording
        role = next(role for role in LOAD_PRESSURES if role in each.montage)
        pressure, unit_notices = each.pressure(role)
        notices += [(each.id, notice) for notice in (*unit_notices, *each.pleth_notices)]
        spans = {period.label: period.span for period in subject.periods}
        for label in labels:
            named: Row = {"recording_id": each.id, "period": label}
            if label not in spans:
                loads.append(named | {"reason": f"Recording {each.id} has no such period."})
                continue
            found = measure_load(pressure, steady_beats(each.measurement), spans[label])
            named |= {"usable_breaths": np.isfinite(found.dptt_ms).sum()}
            if not found.averaged.any():
                named["reason"] = (
                    f"Recording {each.id} has no {AVERAGED_BREATHS} usable breaths in a row."
                )
            loads.append(named | _spreads(found.measures[found.averaged]))
            series = dict(zip(_MEASURES, found.measures.T, strict=True))
            breaths += rows_of(named, start_s=found.start_s, averaged=found.averaged, **series)

    own = [[row.get(statistic_name(name, "mean"), np.nan) for name in _MEASURES] for row in loads]
    # The means are indexed by subject, load and measure.
    means = subject_means(
        np.reshape(own, (len(subjects), len(labels), -1)), [each.code for each in subjects]
    )
    by_measure = dict(zip(_MEASURES, np.moveaxis(means, 2, 0), strict=True))
    tables = [
        _LOADS.fill(loads),
        _GROUP.fill(_across_subjects(label, means[:, at]) for at, label in enumerate(labels)),
        _FIT.fill([_fit(by_measure["fall_cmh2o"], by_measure["dptt_ms"])]),
        _FRIEDMAN.fill([_friedman(by_measure["dptt_ms"])]),
        _BREATHS.fill(breaths),
        _CONTRASTS.fill(_contrasts(labels, by_measure["dptt_ms"], by_measure["fall_cmh2o"])),
        _LEVEL_TESTS.fill(
            {"measure": label} | _friedman(by_measure[name]) for name, label in _LEVELS.items()
        ),
    ]
    return StudyTables(tables, attributed(notices, subjects[0].recording.id))


def _spreads(values: Floats) -> Row:
    """The mean and SD of a column per measure."""
    spreads = np.transpose(mean_and_sd(values)).ravel()
    columns = (*_SPREADS, *_LEVEL_SPREADS)
    return {each.name: value for each, value in zip(columns, spreads, strict=True)}


def _across_subjects(label: str, means: Floats) -> Row:
    return {"period": label, "subjects": len(complete_rows(means))} | _spreads(means)


def _fit(fall_cmh2o: Floats, dptt_ms: Floats) -> Row:
    fit = fit_logarithm(fall_cmh2o, dptt_ms)
    found = (
        vars(fit) if fit else {"reason": f"The fit needs at least {FEWEST_LOADS} different loads."}
    )
    return {"points": np.isfinite(dptt_ms).sum()} | found


def _friedman(values: Floats) -> Row:
    complete = complete_rows(values)
    test = friedman_test(complete)
    reason = f"The test needs at least {FEWEST_SUBJECTS} subjects and {FEWEST_LOADS} loads."
    counts = {"subjects": len(complete), "loads": complete.shape[1]}
    return counts | (vars(test) if test else {"reason": reason})


def _contrasts(labels: Sequence[str], dptt_ms: Floats, fall_cmh2o: Floats) -> Iterator[Row]:
    for swing, fall in zip(contrasts(dptt_ms), contrasts(fall_cmh2o), strict=True):
        too_few = swing.subjects < FEWEST_SUBJECTS
        yield {
            "period": labels[swing.condition],
            "against": labels[swing.against],
            "subjects": swing.subjects,
            "dptt_change_ms": swing.difference,
            "dptt_p": swing.p,
            "fall_change_cmh2o": fall.difference,
            "fall_p": fall.p,
            "reason": f"The test needs at least {FEWEST_SUBJECTS} subjects." if too_few else None,
        }
