"""One module per page. Each has a ``layout`` function, and its callbacks."""
