"""What each role may do, in the words that the pages, the API and the command line show."""

from ptt_review.vocabulary import UserRole

ROLE_DESCRIPTIONS = {
    UserRole.VIEWER: "Reads, compares and exports nights. Sees the patient's identity.",
    UserRole.RESEARCHER: "Reads, compares and exports nights. Never sees the patient's identity.",
    UserRole.TECHNOLOGIST: "Uploads, analyses and scores nights. Does not sign or reopen reports.",
    UserRole.REVIEWER: "Can do everything that a technologist can, and signs and reopens reports.",
    UserRole.ADMIN: "Can do everything that a reviewer can, deletes nights and manages users.",
}
ROLES_EXPLAINED = "\n\n".join(f"{role}: {text}" for role, text in ROLE_DESCRIPTIONS.items())
