"""A night's report: writing, signing and reopening it."""
