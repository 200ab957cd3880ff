"""Scoring files: a reader per format, and the steps that all of them share."""
