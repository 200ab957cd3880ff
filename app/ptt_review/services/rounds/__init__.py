"""Second scoring: readers score the same events independently, and are then compared."""
