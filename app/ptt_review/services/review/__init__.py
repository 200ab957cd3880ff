"""Reviewing a night: its events, their verdicts and history, and marked regions."""
