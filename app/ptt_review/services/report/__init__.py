"""A stored night's report: writing it, printing it, signing it and reopening it."""
