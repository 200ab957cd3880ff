"""The bundle: one download with all that a paper about a comparison needs, and no identifier."""
