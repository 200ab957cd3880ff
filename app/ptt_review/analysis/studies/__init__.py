"""The side studies of a night, as tables."""
