"""A stored night: its state, its parts and its files, for the services that open it."""
