"""Independent scoring: readers call the same events unseen by each other, and are compared."""
