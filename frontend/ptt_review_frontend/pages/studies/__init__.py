"""The studies of a recording: a tab each, with its periods, figures and tables."""
