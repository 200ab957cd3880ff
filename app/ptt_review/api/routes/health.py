"""The health check, and the metrics for monitoring."""

from typing import Annotated, Literal

from fastapi import APIRouter, Depends
from fastapi.responses import Response
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from ptt_review import __version__
from ptt_review.api.dependencies import CurrentLab
from ptt_review.services.metrics import read_metrics
from ptt_review.shapes import View

router = APIRouter(tags=["Health"])

_METRICS_BEARER = HTTPBearer(
    scheme_name="MetricsToken",
    description="The value of PTT_REVIEW_METRICS_TOKEN, or an administrator's token.",
    auto_error=False,
)


class Health(View):
    """The response when the server and its database are working."""

    status: Literal["ok"]
    version: str


class MetricsResponse(Response):
    """Metrics in the text format of Prometheus."""

    media_type = CONTENT_TYPE_PLAIN_0_0_4


@router.get("/health")
def get_health(lab: CurrentLab) -> Health:
    """Check that the server and its database work.

    This needs no token. The status is 503 while the database is unavailable.
    """
    lab.database.ping()
    return Health(status="ok", version=__version__)


@router.get("/metrics", response_class=MetricsResponse)
def get_metrics(
    lab: CurrentLab,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_METRICS_BEARER)],
) -> MetricsResponse:
    """Get Prometheus metrics: the queue, failed jobs, free disk space and the last backup."""
    return MetricsResponse(read_metrics(lab, bearer.credentials if bearer else ""))
