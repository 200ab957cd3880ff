"""Stored nights: taking them in, analysing, listing and deleting them."""
