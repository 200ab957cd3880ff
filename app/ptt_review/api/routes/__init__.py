"""One module of routes per resource. Each route only calls a service."""
