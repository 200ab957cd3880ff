"""The ptt-review command."""
