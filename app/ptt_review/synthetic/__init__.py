"""Synthetic nights whose every beat, breath and event is known: for the demo and for tests."""
