"""The Model pages: simulate, see what drives PTT, and look up the parameters."""
