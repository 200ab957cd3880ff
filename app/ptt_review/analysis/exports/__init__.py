"""A night as files: its tables, its summary and its EDF+."""
