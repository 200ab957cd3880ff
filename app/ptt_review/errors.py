"""The product's exceptions, and the warnings that are shown to users."""

from collections.abc import Sequence
from dataclasses import dataclass


class PttReviewError(Exception):
    """An error whose message, with cause and remedy, is fit to show to the user.

    ``code`` is a stable name for programs. Each subclass has a default, which a caller may
    narrow.
    """

    code = "error"

    def __init__(self, message: str, *, code: str | None = None) -> None:
        super().__init__(message)
        if code is not None:
            self.code = code


class InputError(PttReviewError):
    """A file or a value cannot be used as given."""

    code = "bad_input"


class LimitError(InputError):
    """An input is larger than a stated limit."""

    code = "over_limit"


class NotFoundError(PttReviewError):
    """The thing asked for does not exist."""

    code = "not_found"


class ConflictError(PttReviewError):
    """The request does not fit the present state, which someone else may have changed."""

    code = "conflict"


class SignedOffError(ConflictError):
    """The night's report is signed, so the night cannot be changed."""

    code = "signed_off"


class ScoringBlindError(ConflictError):
    """Showing these nights would unblind a reader who can score them in a round."""

    code = "scoring_blind"

    def __init__(self, recording_ids: Sequence[int], round_id: int) -> None:
        super().__init__(
            f"This would show the events of recording {recording_ids[0]}, which you are scoring "
            f"blind in round {round_id}. Finish the round first, or open the night's overview and "
            'choose "Open it anyway".'
        )
        self.recording_ids, self.round_id = recording_ids, round_id


class NotSignedInError(PttReviewError):
    """The caller gave no valid password, cookie or token."""

    code = "not_signed_in"


class ForbiddenError(PttReviewError):
    """The caller may not do this."""

    code = "forbidden"


class ThrottledError(PttReviewError):
    """The caller has tried too often and must wait."""

    code = "throttled"


class StorageError(PttReviewError):
    """The disk or the database cannot take the request just now."""

    code = "storage_unavailable"


class DatabaseAwayError(StorageError):
    """The database does not answer. This may be temporary."""

    code = "database_unavailable"


class DiskFullError(StorageError):
    """There is no room to store what was sent."""

    code = "disk_full"

    def __init__(
        self,
        message: str = "The server's disk is full, so this was not saved. What was stored before "
        "is unharmed. Free some space, then try again.",
    ) -> None:
        super().__init__(message)


@dataclass(frozen=True)
class Notice:
    """A repair, guess or doubt that the user must see. Outputs list these under ``warnings``."""

    code: str
    message: str
