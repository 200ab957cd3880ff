"""What each role may do, in the words that the pages, the API and the command line show."""

from ptt_review.vocabulary import UserRole

ROLE_DESCRIPTIONS = {
    UserRole.VIEWER: "Reads, compares and exports nights. Sees who the patient is.",
    UserRole.RESEARCHER: "Reads, compares and exports nights. Never sees who the patient is.",
    UserRole.TECHNOLOGIST: "Uploads, analyses and scores nights. Does not sign or reopen reports.",
    UserRole.REVIEWER: "Does all that a technologist does, and signs and reopens reports.",
    UserRole.ADMIN: "Does all that a reviewer does, deletes nights and manages users.",
}
ROLES_EXPLAINED = "\n\n".join(f"{role}: {text}" for role, text in ROLE_DESCRIPTIONS.items())
