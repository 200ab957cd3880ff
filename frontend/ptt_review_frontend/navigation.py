"""Which page is at which address."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import parse_qs

from ptt_review.errors import NotFoundError, ScoringBlindError
from ptt_review.vocabulary import UserRole
from ptt_review_frontend.components import Children
from ptt_review_frontend.pages import (
    account,
    jobs,
    patient,
    recordings,
    remembered,
    research,
    review,
    variables,
)
from ptt_review_frontend.pages.admin import page as admin
from ptt_review_frontend.pages.compare import page as compare
from ptt_review_frontend.pages.model import catalogue, fit, sensitivity, simulate
from ptt_review_frontend.pages.overview import page as overview
from ptt_review_frontend.pages.report import page as report
from ptt_review_frontend.pages.rounds import catalogue as rounds
from ptt_review_frontend.pages.rounds import scoring
from ptt_review_frontend.pages.rounds.blinding import question_before_night
from ptt_review_frontend.pages.studies import page as studies
from ptt_review_frontend.visit import Visit

_ID = r"([1-9][0-9]{0,8})"


@dataclass(frozen=True)
class Page:
    """A page, whose ``layout`` takes the visit, the query, and any id in its path.

    Its ``title`` names a night by its number only, since browsers keep titles in their history.
    One ``in_menu`` is in the top bar, for those who have its ``role``.
    """

    path: str
    layout: Callable[..., Children]
    title: str
    in_menu: bool = False
    role: UserRole = UserRole.VIEWER


PAGES = (
    Page("/", recordings.layout, "Recordings", in_menu=True),
    Page("/recordings/{id}", overview.layout, "Overview · Recording {}"),
    Page("/recordings/{id}/review", review.layout, "Review · Recording {}"),
    Page("/recordings/{id}/compare", compare.night_layout, "Compare · Recording {}"),
    Page("/recordings/{id}/report", report.layout, "Report · Recording {}"),
    Page("/recordings/{id}/studies", studies.layout, "Studies · Recording {}"),
    Page("/patients/{id}", patient.layout, "Patient {}"),
    Page("/compare", compare.layout, "Compare", in_menu=True),
    Page("/cohorts", variables.layout, "Cohorts", in_menu=True),
    Page("/recordings/{id}/rounds", rounds.night_layout, "Second scoring · Recording {}"),
    Page("/rounds", rounds.layout, "Second scoring", in_menu=True),
    Page("/rounds/{id}", scoring.layout, "Round {}"),
    Page("/rounds/{id}/recordings/{id}", scoring.night_layout, "Round {} · Recording {}"),
    Page("/model", simulate.layout, "Model"),
    Page("/model/fit", fit.layout, "Fit to a patient · Model"),
    Page("/model/sensitivity", sensitivity.layout, "Sensitivity · Model"),
    Page("/model/parameters", catalogue.layout, "Parameters · Model"),
    Page("/remembered", remembered.layout, "Remembered answers"),
    Page("/jobs", jobs.layout, "Jobs", in_menu=True),
    Page("/research", research.layout, "Research", in_menu=True),
    Page("/admin", admin.layout, "Admin", in_menu=True, role=UserRole.ADMIN),
    Page("/account", account.layout, "Account"),
)


def lay_out(visit: Visit, path: str, search: str) -> tuple[str, Children]:
    """Make the page at an address: its title and its content."""
    query = parse_qs(search.removeprefix("?"))
    for page in PAGES:
        if match := re.fullmatch(page.path.replace("{id}", _ID), path.rstrip("/") or "/"):
            visit.actor.require(page.role)
            ids = list(map(int, match.groups()))
            try:
                content = page.layout(visit, query, *ids)
            except ScoringBlindError as error:
                content = question_before_night(error)
            return page.title.format(*ids), content
    raise NotFoundError("There is no page at this address.")
