"""Whether the server can work."""

from typing import Literal

from fastapi import APIRouter

from ptt_review import __version__
from ptt_review.api.dependencies import CurrentLab
from ptt_review.shapes import View

router = APIRouter(tags=["Health"])


class Health(View):
    """The server and its database answer."""

    status: Literal["ok"]
    version: str


@router.get("/health")
def get_health(lab: CurrentLab) -> Health:
    """Needs no token. The answer is 503 while the database is away."""
    lab.database.ping()
    return Health(status="ok", version=__version__)
