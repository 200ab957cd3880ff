"""The mean curves of the compared events."""

import numpy as np
from sqlalchemy.orm import Session

from ptt_review.errors import Notice
from ptt_review.events.mean_curves import CurveTotals, MeanCurve
from ptt_review.services.comparison.blocks import read_curve_sums, read_curves, read_events
from ptt_review.services.comparison.cohort import Cohort
from ptt_review.services.comparison.scope import Scope
from ptt_review.services.comparison.selection import is_central, passed_steps
from ptt_review.shapes import View


class MeanCurves(View):
    """Mean PTT and ΔPTT around onsets and ends, with 95% confidence bands."""

    obstructive: list[MeanCurve]
    central: list[MeanCurve]
    warnings: list[Notice] = []  # noqa: RUF012


def cohort_curves(session: Session, scope: Scope, cohort: Cohort) -> MeanCurves:
    """Average the curves of the events that `select_events` finds.

    A stored sum is used if all of its events are compared. Other curves are read one by one.
    """
    obstructive, central = (CurveTotals(len(cohort.patient_names)) for _ in range(2))
    for stored in read_events(session, cohort.recording_ids.tolist()):
        events = stored.under_rule_of(scope)
        compared = np.all([*passed_steps(events, scope).values()], axis=0)
        patients, in_central = (
            cohort.patients_of(events.array["recording_id"]),
            is_central(events, scope),
        )
        sums, holder = read_curve_sums(session, events)
        from_sum = (holder >= 0) & ~np.isin(holder, holder[~compared])
        for totals, in_group in ((obstructive, ~in_central), (central, in_central)):
            rows = np.flatnonzero(in_group & from_sum)
            used, first = np.unique(holder[rows], return_index=True)
            totals.add_sums(sums[used], patients[rows[first]])
            single = np.flatnonzero(in_group & compared & ~from_sum)
            for some, curves in read_curves(session, events.array["id"][single]):
                totals.add(curves, patients[single[some]])
    return MeanCurves(
        obstructive=list(obstructive.means()),
        central=list(central.means()),
        warnings=cohort.nights.warnings,
    )
