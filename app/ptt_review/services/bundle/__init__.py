"""The bundle: one download, without identifiers, of the data for a paper on a comparison."""
