"""Plotly figures, as pure functions of what services return."""
