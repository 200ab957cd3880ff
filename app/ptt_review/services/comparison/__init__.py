"""Obstructive events against central ones, over any set of stored nights."""
