"""Administration: users, the letterhead, everyone's tokens, and the audit log."""
