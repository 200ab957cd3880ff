"""Batches of nights: uploaded, taken from a server folder, or analysed again."""
