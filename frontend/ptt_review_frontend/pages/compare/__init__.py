"""Obstructive events against central ones, for one night, one patient or any set of nights."""
