"""Which page is at which address."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import parse_qs

from ptt_review.errors import NotFoundError
from ptt_review.vocabulary import UserRole
from ptt_review_frontend.components import Children
from ptt_review_frontend.pages import account, admin, compare, jobs, recordings, report, review
from ptt_review_frontend.pages.model import catalogue, sensitivity, simulate
from ptt_review_frontend.pages.overview import page as overview
from ptt_review_frontend.pages.rounds import catalogue as rounds
from ptt_review_frontend.pages.rounds import scoring
from ptt_review_frontend.pages.studies import page as studies
from ptt_review_frontend.visit import Visit

_ID = r"([1-9][0-9]{0,8})"


@dataclass(frozen=True)
class Page:
    """A page, whose ``layout`` takes the visit, the query, and any id in its path.

    One with a ``menu`` label is in the top bar, for those who have its ``role``.
    """

    path: str
    layout: Callable[..., Children]
    menu: str = ""
    role: UserRole = UserRole.VIEWER


PAGES = (
    Page("/", recordings.layout, "Recordings"),
    Page("/recordings/{id}", overview.layout),
    Page("/recordings/{id}/review", review.layout),
    Page("/recordings/{id}/compare", compare.night_layout),
    Page("/recordings/{id}/report", report.layout),
    Page("/recordings/{id}/studies", studies.layout),
    Page("/compare", compare.layout, "Compare"),
    Page("/recordings/{id}/rounds", rounds.night_layout),
    Page("/rounds", rounds.layout, "Second scoring"),
    Page("/rounds/{id}", scoring.layout),
    Page("/rounds/{id}/recordings/{id}", scoring.night_layout),
    Page("/model", simulate.layout, "Model"),
    Page("/model/sensitivity", sensitivity.layout),
    Page("/model/parameters", catalogue.layout),
    Page("/jobs", jobs.layout, "Jobs"),
    Page("/admin", admin.layout, "Admin", UserRole.ADMIN),
    Page("/account", account.layout),
)


def lay_out(visit: Visit, path: str, search: str) -> Children:
    """Make the page at an address."""
    query = parse_qs(search.removeprefix("?"))
    for page in PAGES:
        if match := re.fullmatch(page.path.replace("{id}", _ID), path.rstrip("/") or "/"):
            visit.actor.require(page.role)
            return page.layout(visit, query, *map(int, match.groups()))
    raise NotFoundError("There is no page at this address.")
