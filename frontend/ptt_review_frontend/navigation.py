"""Which page is at which address."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import parse_qs

from ptt_review.errors import NotFoundError, ScoringBlindError
from ptt_review.vocabulary import UserRole
from ptt_review_frontend.components import Children
from ptt_review_frontend.manual.documents import INDEX_ADDRESS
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
    Its ``manual_section`` is where its Help link leads: a file under ``docs/`` without ``.md``,
    and optionally a heading's anchor. A page ``in_menu`` is in the top bar, for those who have its
    ``role``.
    """

    path: str
    layout: Callable[..., Children]
    title: str
    manual_section: str
    in_menu: bool = False
    role: UserRole = UserRole.VIEWER

    @property
    def help_address(self) -> str:
        return INDEX_ADDRESS + self.manual_section

    def match(self, path: str) -> re.Match[str] | None:
        """Check whether a path is this page's. The groups of the match are its ids."""
        return re.fullmatch(self.path.replace("{id}", _ID), path.rstrip("/") or "/")


PAGES = (
    Page("/", recordings.layout, "Recordings", "recordings", in_menu=True),
    Page("/recordings/{id}", overview.layout, "Overview · Recording {}", "recordings#the-overview"),
    Page("/recordings/{id}/review", review.layout, "Review · Recording {}", "reviewing"),
    Page("/recordings/{id}/compare", compare.night_layout, "Compare · Recording {}", "comparing"),
    Page("/recordings/{id}/report", report.layout, "Report · Recording {}", "report"),
    Page(
        "/recordings/{id}/studies",
        studies.layout,
        "Studies · Recording {}",
        "studies#running-a-study",
    ),
    Page("/patients/{id}", patient.layout, "Patient {}", "patients"),
    Page("/compare", compare.layout, "Compare", "comparing", in_menu=True),
    Page("/cohorts", variables.layout, "Cohorts", "cohorts", in_menu=True),
    Page(
        "/recordings/{id}/rounds",
        rounds.night_layout,
        "Second scoring · Recording {}",
        "second-scoring",
    ),
    Page("/rounds", rounds.layout, "Second scoring", "second-scoring", in_menu=True),
    Page("/rounds/{id}", scoring.layout, "Round {}", "second-scoring"),
    Page(
        "/rounds/{id}/recordings/{id}",
        scoring.night_layout,
        "Round {} · Recording {}",
        "second-scoring#staying-blind",
    ),
    Page("/model", simulate.layout, "Model", "model#using-it"),
    Page("/model/fit", fit.layout, "Fit to a patient · Model", "model#fitting-it-to-a-patient"),
    Page("/model/sensitivity", sensitivity.layout, "Sensitivity · Model", "model#morris-screening"),
    Page("/model/parameters", catalogue.layout, "Parameters · Model", "model#parts"),
    Page("/remembered", remembered.layout, "Remembered answers", "recordings#remembered-answers"),
    Page("/jobs", jobs.layout, "Jobs", "recordings#analysing-again", in_menu=True),
    Page("/research", research.layout, "Research", "#for-researchers", in_menu=True),
    Page(
        "/admin",
        admin.layout,
        "Admin",
        "deployment#accounts-and-security",
        in_menu=True,
        role=UserRole.ADMIN,
    ),
    Page("/account", account.layout, "Account", "api#tokens"),
)


def help_address(path: str) -> str:
    """Give the address of the manual's section on a page, or else of the manual's index."""
    return next((page.help_address for page in PAGES if page.match(path)), INDEX_ADDRESS)


def lay_out(visit: Visit, path: str, search: str) -> tuple[str, Children]:
    """Make the page at an address: its title and its content."""
    query = parse_qs(search.removeprefix("?"))
    for page in PAGES:
        if match := page.match(path):
            visit.actor.require(page.role)
            ids = list(map(int, match.groups()))
            try:
                content = page.layout(visit, query, *ids)
            except ScoringBlindError as error:
                content = question_before_night(error)
            return page.title.format(*ids), content
    raise NotFoundError("There is no page at this address.")
