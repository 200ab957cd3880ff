"""Stored nights: importing, analysing, listing and deleting them."""
