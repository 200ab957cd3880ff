"""Second scoring: rounds, scoring one, and what they showed."""
