"""Whether the server can work, and the metrics by which it is monitored."""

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
    """The server and its database answer."""

    status: Literal["ok"]
    version: str


class MetricsResponse(Response):
    """Metrics in the text format of Prometheus."""

    media_type = CONTENT_TYPE_PLAIN_0_0_4


@router.get("/health")
def get_health(lab: CurrentLab) -> Health:
    """Needs no token. The answer is 503 while the database is away."""
    lab.database.ping()
    return Health(status="ok", version=__version__)


@router.get("/metrics", response_class=MetricsResponse)
def get_metrics(
    lab: CurrentLab,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_METRICS_BEARER)],
) -> MetricsResponse:
    """Give the queue, failed jobs, free disk space and the last backup, for Prometheus."""
    return MetricsResponse(read_metrics(lab, bearer.credentials if bearer else ""))
