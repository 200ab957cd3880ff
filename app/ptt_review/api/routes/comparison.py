"""Obstructive events against central ones."""

from typing import Annotated

from fastapi import APIRouter, Query

from ptt_review.api.dependencies import CurrentActor, CurrentLab
from ptt_review.services.comparison import compare
from ptt_review.services.comparison.scope import Scope

router = APIRouter(tags=["Comparison"])


@router.get("/comparison")
def get_comparison(
    lab: CurrentLab, actor: CurrentActor, request: Annotated[compare.ComparisonRequest, Query()]
) -> compare.Comparison:
    """Compare one night, one patient or any set of nights, within patients and pooled."""
    return compare.compare(lab, actor, request)


@router.get("/comparison/curves")
def get_mean_curves(
    lab: CurrentLab, actor: CurrentActor, scope: Annotated[Scope, Query()]
) -> compare.MeanCurves:
    """Give mean PTT and ΔPTT around onsets and ends, with confidence bands."""
    return compare.average_curves(lab, actor, scope)
