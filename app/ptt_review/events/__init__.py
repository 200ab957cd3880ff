"""Breathing events: selection, features, the reading of effort, and statistics."""
