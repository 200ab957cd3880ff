"""A recording's own page: what it holds, and how it is analysed."""
