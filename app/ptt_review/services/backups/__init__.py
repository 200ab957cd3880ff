"""Checking a lab and backing it up while it runs, and restoring it on either database."""
