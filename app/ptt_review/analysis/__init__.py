"""The one path from files to results, and its settings. It needs no database."""
