"""The reasons for which single sign-on can fail, and what the sign-in page says about each."""

from enum import StrEnum

from ptt_review.errors import ForbiddenError


class Refusal(StrEnum):
    """Why single sign-on failed. The sign-in page gets this code in its address, never a text."""

    PROVIDER_DOWN = "provider_down"
    PROVIDER_REFUSED = "provider_refused"
    NOT_STARTED_HERE = "not_started_here"
    INVALID_ANSWER = "invalid_answer"
    NO_ROLE = "no_role"
    DISABLED = "disabled"


REFUSAL_MESSAGES = {
    Refusal.PROVIDER_DOWN: (
        "The sign-in service cannot be reached. Try again later, or use a local account if you "
        "have one. An administrator finds the cause in the server's log."
    ),
    Refusal.PROVIDER_REFUSED: (
        "The sign-in was cancelled, or the sign-in service refused it. Try again."
    ),
    Refusal.NOT_STARTED_HERE: (
        "This sign-in took too long, or it was not started in this browser. Try again."
    ),
    Refusal.INVALID_ANSWER: (
        "The answer of the sign-in service failed a check, so you are not signed in. Try again. "
        "An administrator finds the cause in the server's log."
    ),
    Refusal.NO_ROLE: (
        "Your account has no role in ptt-review. Ask your IT department to give it one."
    ),
    Refusal.DISABLED: "Your account is disabled in ptt-review. An administrator can enable it.",
}


class SingleSignOnError(ForbiddenError):
    """Single sign-on failed. ``cause`` is for the server's log, and must not contain secrets."""

    def __init__(self, refusal: Refusal, cause: str) -> None:
        super().__init__(REFUSAL_MESSAGES[refusal], code=refusal)
        self.cause = cause
