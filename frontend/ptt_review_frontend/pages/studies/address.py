"""The page's state is its address, so that a study can be reloaded, shared and gone back to."""

from dataclasses import dataclass
from typing import Self
from urllib.parse import parse_qs, urlencode

from ptt_review.analysis.studies.catalogue import StudyRequest
from ptt_review.analysis.studies.names import Study
from ptt_review.errors import NotFoundError
from ptt_review_frontend.addresses import recording_href
from ptt_review_frontend.inputs import Query, read_query


@dataclass(frozen=True)
class Asked:
    """One study of one recording, with its options."""

    recording_id: int
    study: Study
    request: StudyRequest

    @classmethod
    def from_query(cls, recording_id: int, query: Query, default: Study) -> Self:
        name = query.get("study", [default])[-1]
        if name not in list(Study):
            raise NotFoundError(f"There is no such study. The studies are: {', '.join(Study)}.")
        return cls(recording_id, Study(name), read_query(StudyRequest, query))

    @classmethod
    def from_stored(cls, stored: tuple[int, str]) -> Self:
        """Read what `stored` gave to the browser."""
        recording_id, search = stored
        return cls.from_query(int(recording_id), parse_qs(search), Study.SEQUENCES)

    @property
    def stored(self) -> tuple[int, str]:
        return self.recording_id, self.href.partition("?")[2]

    @property
    def href(self) -> str:
        search = f"study={self.study}&{self._options}".rstrip("&")
        return f"{recording_href(self.recording_id, 'studies')}?{search}"

    def csv_href(self, table: str) -> str:
        path = f"/api/v1/recordings/{self.recording_id}/studies/{self.study}/{table}.csv"
        return f"{path}?{self._options}".rstrip("?")

    @property
    def _options(self) -> str:
        return urlencode(self.request.model_dump(mode="json", exclude_defaults=True), doseq=True)


def study_href(recording_id: int, study: Study) -> str:
    """The address of a study as it opens."""
    return Asked(recording_id, study, StudyRequest()).href
