"""Backing a lab up while it runs, and restoring it on either database."""
